import numpy as np
import pytest
from front_support import benchmark, checked_values, dominates, values_of
from hypothesis import given
from hypothesis import strategies as st
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from searches import start

import hbbo_dsl
from hbbo_core import solve
from hbbo_core.evolution.nondominated import RankedPopulation
from hbbo_core.fronts.volume import hypervolume


def merits(costs):
    """The number of a point's front, plus 1/(2 + its crowding distance)."""
    objectives = "".join(f"minimize f{i}: x + {i}\n" for i in range(costs.shape[1]))
    run = start(hbbo_dsl.loads(f"var x in [0, 1]\n{objectives}"), "hbbo").run
    return RankedPopulation(run, 100, 100).merits(costs)


def plain_fronts(costs):
    """A copy of a point goes behind it."""
    numbers, left = np.zeros(len(costs)), set(range(len(costs)))
    while left := {
        b
        for b in left
        for a in left
        if dominates(costs[a], costs[b]) or (a < b and all(costs[a] == costs[b]))
    }:
        numbers[list(left)] += 1
    return numbers


@given(st.integers(2, 4), st.integers(1, 25), st.integers(0, 10**6))
def test_ties_and_copies_are_ranked_as_in_plain_code(k, count, seed):
    costs = np.random.default_rng(seed).integers(0, 4, (count, k))
    assert np.floor(merits(costs)).tolist() == plain_fronts(costs).tolist()


@pytest.mark.parametrize("k", [2, 3, 6])
def test_fronts_and_crowding_agree_with_pymoo(k):
    costs = np.random.default_rng(k).random((200, k)) * 10.0 ** np.arange(k)
    found = merits(costs)
    for number, rows in enumerate(NonDominatedSorting().do(costs)):
        distances = k * calc_crowding_distance(costs[rows]) if len(rows) > 2 else np.inf
        assert found[rows] == pytest.approx(number + 1 / (2 + distances))


def test_hbbo_alone_nears_a_front_at_the_papers_count_of_evaluations():
    problem = benchmark("zdt1")
    result = solve(problem, "hbbo")
    assert result.nfev == 100 + 250 * 500
    assert hypervolume(checked_values(problem, result)) > 0.869  # the best 100 points cover 0.8720


def test_hbbo_ranks_infeasible_points_last_and_follows_each_sense():
    problem = hbbo_dsl.loads(
        "var x[1..2] in [0, 9]\nmaximize a: x[1]\nminimize b: -x[2]\nsubject to x[1]^2 + x[2]^2 <= 1"
    )
    result = solve(problem, "hbbo")
    assert np.hypot(*checked_values(problem, result).T) == pytest.approx(1, abs=2e-3)
    assert np.hypot(*result.population.T).max() <= 1 + 1e-9
    assert np.ptp(values_of(result), axis=0) == pytest.approx(1, abs=0.02)
