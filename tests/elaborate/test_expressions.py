"""What formulas mean. In `value`, x is 2 and y is 3."""

import math

import pytest
from reading import errors, flat, outputs, value

inf, nan = math.inf, math.nan
ORDINARY = "E I S N O gamma lambda sign step start integer binary to s t e sum len minimise"
FROM_MATH = "sqrt cbrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh asinh atanh erf"


def assert_same(ours, expected):
    assert ours == pytest.approx(expected, rel=1e-14, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    "formula",
    [
        *("x + y*4", "x - y - 4", "x - (y - 4)", "x/y/4", "x/y*4", "4*x/y*x/7", "1/2*x", "x - -y", "+x - +y"),
        *("-x**2", "(-x)**2", "x**y**2", "x**-y", "-x**-2", "2**-x**2", "x**-y*4", "x**0.5", "x**0", "x**64"),
        *("(-x)**3", "x**-1", "x**1", "7 % x", "-7 % y", "7.5 % -x", "7 // x", "-7 // x", "x/2 // 0.1"),
        *("x*y % 4", "x < y", "x > y", "x <= 2", "x >= 3", "x == 2", "x != 2", "1 < x < y", "1 < y < x"),
        *("y > x == 2 != y", "x and y", "0 and y", "x or y", "x - 2 or y", "not x", "not x == 3"),
        *("not x or y and 0", "x < 1 or y < 4 and x == 2", "not not x", "x if y > 5 else 4 if x > 5 else 9"),
        *("1 + x if x > y else y + 1", "min(x, y, 1.5)", "max(x, y)", "abs(x - y)", "round(x + 0.5)"),
        *("round(y + 0.5)", "round(-x - 0.5)", "1_000*x", ".5*x + 5. + 1E3 + 1e-3 + 2.e+1", "len([x, y, 4])"),
        *("sum([x, y, 4])", "max([x, y])", "sum(k*x for k in [1, 5, 6] for j in {1, 2} if j > 1)"),
    ],
)
def test_expressions_are_pythons(formula):
    expected = float(eval(formula, {"x": 2.0, "y": 3.0}))
    assert_same(value(f"({formula})"), expected)
    assert_same(value(f"({formula.replace('**', '^')})"), expected)
    for constants in ("let x = 2\nlet y = 3", "param x = 2\nparam y = 3"):
        assert_same(outputs(flat(f"var z\n{constants}\nminimize z + ({formula})"), [0])[0], expected)


@pytest.mark.parametrize("name", FROM_MATH.split())
def test_a_function_of_one_argument(name):
    assert_same(value(f"{name}(x)", x=0.3), getattr(math, name)(0.3))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("ln(x)", math.log(2)),
        ("acosh(x)", math.acosh(2)),
        ("atan2(x, -y)", math.atan2(2, -3)),
        ("hypot(x, y)", math.sqrt(13)),
        ("hypot(x, y, 6)", 7),
        ("cbrt(-4*x)", -2),
        ("sign(-x) + 10*sign(x - 2) + 100*sign(y)", 99),
        ("floor(-x/4) + 10*ceil(x/4)", 9),
        ("mod(-7, y) + 10*mod(7, -y)", -18),
        ("pi*x", math.tau),
        ("min(x, inf)", 2),
        ("SQRT(8*x) + Sum(x for i in 1..2)", 8),
        ("x²", 4),
        ("-x² + x⁻¹ + 10⁶ + x¹⁰", 1001020.5),
        ("(x + 1)³ + 2^x²", 43),
        ("sum(i*x for i in 1..3)", 12),
        ("sum(x for i in 3..2) + x", 2),
        ("prod(x for i in 3..2) + x", 3),
        ("prod(x + i for i in 0..2)", 24),
        ("sum(i*x for i in 1 + 1..2 + 2)", 18),
        ("sum(i*x for i in -2..-1)", -6),
        ("sum(10*i + j for i in 1..3, j in i+1..3) + x", 50),
        ("sum(10*i + j for i in 1..3, j in 1..3 if i < j) + x", 50),
        ("sum(j for i in 1..3 if i != 2, j in 1..i) + x", 9),
        ("sum(x if i == 1 else y for i in 1..3 if i < 3)", 5),
        ("min((x - i)^2 + i for i in 1..4)", 2),
        ("max(x*i for i in 1..4 if mod(i, 2) == 1)", 6),
        ("sum(x for x in 1..3) + x", 8),
        ("sum(sum(i for i in 1..i) + i for i in 1..3) + x", 18),
        ("sum(x for x in 1..3)*x", 12),
    ],
)
def test_the_value_of(formula, expected):
    assert_same(value(formula), expected)


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        *((formula, -1, nan) for formula in ("sqrt(x)^2", "exp(log(x))", "0*log(x)", "log(x) - log(x)")),
        *((formula, -1, nan) for formula in ("min(0, sqrt(x))", "max(sqrt(x), 0)", "sqrt(x)^0", "1^sqrt(x)")),
        *((f"(1 if {test} else 2)", -1, nan) for test in ("log(x) < 0", "not log(x)", "log(x) != 1 or 1")),
        ("x^(1/3)", -8, nan),
        ("x/x", 0, nan),
        ("1/x", 0, inf),
        ("1/(-0*x)", 1, -inf),
        ("log(x)", 0, -inf),
        ("min(x, 1/0) + max(x, log(0))", 1, 2),
        ("sqrt(x) if x >= 0 else -x", -4, 4),
        ("1 if x > 0 and log(x) < 1 else 2", -4, 2),
        ("1 if x < 0 or log(x) < 1 else 2", -4, 1),
        ("1 if 0 < x < log(x) else 2", -4, 2),
        ("x + 1e16 - 1e16", 1, 0),
        ("1e16 - 1e16 + x", 1, 1),
        ("x + 0.1 + 0.2", 0.3, 0.3 + 0.1 + 0.2),
        ("x/10", 3, 3 / 10),
        ("0.1234567890123456789*x", 1, 0.1234567890123456789),
        ("10^30*x", 1, 1e30),
    ],
)
def test_arithmetic_is_ieee_on_the_formula_as_written(formula, x, expected):
    assert repr(value(formula, x=x)) == repr(float(expected))


@pytest.mark.parametrize("keyword", ["let", "param"])
@pytest.mark.parametrize(
    "formula",
    [
        "x if n > 0 else sqrt(-1)",
        "v[0] if n == 0 else x",
        "x if n > 0 or v[9] > 0 else 0",
        "0 if n < 0 and v[9] > 0 else x",
        "0 if 5 < n < v[9] else x",
        "x if n > 0 else sum(x for i in 1..1e12)",
    ],
)
def test_a_constant_condition_never_looks_at_the_other_branch(keyword, formula):
    assert value(formula, before=f"{keyword} n = 1\nparam v = [1]") == 2


@pytest.mark.parametrize(
    ("before", "formula", "expected"),
    [
        ("param m = [[1, 2, 3], [4, 5, 6]]", "m[2, 1]*x + m[1][3] + 10*len(m) + 100*len(m[1])", 331),
        ("param w[i in 1..4] = 1/i", "w[4]*x + len(w)", 4.5),
        ("param w[i in 1..3, j in i..3] = 10*i + j", "w[2, 3]*x", 46),
        ("param w[0..2] = [4, 5, 6]", "w[0]*x", 8),
        ("param w = [i^2 for i in 2..4]", "w[1]*x", 8),
        ("param w = [\n  1, 2,\n  3,\n]", "w[3]*x", 6),
        ("param f[i in 1..9] = 1 if i < 3 else f[i-1] + f[i-2]", "f[9]*x", 68),
        ("let s[i in 0..3] = 0 if i == 0 else s[i-1] + i*x", "s[3]", 12),
        ("let s[i in 1..3] = x if i == 3 else s[i+1]*y", "s[1]", 18),
        ("let s[i in 0..2] = [x, y] if i == 0 else [s[i-1, 2], s[i-1, 1] + s[i-1][2]]", "s[2, 2]", 8),
        ("let s[i in 0..2] = [x, y] if i == 2 else [sum(s[i+1]), s[i+1, 1]]", "s[0, 1]", 7),
        ("param p[i in 1..3] = [i, i^2]", "x*p[3, 2]", 18),
        ("param p[i in 0..2] = [4, 5, 6]", "x*p[0]", 8),
        ("let v = [x, y]", "sum(v[e[1]]*e[2] for e in [[1, 10], [2, 100]])", 320),
        ("let v = [x, x*y]", "v[2] + len(v)", 8),
        ("let area(d) = pi*d^2/4", "area(x)", math.pi),
        ("let f(x, y) = x - 2*y", "f(f(y, x), f(x, y))", 7),
        ("let f(a) = a + x", "sum(f(x) for x in 1..2)", 7),
        ("let dot(a, b) = sum(a[i]*b[i] for i in 1..len(a))", "dot([x, y], [1, 10])", 32),
        ("let sqrt(a) = a + 1", "sqrt(x)", 3),
        ("param sign = -1", "sign*sign(x)", -1),
        ("param X = 10", "X*x", 20),
        ("param τ_max = 5\nparam größe = 2\nparam x₁ = 1\nparam 长 = 1", "τ_max*größe*x₁*长*x", 20),
        ("param a = 5", "a·x²·a", 100),
    ],
)
def test_named_things(before, formula, expected):
    assert_same(value(formula, before=before), expected)


@pytest.mark.parametrize(
    "name",
    ORDINARY.split(),
)
def test_an_ordinary_name(name):
    assert value(f"{name}*x", before=f"param {name} = 4") == 8
    model = flat(f"var {name} in [0, 9] step 1 start 2\nminimize {name}^2\nsubject to\n{name} >= 1")
    assert outputs(model, [3]) == [9, 3]


CATALOGUE = """
param area = [10, 20, 40]
param grid = [[1, 2, 3], [4, 5, 6]]
param late[i in 0..3] = 7*i
var k integer in [1, 3]
var b binary
"""


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("area[k]", lambda k, b: [10, 20, 40][k - 1]),
        ("area[4 - k] + late[k]", lambda k, b: [40, 20, 10][k - 1] + 7 * k),
        ("area[b + 2] + late[b] + late[k - 1]", lambda k, b: 20 + 20 * b + 7 * (b + k - 1)),
        ("grid[2, k] + 10*grid[b + 1, 3]", lambda k, b: 3 + k + 30 + 30 * b),
        ("grid[b + 1, k]", lambda k, b: 3 * b + k),
        ("sum(grid[b + 1])", lambda k, b: 6 + 9 * b),
        ("area[grid[1, k]]", lambda k, b: [10, 20, 40][k - 1]),
        ("area[k - 1] if k > 1 else 0", lambda k, b: 10 * (k - 1)),
        ("area[k + b]", lambda k, b: [10, 20, 40, nan][k + b - 1]),
        ("grid[b + 1, k + b]", lambda k, b: 4 * b + k if k + b < 4 else nan),
    ],
)
def test_an_integer_variable_picks_from_a_list(formula, expected):
    model = flat(f"{CATALOGUE}minimize {formula}")
    for k in (1, 2, 3):
        for b in (0, 1):
            assert_same(outputs(model, [k, b])[0], expected(k, b))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("area[b]", "runs from 0 to 1, out of range"),
        ("area[k + 1]", "runs from 2 to 4, out of range"),
        ("grid[k, 1]", "runs from 1 to 3, out of range"),
        ("area[k/2 + 1]", "not always a whole number"),
        ("[k, b, 1][k]", "only a list of constants"),
    ],
)
def test_a_variable_index_must_fit_the_list(formula, message):
    (error,) = errors(f"{CATALOGUE}minimize {formula}")
    assert message in error.message
