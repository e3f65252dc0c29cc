"""hbbo at the paper's settings: its exact cost, and the accuracy of an independent prototype in C."""

import statistics

import pytest

import hbbo_core
import hbbo_dsl

# The evaluations in Tables 2 and 4, and the largest median relative error to accept.
EXPECTED = {
    "g01": (50_100, 5e-7),
    "g02": (75_200, 5e-2),
    "g03": (150_100, 1e-9),
    "g04": (37_600, 1e-9),
    "g05": (375_100, 1e-9),
    "g06": (50_100, 1e-9),
    "g07": (125_400, 2e-7),
    "g08": (10_100, 1e-9),
    "g09": (75_100, 1e-9),
    "g10": (137_600, 4e-7),
    "g11": (75_100, 1e-9),
    "g12": (12_600, 1e-9),
    "welded_beam": (25_050, 1e-9),
    "spring": (43_800, 5e-3),
    "speed_reducer": (25_100, 1e-8),
    "three_bar_truss": (7_550, 1e-9),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_thirty_runs(name):
    evaluations, largest_error = EXPECTED[name]
    problem = hbbo_dsl.load(name)
    runs = hbbo_core.solve(problem, "hbbo", runs=30).runs
    assert {(run.evaluations, run.stop, run.success) for run in runs} == {(evaluations, "generations", True)}
    assert statistics.median(abs(run.fun / problem.best - 1) for run in runs) <= largest_error
