"""How long `auto` looks."""

import numpy as np
import pytest

from hbbo_core import minimize, solve
from hbbo_dsl import load, loads

BOX = "var x in [0.5, 4]; var y in [0.5, 4]\n"


@pytest.mark.parametrize(
    "model",
    [
        "minimize (x - y)^2 + exp(x) - 3*log(y) + 2/x",
        "maximize sqrt(x + y) - abs(x - 2) + min(x, y^0.3)",
        "minimize max(x, y)^3; subject to hypot(x - 3, y - 3) <= 1; x + 2*y == 8",
        "minimize x*x + 2^y; subject to log(x) + log(y) >= 1",
    ],
)
def test_a_convex_model_needs_three_rounds(model):
    result = solve(loads(BOX + model), prove=False)
    assert result.rounds_at_best == 3


@pytest.mark.parametrize(
    "model",
    [
        "maximize (x - y)^2",
        "minimize x*y",
        "minimize sqrt(x + y)",
        "minimize (x^2 - 4)^2 + y",
        "minimize (x - 2)^3 + y",
        "minimize abs(abs(x - 2) - 1) + y",
        "minimize -2/x + y",
        "minimize exp(-x^2) + y",
        "minimize 1/(x^2 + 1) + y",
        "minimize sin(x) + y",
        "minimize x + y; subject to x^2 + y^2 >= 4",
        "minimize x + y; subject to x^2 + y == 4",
        "minimize min(x, y)",
        "minimize (x if y < 2 else y)",
    ],
)
def test_any_other_model_needs_many(model):
    assert solve(loads(BOX + model), prove=False).rounds > 20


def test_effort_scales_the_evidence():
    problem = load("problems/welded_beam.hbp")
    assert solve(problem, effort=4, prove=False).rounds >= 4 * solve(problem, prove=False).rounds


def test_the_objectives_unit_changes_nothing():
    text = BOX + "minimize {}*(sin(3*x)*cos(2*y) + x/9); subject to x*y <= 6"
    assert solve(loads(text.format(2**-40))).nfev == solve(loads(text.format(2**40))).nfev


def test_without_an_objective_the_first_feasible_point_ends_the_search():
    result = solve(loads(BOX + "subject to x*y == 3; x^2 - sin(y) == 2"))
    assert result.max_violation < 1e-12
    assert result.nfev < 200


def test_a_target_with_a_cap_outlasts_the_evidence():
    result = solve(loads(BOX + "minimize x + y"), target=0, max_evaluations=20_000)
    assert (result.stop, result.nfev) == ("max_evaluations", 20_000)


def test_a_start_is_refined_first():
    problem = loads("var x in [-1000, 1000] start 123.4; minimize -exp(-100*(x - 123.45)^2)")
    assert solve(problem, max_evaluations=50).x == pytest.approx([123.45])


def test_a_noisy_function_gets_a_bounded_number_of_calls():
    rng = np.random.default_rng(0)
    assert 1000 < minimize(lambda x: x @ x + rng.normal(), [(-1, 1)] * 2).nfev < 8000


def test_even_one_long_solve_is_cut_short():
    problem = loads("var x[1..400] in [-5, 10]; minimize sum((x[i+1] - x[i]^2)^2 for i in 1..399)^0.7")
    result = solve(problem, effort=1e-3)
    assert (result.stop, result.success) == ("effort", True)
    assert "more effort may help" in result.message
    assert result.nfev < 1000
