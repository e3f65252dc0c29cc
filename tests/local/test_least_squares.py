"""Sums of squares: how they are recognised, and their solver against NumPy and SciPy."""

import numpy as np
import pytest
from answers import answers, assert_all_reach
from scipy.optimize import least_squares, lsq_linear

from hbbo_core import solve
from hbbo_core.local.squares import squares_in
from hbbo_dsl import loads

pytestmark = pytest.mark.usefixtures("no_compiler")

RESIDUALS = "var a in [-9, 9]; var b in [-9, 9]; let r[i in 1..4] = a*exp(b*i) - i\n"
TIMES = np.linspace(0, 4, 30)
DECAYS = """
param t[i in 1..30] = 4*(i - 1)/29; param y[i in 1..30] = 0
var a in [-inf, inf] start 1; var b in [-inf, inf] start 1; var slow start 0.1; var fast start 9
minimize sum((a*exp(-slow*t[i]) + b*exp(-fast*t[i]) - y[i])^2 for i in 1..30)
"""


def count_of_squares(objective):
    problem = loads(RESIDUALS + objective)
    squares = squares_in(problem._functions.tape, 1 if problem.sense == "minimize" else -1)
    return squares and squares.count


@pytest.mark.parametrize(
    "objective",
    [
        "minimize sum(r[i]^2 for i in 1..4)",
        "minimize sum(r[i]*r[i] for i in 1..4)/2 + 7",
        "minimize sum(i*r[i]*r[i]/3 for i in 1..4)",
        "minimize sum(abs(r[i])^2.0/i^2 for i in 1..4)",
        "minimize sqrt(sum(r[i]^2 for i in 1..4)/4)",
        "minimize 2*log(sum((r[i]/0.1)^2 for i in 1..4))",
        "minimize hypot(r[1], r[2])^2 + 3*(r[3]^2 + r[4]^2)",
        "maximize 1 - sum(r[i]^2 for i in 1..4)/5",
        "maximize exp(sum(-0.5*r[i]^2 for i in 1..4))",
    ],
)
def test_a_sum_of_squares_is_recognised_however_it_is_written(objective):
    assert count_of_squares(objective) == 4


@pytest.mark.parametrize(
    "objective",
    [
        "maximize sum(r[i]^2 for i in 1..4)",
        "minimize r[1]^2 - r[2]^2",
        "minimize r[1]^2 + r[2]",
        "minimize r[1]*r[2]",
        "minimize a*r[1]^2",
        "minimize sin(r[1]^2 + r[2]^2)",
        "minimize r[1]^2 + abs(r[2])",
    ],
)
def test_nothing_else_is_taken_for_one(objective):
    assert count_of_squares(objective) is None


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_two_decays_are_fitted_in_few_evaluations(seed, unit):
    def model(p):
        return p[0] * np.exp(-p[2] * TIMES) + p[1] * np.exp(-p[3] * TIMES)

    truth = [3, 5, 0.5, 3]
    y = model(truth) + np.random.default_rng(seed).normal(0, 0.01, 30)
    oracle = least_squares(lambda p: model(p) - y, truth, "cs", ftol=1e-15, xtol=1e-15, gtol=1e-15)
    result = solve(loads(DECAYS, {"y": (unit * y).tolist()}), max_evaluations=30)
    assert result.x / [unit, unit, 1, 1] == pytest.approx(oracle.x, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_as_in_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, y = rng.normal(size=(25, 11)) * 10 ** rng.uniform(-2, 2, 11), rng.normal(size=25)
    text = """
    param A[i in 1..25, j in 1..11] = 0; param y[i in 1..25] = 0; var x[1..11] in [0, 0.3] start 0.1
    minimize sum((sum(A[i, j]*x[j] for j in 1..11) - y[i])^2 for i in 1..25)
    """
    result = solve(loads(text, {"A": matrix.tolist(), "y": y.tolist()}), max_evaluations=5)
    assert result.x == pytest.approx(lsq_linear(matrix, y, (0, 0.3), "bvls", tol=1e-14).x, abs=1e-10)


def test_a_polynomial_whose_normal_equations_are_singular_in_doubles():
    results = answers(
        "var c[0..9] in [-inf, inf]; let miss[i in 0..30] = sum((c[k] - 1)*(1 + i/15)^k for k in 0..9)",
        "minimize sum(miss[i]^2 for i in 0..30)",
    )
    assert_all_reach(results, 0, [1] * 10)


@pytest.mark.parametrize(
    ("constraint", "point", "multiplier"),
    [("u + v == 1", [0, 1], -6), ("u + v <= 1", [0, 1], -6), ("u^2 + v^2 <= 1", [0.6, 0.8], -4)],
)
def test_constraints_hold_and_are_priced(constraint, point, multiplier):
    results = answers(
        "var u in [-9, 9]; var v in [-9, 9]",
        "minimize ((u - 3)^2 + (u + v - 7)^2 + (u - v + 1)^2 + (v - 4)^2)/3",
        f"subject to {constraint}",
    )
    assert_all_reach(results, (point[0] - 3) ** 2 + (point[1] - 4) ** 2, point)
    assert [result.constraints[0].multiplier for result in results] == pytest.approx([multiplier] * 10)


def test_parameters_that_the_data_cannot_tell_apart():
    results = answers("var a in [-9, 9]; var b in [-9, 9]; minimize sum((a*b*i - 2*i - 1)^2 for i in 1..3)")
    assert_all_reach(results, 3 / 7)


def test_large_residuals():
    """Brown and Dennis's function, on which Gauss-Newton is slow."""
    results = answers(
        "var x[1..4] in [-inf, inf]",
        "let r[i in 1..20] = (x[1] + i/5*x[2] - exp(i/5))^2 + (x[3] + x[4]*sin(i/5) - cos(i/5))^2",
        "minimize sum(r[i]^2 for i in 1..20)",
    )
    assert_all_reach(results, 85822.2016)
