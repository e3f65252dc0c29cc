"""HiGHS behind our scaling, against enumeration."""

import math
from itertools import product

import numpy as np
import pytest

from hbbo_core.linalg.milp import Milp, Settings


def solved(milp, goal, **settings):
    points = []
    ending = milp.solve(goal, Settings(1e10)._replace(**settings), points.append, lambda work: True)
    return ending, points


def knapsack(profit_unit=1.0, weight_unit=1.0, count=12):
    rng = np.random.default_rng(1)
    weights, profits = rng.integers(1000, 2000, (2, count))
    room, milp = weights.sum() // 2 + 0.5, Milp()
    takes = [milp.column(0, 1, is_whole=True) for _ in weights]
    loss = milp.column(-math.inf, math.inf)
    milp.row(zip(takes, weights * weight_unit, strict=True), -math.inf, room * weight_unit)
    milp.row([*zip(takes, profits * profit_unit, strict=True), (loss, 1)], 0, 0)
    return milp, loss, weights, profits, room


@pytest.mark.parametrize(("profit_unit", "weight_unit"), list(product([1e-12, 1, 1e12], repeat=2)))
def test_a_knapsack_in_any_units(profit_unit, weight_unit):
    milp, loss, weights, profits, room = knapsack(profit_unit, weight_unit)
    choices = np.array(list(product([0, 1], repeat=len(weights))))
    best = (choices[choices @ weights <= room] @ profits).max()
    ending, points = solved(milp, loss)
    assert ending.is_finished
    assert -best * (1 + 1e-5) <= ending.bound / profit_unit <= -best
    assert points[-1][:loss].round() @ profits == best


@pytest.mark.parametrize("big", [1e3, 1e9, 1e15])
def test_a_big_m_lets_nothing_through(big):
    milp = Milp()
    amount, is_open, cost = milp.column(0, 10), milp.column(0, 1, is_whole=True), milp.column(-99, 99)
    milp.row([(is_open, big), (amount, -1)], 0)
    milp.row([(cost, 1), (amount, 1), (is_open, -7)], 0, 0)
    assert solved(milp, cost)[0].bound == pytest.approx(-3, abs=1e-5)


@pytest.mark.parametrize("weights", [[1], [0.1, 0.2, 0.3], [0.1] * 3])
def test_a_row_that_only_rounding_could_break_forbids_nothing(weights):
    milp = Milp()
    takes, loss = [milp.column(0, 1, is_whole=True) for _ in weights], milp.column(-99, 99)
    milp.row(zip(takes, weights, strict=True), -math.inf, round(sum(weights), 9))
    milp.row([(j, 1) for j in (*takes, loss)], 0, 0)
    assert solved(milp, loss)[0].bound == pytest.approx(-len(weights), abs=1e-5)


def test_no_point_and_no_bound():
    milp = Milp()
    whole, free = milp.column(0, 9, is_whole=True), milp.column(-math.inf, math.inf)
    assert solved(milp, free)[0].bound == -math.inf
    milp.row([(whole, 2)], 7, 7)
    assert solved(milp, whole)[0].bound == math.inf
    assert solved(milp, whole, relaxed=True)[0].bound == pytest.approx(3.5, abs=1e-5)


def market_split():
    """Far too hard to finish (Cornuejols and Dawande 1999)."""
    milp, shares = Milp(), np.random.default_rng(0).integers(0, 100, (5, 40))
    takes, miss = [milp.column(0, 1, is_whole=True) for _ in shares.T], milp.column(0, math.inf)
    for row, sign in product(shares, (1, -1)):
        milp.row([*zip(takes, sign * row, strict=True), (miss, 1)], sign * (row.sum() // 2))
    return milp, miss


def test_a_solve_that_runs_out_of_work_always_ends_at_the_same_node():
    (first, points), (second, others) = (solved(*market_split(), work=5e7) for _ in range(2))
    assert first == second
    assert (first.is_finished, first.nodes > 0) == (False, True)
    assert np.array_equal(points, others)


def test_the_caller_can_end_a_solve_that_would_take_hours():
    def interrupt(work):
        raise KeyboardInterrupt

    milp, miss = market_split()
    assert not milp.solve(miss, Settings(math.inf), print, lambda work: False).is_finished
    with pytest.raises(KeyboardInterrupt):
        milp.solve(miss, Settings(math.inf), print, interrupt)
