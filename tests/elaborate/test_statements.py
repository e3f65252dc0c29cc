"""What each statement declares, and where a statement ends."""

import math

import pytest
from reading import errors, flat, meaning, outputs

from hbbo_core.problem import Constraint, Variable

inf = math.inf


@pytest.mark.parametrize(
    ("declaration", "expected"),
    [
        ("", (-inf, inf)),
        ("in [0, 1]", (0, 1)),
        ("in [0,5]", (0, 5)),
        (">= 0", (0, inf)),
        ("<= 2*3", (-inf, 6)),
        (">= -1 <= 1", (-1, 1)),
        ("in [-inf, inf]", (-inf, inf)),
        ("in [2, 2]", (2, 2)),
        ("start -0.3", (-inf, inf, -0.3)),
        (">= 0 start 0.3", (0, inf, 0.3)),
        ("in [0, 1] start 0", (0, 1, 0)),
        ("integer", (-inf, inf, None, 1)),
        ("integer in [17, 28] start 20", (17, 28, 20, 1)),
        ("integer in 17..28", (17, 28, None, 1)),
        ("in [-0.5, 2.5] integer", (0, 2, None, 1)),
        ("integer >= 0", (0, inf, None, 1)),
        ("integer in [1, 9] step 2", (1, 9, None, 2)),
        ("binary", (0, 1, None, 1)),
        ("binary start 1", (0, 1, 1, 1)),
        ("in [0.5, 6] step 0.25 start 1", (0.5, 6, 1, 0.25)),
        ("in {0.0104, 0.009, 0.0095, 0.009}", (0.009, 0.0104, None, 0, (0.009, 0.0095, 0.0104))),
        ("in {2^i for i in 1..3} start 4", (2, 8, 4, 0, (2, 4, 8))),
        ("in {7}", (7, 7, None, 0, (7,))),
    ],
)
def test_a_variable(declaration, expected):
    assert flat(f"var x {declaration}").variables == (Variable("x", *expected),)
    assert flat(f"var x[1..2] {declaration}").variables == (
        Variable("x[1]", *expected),
        Variable("x[2]", *expected),
    )


def test_indexed_variables_come_row_by_row_with_their_own_bounds():
    model = flat(
        "param lo = [5, 7]\nvar z\nvar x[i in 1..2, j in 0..i if j != 1] in [lo[i], 10*i + j]\nvar a"
    )
    assert [variable[:3] for variable in model.variables[1:-1]] == [
        ("x[1,0]", 5, 10),
        ("x[2,0]", 7, 20),
        ("x[2,2]", 7, 22),
    ]


def test_step_and_start_are_keywords_only_where_a_name_could_not_stand():
    model = flat(
        "param step = 2\nparam start = 4\nvar x in [0, 8] step step start start\nvar y >= start start 5"
    )
    assert model.variables == (Variable("x", 0, 8, 4, 2), Variable("y", 4, inf, 5))


@pytest.mark.parametrize(
    ("constraint", "lower", "body", "upper"),
    [
        ("x + y <= 4", -inf, 5, 4),
        ("x >= 1", 1, 2, inf),
        ("x*y == 7", 7, 6, 7),
        ("x*y = 7", 7, 6, 7),
        ("x <= y", -inf, -1, 0),
        ("x >= y + 1", 0, -2, inf),
        ("1 <= x", -inf, -2, -1),
        ("90 <= x*y <= 110", 90, 6, 110),
        ("110 >= x*y >= 90", 90, 6, 110),
        ("(x <= 4)", -inf, 2, 4),
        ("x <= inf", -inf, 2, inf),
        ("x <= 4 if 1 > 2 else 5", -inf, 2, 5),
        ("x if x > y else y <= 5", -inf, 3, 5),
        ("(x < y) + (x > 0) <= 1", -inf, 2, 1),
    ],
)
def test_a_constraint(constraint, lower, body, upper):
    model = flat(f"var x\nvar y\nsubject to c: {constraint}")
    assert model.constraints == (Constraint("c", lower, upper),)
    assert outputs(model, [2, 3]) == [0, body]
    assert not model.has_objective


def test_constraint_names_have_their_own_namespace_and_sections_may_repeat():
    model = flat(
        "var x[1..3]\nsubject to x[i in 1..3, j in i+1..3 if j != 2]: x[i] <= x[j]\n"
        "maximize x: x[1]\nsubject to\nx[1] <= 1; x[2] <= 1\nnone[i in 1..0]: x[i] <= 0\nsum: x[3] <= 1"
    )
    assert [c.name for c in model.constraints] == [
        "x[1,3]",
        "x[2,3]",
        "line 5",
        "line 5, constraint 4",
        "sum",
    ]
    assert (model.sense, model.objective_name) == ("maximize", "x")


@pytest.mark.parametrize(("written", "word"), [("best", "best"), ('"best"', "best"), ("rand", "rand")])
def test_an_option_may_be_a_word(written, word):
    assert flat(f"var x\noption sade.strategy = {written}").options == {"sade.strategy": word}


def test_title_best_and_options():
    model = flat(
        'problem "No. #1 [bold]\x1b"\nvar x\nbest -15\noption equality_tolerance = 1e-4\n'
        "option hbbo.population = 50"
    )
    assert (model.title, model.best) == ("No. #1 [bold]\x1b", -15)
    assert model.options == {"equality_tolerance": 1e-4, "hbbo.population": 50}
    assert flat("var x").title is None


@pytest.mark.parametrize(
    ("lines", "one_line"),
    [
        ("minimize (x\n+ y)", "minimize x + y"),
        ("minimize x +\ny", "minimize x + y"),
        ("minimize x + # why\n\n# more\ny", "minimize x + y"),
        ("minimize\nx + y", "minimize x + y"),
        ("minimize\n-x\n  + y", "minimize -x + y"),
        ("minimize cost:\n-x", "minimize -x"),
        ("minimize x\n - y", "minimize x - y"),
        ("minimize x\n\n# note\n - y", "minimize x - y"),
        ("minimize x\n* y\n/ 2\n^ 2", "minimize x*y/2^2"),
        ("minimize x\nif x > 0\nand y > 0\nelse y", "minimize x if x > 0 and y > 0 else y"),
        ("minimize x if\nx > 0 else\ny", "minimize x if x > 0 else y"),
        ("let r =\nx\n + y\nminimize r", "minimize x + y"),
        ("let r = x\n + y if x > 0 else y\nminimize r", "minimize x + y if x > 0 else y"),
        ("       minimize x\n\t+ y", "minimize x + y"),
        ("minimize x;\n  + y;", "minimize x + y"),
        ("subject to\n  c: x\n  <= y", "subject to c: x <= y"),
        ("subject to:\n  c:\n  -x <= y", "subject to c: -x <= y"),
        ("subject to\n  c: x\n    + y <= 4", "subject to c: x + y <= 4"),
        ("subject to\n  c: x <= 4\n    - y", "subject to c: x <= 4 - y"),
        ("subject to\n  c: 0 <= x\n    - y\n    <= 4", "subject to c: 0 <= x - y <= 4"),
        ("subject to c: x <= 4\n  + y", "subject to c: x <= 4 + y"),
        ("minimize x subject to c: x <= 4", "minimize x\nsubject to c: x <= 4"),
    ],
)
def test_a_statement_goes_on(lines, one_line):
    assert meaning(flat(f"var x\nvar y\n{lines}")) == meaning(flat(f"var x\nvar y\n{one_line}"))


@pytest.mark.parametrize(("first", "second"), [("  ", "  "), ("  ", ""), ("\t", " " * 8), ("    \t", "\t")])
def test_a_sign_that_is_not_indented_deeper_starts_a_new_constraint(first, second):
    model = flat(f"var x\nvar y\nminimize y\nsubject to\n{first}-x <= 4\n{second}-y <= 5")
    assert outputs(model, [2, 3]) == [3, -2, -3]


@pytest.mark.parametrize(
    "lines",
    [
        "subject to\n  x <= 4\n    -y <= 5",
        "subject to\n  x <= 4\n\t-y <= 5",
        "\nsubject to x <= 4\n  -y <= 5",
        "subject to\n  let r = x + 4\n    -y <= 5",
    ],
)
def test_a_deeper_sign_with_a_second_comparison_shows_both_readings(lines):
    (error,) = errors(f"var x\nvar y\n{lines}")
    assert error.line == 5
    assert "4' and '-y <= 5'" in error.help
    assert "4 -y <= 5'" in error.help


@pytest.mark.parametrize(
    "lines", ["minimize x\n+ y", "subject to\n  x <= 4\n  + y", "subject to\n  x  # and\n  - y <= 4"]
)
def test_a_sign_that_continues_nothing_is_never_dropped(lines):
    (error,) = errors(f"var x\nvar y\n{lines}")
    assert "indent" in error.help


@pytest.mark.parametrize("lines", ["param L = 14 % m", "param L = 14\n% m", "subject to x <= 5 // m"])
def test_what_may_be_a_comment_of_another_language_gets_a_warning(lines):
    (warning,) = flat(f"param m = 4\nvar x\nminimize x + (m % m)\n{lines}").warnings
    assert "#" in warning.help


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("3·14*x", "read as a product"),
        ("sum([x -1, 2])", "comma seems to be missing"),
        ("x + sum(sum(x for j in 3..1) for i in 1..2)", "never count down"),
    ],
)
def test_what_may_have_been_meant_otherwise_gets_one_warning(formula, message):
    (warning,) = flat(f"var x\nminimize {formula}").warnings
    assert message in warning.message


@pytest.mark.parametrize(
    "lines",
    [
        "minimize 2·10³*x + 3·10^5 + x^2·5 + 1.5·2 + 2 · 3",
        "minimize sum([x -1 for i in 1..2]) + sum([x - 1, -x])",
        "var y in [pi -1, pi +1]\nminimize x + y",
        "minimize x + sum(x for i in 1..3, j in i+1..1+1) + sum(x for i in 2..1)",
    ],
)
def test_what_can_mean_one_thing_gets_no_warning(lines):
    assert not flat(f"var x\n{lines}").warnings


def test_warnings_name_unused_variables_and_constant_constraints():
    model = flat("var x[1..6]\nvar y\nlet r = y\nminimize x[2]\nsubject to\n  c[i in 1..3]: i <= 2")
    assert [(w.severity, w.line, w.message) for w in model.warnings] == [
        ("warning", 1, "the variables 'x[1]', 'x[3]', 'x[4]' and 2 more are never used"),
        ("warning", 2, "the variable 'y' is never used"),
        ("warning", 6, "the constraint 'c[1]' has no variable in it"),
    ]
    assert len(model.constraints) == 3
