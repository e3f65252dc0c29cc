"""Batches, several starts, and the list of calls."""

from statistics import median

import numpy as np
import pytest
from api_support import BOX, SMALL, Recorded, bowl, essence
from scipy.optimize import LinearConstraint
from simulators import LIMITED, cantilever, excess_mass, tilted_bowl

from hbbo_core import minimize


def test_a_batch_keeps_its_workers_full():
    waits = []

    def counting_map(function, items):
        waits.append(len(items))
        return map(function, items)

    keywords = {"bounds": [(-5, 5)] * 6, "batch": 16, "max_evaluations": 200}
    result = minimize(tilted_bowl(6), workers=counting_map, **keywords)
    assert waits == [16] * 12 + [8]
    assert result.fun < 1e-6
    assert essence(result) == essence(minimize(tilted_bowl(6), **keywords))


def test_batches_close_in_on_a_curved_constraint():
    results = [minimize(cantilever, **LIMITED, batch=16, rng=seed, max_evaluations=480) for seed in range(7)]
    assert median(map(excess_mass, results)) < 1e-4
    assert all(result.constraints[0].active is not False for result in results)


def test_batches_meet_an_equality_and_converge():
    result = minimize(lambda x: (x.sum(), x @ x), BOX, constraint_bounds=(3, 3), batch=12)
    assert result.x == pytest.approx([-1] * 3, abs=1e-2)
    assert result.stop == "converged"
    assert result.rounds_at_best >= 3


def test_batches_warn_of_an_unbounded_objective():
    assert "seems unbounded" in minimize(lambda x: x[0], [(None, 0), (0, 1)], batch=8).warnings[0]


@pytest.mark.parametrize("size", [30, 120])
def test_batches_gain_with_many_variables(size):
    assert minimize(bowl, [(-2, 3)] * size, batch=32, max_evaluations=200 * size).fun < 1.01


@pytest.mark.parametrize("keywords", [{}, {"batch": 8}, SMALL, {"method": "sade"}, {"method": "bbo"}])
def test_all_the_starts_come_first(keywords):
    starts = [[0.0, 1, 2], [-2, 3, 0.25], [1, 1, 1]]
    minimize(function := Recorded(bowl), BOX, x0=starts, max_evaluations=30, **keywords)
    assert np.array(function.points[:3]).tolist() == starts


def test_each_start_gets_a_local_solve():
    def two_wells(x):
        return min(20 * x @ x + 1, 900 * (x - 7) @ (x - 7) - 1)

    keywords = {"bounds": [(-9, 9)] * 8, "max_evaluations": 500}
    assert minimize(two_wells, x0=[[0.1] * 8, [-3] * 8, [7.1] * 8], **keywords).fun == pytest.approx(-1)
    assert minimize(two_wells, x0=[[0.1] * 8, [-3] * 8], **keywords).fun == pytest.approx(1)


def test_a_front_begins_with_the_starts():
    function = Recorded(lambda x: (x[0], 1 - x[0]))
    minimize(function, [(0, 1)], objectives=2, x0=[[0.25], [0.5]], max_evaluations=50)
    assert np.ravel(function.points[:2]).tolist() == [0.25, 0.5]


@pytest.mark.parametrize("keywords", [{}, {"batch": 8}, SMALL, {"workers": map}, {"runs": 2}])
def test_the_result_lists_every_call(keywords):
    function = Recorded(lambda x: (bowl(x), x[:2]))
    sums = LinearConstraint([1, 1, 1], ub=1)
    arguments = {"constraint_bounds": (None, 2), "constraints": sums, "max_evaluations": 700, **keywords}
    result = minimize(function, BOX, keep_calls=True, **arguments)
    x, fun, constraints = result.calls
    assert x.tolist() == np.array(function.points).tolist()
    assert fun.tolist() == [value for value, _ in function.values]
    assert constraints == pytest.approx(np.column_stack([x[:, :2], x.sum(axis=1)]))
    assert essence(plain := minimize(function, BOX, **arguments)) == essence(result)
    assert plain.calls is None


def test_so_does_that_of_a_front():
    function = Recorded(lambda x: (bowl(x), bowl(x - 1)))
    result = minimize(function, BOX, objectives=2, points=5, max_evaluations=3000, keep_calls=True)
    assert result.calls.fun.tolist() == np.array(function.values).tolist()
