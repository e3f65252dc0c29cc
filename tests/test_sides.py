"""Answers to problems with either-or constraints, and with gaps in their variables' domains."""

import pickle
from itertools import product

import numpy as np
import pytest

import hbbo_core
import hbbo_dsl

pytestmark = pytest.mark.usefixtures("no_compiler")

PLANE = "param b = 1\nvar x in [-9, 9]\nvar y in [-9, 9]\n"
MEAL = """\
param least = 1
var a in {0} or [least, 4]
var b in [-5, -2] or {0.5} or [3, 4]
var n integer in {0} or [5, 9]
minimize (a - 0.7)^2 + (b - 0.4)^2 + (n - 3)^2
subject to
  apart: a + 2 <= b or b + 0.25 <= a
"""


@pytest.mark.parametrize(
    ("objective", "constraint", "best"),
    [
        ("x + y^2", "sqrt(x) >= 2 or x <= -3", -9),  # the first side is undefined at the answer
        ("(x + 4)^2 + y^2", "log(x) >= 1 or asin(x) >= 0 or x + y <= -6", 2),
        ("(x + 4)^2 + y^2", "sqrt(x) <= 1 or y >= 5", 16),  # and here would hold, if x were taken for 0
        ("(x - 1)^2 + (y + 1)^2", "x^1.5 + y^0.5 <= 2 or sqrt(-y) >= 3", 1),
        ("x^2 + y^2", "x*log(x) >= 1 or x + y == 0", 0),
        ("x^2 + y^2", "y/x >= 2 and y >= 1 or x <= 0", 0),
        ("(x + 4)^2 + y^2", "sqrt(x) >= 1 if x > -3", 0),
    ],
)
def test_a_proof_is_true_beside_an_undefined_side(objective, constraint, best):
    problem = hbbo_dsl.loads(f"{PLANE}minimize 1 + {objective}\ns.t. {constraint}")
    result = hbbo_core.solve(problem, prove=True, time_limit=20)
    assert result.proved
    assert result.bound <= 1 + best
    assert result.fun == pytest.approx(1 + best, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_the_best_choice_of_sides(seed):
    rng = np.random.default_rng(seed)
    head = f"{PLANE}minimize 1 + (x - {rng.random()})^2 + (y - {rng.random()})^2\nsubject to\n"
    sides = [
        [f"{rng.normal()}*x + {rng.normal()}*y {sign} {rng.uniform(1, 2)}" for sign in (">=", "==")]
        for _ in range(3)
    ]
    each = [hbbo_core.solve(hbbo_dsl.loads(head + "\n".join(chosen))) for chosen in product(*sides)]
    best = min((result.fun for result in each if result.success), default=np.inf)
    result = hbbo_core.solve(hbbo_dsl.loads(head + "\n".join(map(" or ".join, sides))), prove=True)
    assert result.proved
    assert (result.fun if result.success else np.inf) == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("sense", ["minimize", "maximize -"])
@pytest.mark.parametrize(
    "side", ["x + y >= b", "x - y <= -b", "b <= x + y", "x + y == b", "x + y == -b", "b <= x + y <= 3"]
)
@pytest.mark.parametrize("form", ["y <= -7 or {}", "{} and y <= 8 or y == 7", "{} if y < 7"])
def test_the_report_is_that_of_the_side_alone(sense, side, form):
    head = f"{PLANE}{sense} (x^2 + 2*y^2)\nsubject to\nother: x - 3*y <= -2\nc: "
    alone, result = (hbbo_core.solve(hbbo_dsl.loads(head + text)) for text in (side, form.format(side)))
    assert result.sides["c"].startswith(side)
    for ours, theirs in zip(result.constraints, alone.constraints, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-6)


def test_a_tolerance_given_to_solve_widens_an_equality_side():
    problem = hbbo_dsl.loads(f"{PLANE}maximize x - y^2\ns.t. x == 1 or x <= 0")
    assert hbbo_core.solve(problem).fun == pytest.approx(1, abs=1e-9)
    assert hbbo_core.solve(problem, options={"equality_tolerance": 0.01}).fun == pytest.approx(1.01)


@pytest.mark.parametrize("method", ["auto", "hbbo", "sade"])
@pytest.mark.parametrize("options", [{}, {"inequality_tolerance": 0.1}])
def test_an_answer_lies_in_the_domains(method, options):
    result = hbbo_core.solve(hbbo_dsl.loads(MEAL), method, options=options)
    assert result.success
    assert result.variables == {"a": 1, "b": 0.5, "n": 5} or 1 < result.variables["a"] < 1 + 1e-12
    assert result.fun == pytest.approx(4.1)
    assert [report.name for report in result.constraints] == ["apart"]


def test_the_tolerance_cannot_make_a_zero_count_as_positive():
    text = "var e[1..3] in {0} or [1.1, 4]\nminimize sum(e)\ns.t. sum(e[j] > 0 for j in 1..3) >= 2"
    result = hbbo_core.solve(hbbo_dsl.loads(text))
    assert (result.success, sorted(result.x)) == (True, pytest.approx([0, 1.1, 1.1]))


def test_the_least_violating_point_lies_in_the_domains():
    result = hbbo_core.solve(hbbo_dsl.loads("var x in {0} or [1, 4]\ns.t. half: 10*x == 4"), prove=True)
    assert (result.success, result.proved, result.x.tolist()) == (False, True, [0])
    assert (result.constraints[0].value, result.max_violation) == (0, 4)


def test_a_point_in_a_gap_cannot_be_assessed():
    with pytest.raises(ValueError, match=r"b cannot be 2\.0; its nearest legal value is 3\.0"):
        hbbo_core.assess(hbbo_dsl.loads(MEAL), [0, 2, 0])


def test_a_sweep_moves_sides_and_domains():
    sweep = hbbo_dsl.sweep(hbbo_dsl.loads(MEAL), "least", [0.5, 1, 2])
    assert sweep.variables["a"] == pytest.approx([0.75, 1, 2])
    sweep = hbbo_dsl.sweep(
        hbbo_dsl.loads(f"{PLANE}minimize x^2 + y^2\ns.t. c: x == b or x <= -2"), "b", [1, 3]
    )
    assert [(result.sides["c"], result.constraints[0].value) for result in sweep.results] == [
        ("x == b", pytest.approx(1)),
        ("x <= -2", pytest.approx(-2)),
    ]


def test_a_problem_and_its_result_can_be_pickled():
    result = hbbo_core.solve(pickle.loads(pickle.dumps(hbbo_dsl.loads(MEAL))), runs=2)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict()
    assert copy.sides == copy.runs[1].sides == {"apart": "b + 0.25 <= a"}
    assert "b + 0.25 &lt;= a" in copy._repr_html_()


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_a_checkpoint_resumes_exactly(tmp_path, method):
    problem, path = hbbo_dsl.loads(MEAL + "  a == 1 or a == 2"), tmp_path / "checkpoint"
    whole = hbbo_core.solve(problem, method, prove=False)
    hbbo_core.solve(problem, method, prove=False, checkpoint=path, callback=lambda so_far: so_far.nfev > 200)
    for _ in range(2):  # the second time, it is finished
        resumed = hbbo_core.solve(problem, method, prove=False, checkpoint=path)
        assert (resumed.variables, resumed.nfev, resumed.sides) == (whole.variables, whole.nfev, whole.sides)
    with pytest.raises(hbbo_core.CheckpointError):
        hbbo_core.solve(problem.with_params({"least": 1.5}), method, prove=False, checkpoint=path)
