"""`Result.population`."""

import pickle

import numpy as np
import pytest
from api_support import BOX, SMALL, after_steps, bowl

import hbbo_dsl
from hbbo_core import assess, minimize, solve

MODEL = """
var x in [-3, 3]
var n integer in [0, 9]
var d in {1, 2.5, 7}
maximize x*n - d
subject to x + n <= 2*d
"""
SIZE = 20

each_method = pytest.mark.parametrize("method", ["hbbo", "bbo", "sade"])


@pytest.fixture
def problem(no_compiler):
    return hbbo_dsl.loads(MODEL, options={"hbbo.population": SIZE, "hbbo.generations": 4})


@each_method
def test_each_generation_is_legal_and_in_the_order_of_debs_rule(problem, method):
    seen = []
    result = solve(problem, method, callback=seen.append)
    for each in seen:
        assert each.population.shape == (SIZE, 3)
        reports = [assess(problem, x) for x in each.population]  # which refuses an illegal value
        grades = [(0, -report.fun) if report.success else (report.max_violation, 0) for report in reports]
        assert grades == sorted(grades)
        assert reports[0].fun == each.fun
    assert len({each.population.tobytes() for each in seen}) > 4
    np.testing.assert_equal(result.population, seen[-1].population)


@each_method
def test_it_outlasts_a_pickle_a_checkpoint_and_a_careless_reader(problem, method, tmp_path):
    whole, saved = solve(problem, method), tmp_path / "saved"
    expected = whole.population.copy()
    whole.population[:] = 0
    broken = solve(problem, method, checkpoint=saved, callback=after_steps(2))
    assert not np.array_equal(broken.population, expected)
    resumed = solve(problem, method, checkpoint=saved)
    finished = solve(problem, method, checkpoint=saved)
    for result in (whole, pickle.loads(pickle.dumps(whole)), resumed, finished):
        np.testing.assert_equal(result.population, expected)


def test_each_run_has_its_own_and_the_result_has_the_best_runs(problem):
    result = solve(problem, "hbbo", runs=4)
    assert len({run.population.tobytes() for run in result.runs}) == 4
    np.testing.assert_equal(result.population, solve(problem, "hbbo", result.seed).population)


def test_minimize_has_one_too():
    result = minimize(bowl, BOX, **SMALL)
    costs = list(map(bowl, result.population))
    assert (len(costs), costs[0], costs) == (8, result.fun, sorted(costs))


def test_there_is_none_without_a_whole_generation(problem):
    assert solve(problem).population is None
    assert assess(problem, [0, 0, 1]).population is None
    assert solve(problem, "hbbo", max_evaluations=SIZE - 1).population is None
