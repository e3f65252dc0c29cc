"""The Model's expressions as SymPy objects, and SymPy's own expressions as a Model."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from reading import PROBLEMS, outputs

from hbbo_core.problem import Constraint, Variable
from hbbo_dsl.compile.flatten import flatten
from hbbo_dsl.elaborate.from_sympy import model_from_sympy
from hbbo_dsl.elaborate.read import read_model
from hbbo_dsl.model.nodes import FUNCTIONS
from hbbo_dsl.model.printing import ModelPrinter, latex_name
from hbbo_dsl.syntax.diagnostics import ModelError

x, y, p, i = sp.symbols("x y p i", real=True)


def objective(formula):
    return read_model(f"var x\nvar y\nparam a = [4, 9]\nminimize {formula}").objective


@pytest.mark.parametrize(
    "formula",
    [
        *("x/x", "sqrt(x)^2", "y + x - x", "x/10", "0*log(x)", "x - (y - 1)", "x - 0.1", "x/(y*x)", "(-x)^2"),
        *("-x^2", "(x^y)^2", "x^(-1)", "x*(-y)", "-(x + y)", "min(y, x, 2)", "0.1234567890123456*x", "pi*x"),
        *("x if x < y and y != 1 else (y if x else 1)", "(x < y) + 1", "(x or y) and x"),
    ],
)
def test_a_formula_stays_as_written(formula):
    expression = objective(formula)
    assert str(expression) == formula
    assert pickle.loads(pickle.dumps(expression)) == expression


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("(x + 1)/y^2 - 2*(x - y)", r"\frac{x + 1}{{y}^{2}} - 2 \cdot \left(x - y\right)"),
        ("sqrt(abs(x))*1e-7", r"\sqrt{\left|x\right|} \cdot \left(1 \times 10^{-7}\right)"),
        ("(x/y)^0.1", r"{\left(\frac{x}{y}\right)}^{0.1}"),
    ],
)
def test_latex(formula, latex):
    assert sp.latex(objective(formula)) == latex


def test_the_models_own_printer_uses_its_names():
    model = read_model((PROBLEMS / "welded_beam.hbp").read_bytes())
    assert ModelPrinter(model.definitions).doprint(model.definitions["tau_2"]) == r"\frac{M \cdot R}{J}"
    assert [latex_name(name) for name in ("tau_max", "x[1,2]", r"\input{a}$")] == [
        r"{\tau}_{\mathrm{max}}",
        "x_{1,2}",
        r"\mathrm{?input?a??}",
    ]


def test_subs_and_lambdify_keep_the_domain():
    expression = objective("sqrt(x)^2 + (log(y) if y > 0 else 0.1234567890123456)")
    assert expression.subs({x: -1, y: 1}) is sp.nan
    assert float(expression.subs({x: 0, y: -1})) == 0.1234567890123456
    assert float(expression.evalf(subs={x: 4, y: 1})) == 4
    values = sp.lambdify((x, y), expression)(np.array([-1, 0, 4]), np.array([1, -1, 1]))
    np.testing.assert_array_equal(values, [np.nan, 0.1234567890123456, 4])


def test_doit_gives_ordinary_sympy():
    assert objective("sqrt(x)^2/y + sin(x) - sin(x)").doit() == x / y
    assert sp.expand(objective("(x + y)^3").diff(x).doit()) == sp.expand(3 * (x + y) ** 2)


def test_a_lookup():
    model = read_model("let a = [4, 9]\nvar x integer in [1, 2]\nvar y\nminimize a[x]*y")
    assert str(model.objective) == "[4, 9][x]*y"
    assert model.objective.diff(y).subs(x, 2) == model.objective.doit().subs({x: 2, y: 1}) == 9
    assert list(sp.lambdify((x, y), model.objective)(np.array([1, 2]), 2)) == [8, 18]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_agrees_with_its_ordinary_form(name):
    function = FUNCTIONS[name]
    expression = function(*(x, y)[: function.arity])
    for point in ({x: 0.4, y: -1.5}, {x: 2.5, y: 0.75}, {x: -3.5, y: 2}):
        theirs = expression.doit().subs(point).evalf()
        expected = float(theirs) if theirs.is_real else math.nan
        assert float(expression.subs(point)) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    "expression",
    [
        x**2 / 10 - 3 * x * y / (x + p) + sp.Rational(2, 3) * sp.pi,
        sp.sqrt(x) + 1 / sp.sqrt(y) + x**-y + 2**x + sp.E * sp.exp(-x) + sp.log(y, 2) + 1 / x,
        sp.Max(x, y, p)
        + sp.Abs(x - y)
        + sp.atan2(x, y)
        + sp.sec(x)
        + sp.erf(x)
        + sp.Mod(y, x)
        + sp.ceiling(x),
        sp.Piecewise((sp.sqrt(-x), (x < 0) | (y > 5)), (y, (x >= 0.5) & sp.Ne(y, 1)), (0, True)),
        sp.Heaviside(y - x) + sp.Sum(i * x**i, (i, 1, 3)) + sp.Product(y + i, (i, 0, 1)),
        objective("x/x + min(x, y)").diff(x) + objective("hypot(x, y)"),
    ],
    ids=str,
)
def test_a_sympy_expression_keeps_its_value(expression):
    model = flatten(model_from_sympy(expression, {x: (0, 1), y: (0, 2)}, params={p: 3}))
    assert outputs(model, [0.7, 1.6]) == [
        pytest.approx(float(expression.subs({x: 0.7, y: 1.6, p: 3}).doit()))
    ]


def test_a_sympy_problem():
    n, v = sp.Symbol("n", integer=True), sp.IndexedBase("v")
    bounds = {x: (None, p), n: (0.5, sp.oo), v[1, 2]: (0, 1)}
    constraints = {"cap": x + n <= 2 * p, "tie": sp.Eq(x, v[1, 2])}
    model = model_from_sympy(x * n, bounds, constraints, sense="maximize", integers=[v[1, 2]], params={p: 3})
    changed = flatten(model).with_params({"p": 4})
    assert changed.variables == (
        Variable("x", -math.inf, 4),
        Variable("n", 1, math.inf, step=1),
        Variable("v[1,2]", 0, 1, step=1),
    )
    assert changed.constraints == (Constraint("cap", -math.inf, 8), Constraint("tie", 0, 0))
    assert (changed.sense, outputs(changed, [2, 3, 1])) == ("maximize", [6, 5, 1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((x + y, {x: (0, 1)}), "'y' is neither a variable nor a param"),
        (("__import__('os')", {x: (0, 1)}), "not a SymPy expression"),
        ((x, {"x": (0, 1)}), "not a SymPy symbol"),
        ((x, [(0, 1)]), "must map each variable"),
        ((x, {x: 1}), "must be a pair"),
        ((x, {x: (1, 0)}), "reversed"),
        ((x, {x: (0, 1), y: (0, x)}), "depend on a variable"),
        ((x, {x: (0, 1), sp.Symbol("x"): (0, 1)}), "declared twice"),
        ((x, {x: (0, 1)}, [x == 1]), "Eq(a, b)"),
        ((x, {x: (0, 1)}, [x < 1]), "cannot use '<'"),
        ((x + sp.I, {x: (0, 1)}), "undefined"),
        ((sp.gamma(x), {x: (0, 1)}), "'gamma' is not supported"),
        ((x <= 1, {x: (0, 1)}), "objective"),
    ],
)
def test_a_faulty_sympy_problem(arguments, cause):
    with pytest.raises(ModelError) as caught:
        model_from_sympy(*arguments)
    assert cause in str(caught.value)
