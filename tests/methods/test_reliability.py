"""With no options, `auto` solves every shipped problem, however it is posed.

HBBO_TEST_SEEDS=30 makes this the full check that docs/auto.md reports.
"""

import os
from pathlib import Path

import numpy as np
import pytest
from disguises import disguised, plain

import hbbo_dsl
from hbbo_core import solve

SEEDS = range(int(os.environ.get("HBBO_TEST_SEEDS", 2)))
SHIPPED = sorted((Path(__file__).parents[2] / "problems").glob("*.hbp"))
FROM_THE_PAPER = [path for path in SHIPPED if "hbbo.population" in path.read_text(encoding="utf-8")]
DECADES = 9
MOST_SHIFT = 1e5  # times the size of what it moves


def random_disguise(problem, rng):
    """Any factors, and shifts of up to 1e9 that leave at least ten digits of what they move."""
    n, disguise = len(problem.variables), plain(problem)
    factors, shifts = 10 ** rng.uniform(-DECADES, DECADES, (2, len(disguise.factors)))
    for k, constraint in enumerate(problem.constraints, n + 1):
        is_equality = constraint.lower == constraint.upper
        if is_equality or problem.options.get("inequality_tolerance") != 0:  # these share a tolerance
            factors[k] = factors[-1 - is_equality]
    is_discrete = [variable.step > 0 for variable in problem.variables]
    factors[:n][is_discrete] = 1
    sizes = np.r_[[variable.upper - variable.lower for variable in problem.variables], abs(problem.best)]
    sizes = np.r_[sizes, [1.0] * len(problem.constraints)]
    shifts = np.minimum(shifts, MOST_SHIFT * sizes * factors) * rng.choice([-1, 1], len(shifts))
    shifts[:n][is_discrete] = shifts[:n][is_discrete].round()
    return disguise._replace(factors=factors, shifts=shifts, places=rng.permutation(n))


def is_solved(problem, seed, disguise=None):
    sign = 1 if problem.sense == "minimize" else -1
    good_enough = problem.best + sign * 1e-6 * max(abs(problem.best), 0.01)
    if disguise:
        n = len(problem.variables)
        good_enough = good_enough * disguise.factors[n] + disguise.shifts[n]
        problem = disguised(problem, disguise)
    # G02 would search on for seconds. A target without a cap only ends the same search sooner.
    result = solve(problem, seed=seed, target=good_enough if problem.title == "G02" else None)
    assert result.bound is None or sign * result.bound <= sign * good_enough
    return result.success and sign * result.fun <= sign * good_enough


def test_the_papers_problems_are_all_there():
    assert len(FROM_THE_PAPER) == 16


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_problem_is_solved(path):
    problem = hbbo_dsl.load(path)
    assert [seed for seed in SEEDS if not is_solved(problem, seed)] == []


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_it_is_solved_in_any_units_from_any_origin_and_in_any_order(path):
    problem, rng = hbbo_dsl.load(path), np.random.default_rng(0)
    seeds = range(2 * len(SEEDS))
    assert [seed for seed in seeds if not is_solved(problem, seed, random_disguise(problem, rng))] == []
