"""With no options, `auto` solves every shipped problem, however it is posed.

HBBO_TEST_SEEDS=30 makes this the full check that docs/auto.md reports.
"""

import os
from pathlib import Path

import pytest
from disguises import disguised

import hbbo_dsl
from hbbo_core import solve

SEEDS = range(int(os.environ.get("HBBO_TEST_SEEDS", 2)))
SHIPPED = sorted((Path(__file__).parents[2] / "problems").glob("*.hbp"))
FROM_THE_PAPER = [path for path in SHIPPED if "hbbo.population" in path.read_text(encoding="utf-8")]
DISGUISES = {
    "tiny": {"factor": 1e-6},
    "huge": {"factor": 1e6},
    "shifted": {"shifted": True},
    "reordered": {"reordered": True},
}


def unsolved_seeds(problem, best, factor=1.0):
    sign = 1 if problem.sense == "minimize" else -1
    good_enough = best + sign * 1e-6 * max(abs(best), 0.01)
    # G02 would search on for seconds. A target without a cap only ends the same search sooner.
    target = good_enough * factor if problem.title == "G02" else None
    results = [solve(problem, seed=seed, target=target) for seed in SEEDS]
    return [r.seed for r in results if not (r.success and sign * r.fun / factor <= sign * good_enough)]


def test_the_papers_problems_are_all_there():
    assert len(FROM_THE_PAPER) == 16


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_a_shipped_problem_is_solved(path):
    problem = hbbo_dsl.load(path)
    assert unsolved_seeds(problem, problem.best) == []


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize("path", FROM_THE_PAPER, ids=lambda path: path.stem)
def test_a_disguised_problem_is_solved(path, disguise):
    problem, changes = hbbo_dsl.load(path), DISGUISES[disguise]
    assert unsolved_seeds(disguised(problem, **changes), problem.best, changes.get("factor", 1.0)) == []
