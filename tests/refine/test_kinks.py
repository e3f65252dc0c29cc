"""Models with kinks and steps are solved to full precision."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from hbbo_core import solve
from hbbo_dsl import loads

ROWS, COLUMNS = 30, 5
FIT = f"""
param a = [[0]]
param b = [0]
var x[1..{COLUMNS}] in [-10, 10]
let r[i in 1..{ROWS}] = sum(a[i, j]*x[j] for j in 1..{COLUMNS}) - b[i]
"""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("norm", ["sum", "max"])
def test_a_linear_fit_agrees_with_its_linear_program(norm, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(ROWS, COLUMNS)), rng.normal(size=ROWS)
    errors = np.eye(ROWS) if norm == "sum" else np.ones((ROWS, 1))
    costs = np.r_[np.zeros(COLUMNS), np.ones(errors.shape[1])]
    oracle = linprog(costs, np.block([[a, -errors], [-a, -errors]]), np.r_[b, -b], bounds=(None, None))
    problem = loads(f"{FIT}minimize {norm}(abs(r[i]) for i in 1..{ROWS})", params={"a": a, "b": b})
    assert solve(problem, seed=seed).fun == pytest.approx(oracle.fun, rel=1e-10)


@pytest.mark.parametrize(
    ("cost", "best", "place"),
    [
        ("(x - 3)^2 + (0 if x < 2 else 5)", 1, 2),
        ("(x - 3)^2 + (0 if x <= 2 else 5)", 1, 2),
        ("(x - 1)^2 + (0 if x > 2 else 5)", 1, 2),
        ("(x - 3.2)^2 + 4*floor(x)", 2.2**2, 1),
        ("(x - 3.2)^2 + 4*ceil(x)", 2.2**2 + 4, 1),
        ("(x - 3.2)^2 + 4*round(x)", 1.7**2 + 4, 1.5),
        ("(x - 1)^2 - 3*sign(x - 2)", -2, 2),
        ("(x - 2.9)^2 + 5*mod(x, 1.5)", 0.01, 3),
        ("(x - 3)^2 + max(0, 9*(x - 2))", 1, 2),
        ("(x - 3)^2 - min(0, 9*(2 - x))", 1, 2),
        ("(x - 3)^2 + sqrt(abs(x - 2.5))", 0.25, 2.5),
    ],
)
def test_an_optimum_on_a_wall_is_reached_from_its_proper_side(cost, best, place):
    # The second variable puts the wall askew, where no bound and no lucky sample can find it.
    problem = loads(f"var u in [0, 3]; var v in [0, 3]; let x = u + v/3; minimize {cost} + (u - 0.9*v)^2")
    for result in solve(problem, runs=5).runs:
        assert result.fun == pytest.approx(best, abs=1e-7 if "sqrt" in cost else 1e-11)
        assert result.x[0] + result.x[1] / 3 == pytest.approx(place, abs=1e-9)


def test_the_least_distance_between_five_points_in_a_square():
    problem = loads("""
        var p[1..5, 1..2] in [0, 1]
        maximize min(hypot(p[i, 1] - p[j, 1], p[i, 2] - p[j, 2]) for i in 1..5, j in i+1..5)
    """)
    assert solve(problem).fun == pytest.approx(math.sqrt(0.5), rel=1e-12)


def test_whole_truckloads_under_an_equality():
    sizes, fees, rates = [11, 17, 23], [40, 55, 70], [2.0, 2.5, 1.5]
    problem = loads(f"""
        param size = {sizes}; param fee = {fees}; param rate = {rates}
        var load[1..3] in [0, 60]
        minimize sum(fee[i]*ceil(load[i]/size[i]) + rate[i]*load[i] for i in 1..3)
        subject to load[1] + load[2] + load[3] == 100
    """)
    best = math.inf
    for trucks in itertools.product(range(7), range(5), range(4)):
        left, cost = 100, np.dot(trucks, fees)
        for i in np.argsort(rates):
            load = min(left, trucks[i] * sizes[i], 60)
            left, cost = left - load, cost + rates[i] * load
        best = min(best, math.inf if left else cost)
    assert solve(problem).fun == pytest.approx(best, rel=1e-10)


def test_a_multiplier_at_a_kink():
    problem = loads("var u in [0, 9]; var v in [0, 9]; minimize 5*abs(u - 1) + v^2; subject to u + v >= 3")
    result = solve(problem)
    assert result.x == pytest.approx([1, 2])
    assert result.constraints[0].multiplier == pytest.approx(4)


@pytest.mark.parametrize("budget", range(20, 200, 13))
def test_solving_pieces_counts_against_the_budget(budget):
    problem = loads("var x[1..4] in [-2, 2]; minimize sum(abs(sin(3*x[i]) - i/5) for i in 1..4)")
    assert solve(problem, max_evaluations=budget, prove=False).nfev == budget
