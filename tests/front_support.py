"""Plain code for what the tests of fronts check."""

import itertools
from pathlib import Path

import numpy as np

import hbbo_dsl
from hbbo_core import assess

FRONTS = Path(__file__).parents[1] / "benchmarks" / "fronts"

BOWLS = """
var x in [-5, 5]
var y in [-5, 5]
minimize near: x^2 + y^2
minimize far: (x - 3)^2 + (y - 4)^2
subject to side: x + y <= 9
"""


def benchmark(name, **params):
    return hbbo_dsl.load(FRONTS / f"{name}.hbp", params=params)


def values_of(result):
    return np.array([list(point["objectives"].values()) for point in result.front])


def dominates(a, b):
    return bool(np.all(a <= b) and np.any(a < b))


def nondominated(costs):
    return np.array([a for a in np.unique(costs, axis=0) if not any(dominates(b, a) for b in costs)])


def plain_volume(costs, reference=1.1):
    """Add up the dominated cells of the grid that the points' coordinates make."""
    costs = np.minimum(costs, reference)
    axes = [itertools.pairwise(np.unique([*column, reference])) for column in costs.T]
    cells = map(np.array, itertools.product(*axes))
    return sum(np.ptp(cell, axis=1).prod() for cell in cells if (costs <= cell[:, 0]).all(axis=1).any())


def checked_values(problem, result, most=100):
    """The objectives of a front that keeps the promises of every front."""
    values = values_of(result)
    costs = values * [-1 if sense == "maximize" else 1 for _, sense in problem.objectives]
    assert result.success
    assert 0 < len(values) <= most
    assert (costs[:, None] <= costs).all(axis=2).sum() == len(costs)  # each covers only itself
    for point in result.front:
        report = assess(problem, point["variables"])
        assert report.success
        assert np.allclose(list(report.objectives.values()), list(point["objectives"].values()), 1e-12, 1e-14)
    assert {"objectives": result.objectives, "variables": result.variables} in result.front
    return values
