"""The grades of a block of points, and what a run notes of them, held against obvious code."""

import math
import sys
from itertools import product

import numpy as np
import pytest

import hbbo_core
import hbbo_dsl
from hbbo_core.evaluate.run import Run
from hbbo_core.evaluate.space import Space
from hbbo_core.problem import Constraint

INF = math.inf
ODD = [-INF, -1e308, -2.0, -0.0, 0.0, 1.0, 1.25, 1.5, 1e308, INF, math.nan]
TOLERANCE = 0.25


@pytest.fixture(autouse=True, params=["baseline", "avx2", "avx512"])
def _path(request, monkeypatch):
    monkeypatch.setenv("HBBO_INSTRUCTIONS", request.param)


def grade(objective, bodies, lower, upper):
    if not math.isfinite(objective) or any(map(math.isnan, bodies)):
        return INF, INF
    excesses = [lower - body if body < lower else body - upper if body > upper else 0 for body in bodies]
    return objective, min(sum(max(excess - TOLERANCE, 0.0) for excess in excesses), sys.float_info.max)


@pytest.mark.parametrize("ends", [(-INF, 1), (1, INF), (-1, 1), (1, 1), (-INF, INF)])
def test_every_odd_number_gets_its_grade(ends):
    problem = hbbo_dsl.loads("var f\nvar g\nvar h\nminimize f\nsubject to\n  g <= 0\n  h <= 0")
    space = Space(problem.variables, [Constraint("", *ends)] * 2)
    run = Run(space, problem._functions.evaluator(), tolerances=(TOLERANCE, TOLERANCE))
    points = list(product(ODD, repeat=3))
    expected = np.array([grade(objective, bodies, *ends) for objective, *bodies in points])
    assert np.column_stack(run.grade(points)).tobytes() == expected.tobytes()
    assert run.undefined == (expected[:, 1] == INF).sum()


@pytest.mark.parametrize("size", [6, 30, 150])
def test_the_history_holds_every_improvement(size):
    random, seen = np.random.default_rng(size), []

    def falling(columns):
        count = columns.shape[1]
        values = random.normal(size=count) - (len(seen) + np.arange(count)) / 100
        seen.extend(np.where(random.random(count) < 0.02, math.nan, values))
        return np.array(seen[-count:])

    options = {"hbbo.population": size, "hbbo.generations": 5}
    result = hbbo_core.minimize(falling, [(0, 1)], method="hbbo", vectorized=True, options=options)
    best, expected = INF, []
    for number, value in enumerate(seen, 1):
        if value < best:
            best = value
            expected.append([number, value, 0])
    assert result.history.tolist() == expected
    assert result.undefined == np.isnan(seen).sum()
