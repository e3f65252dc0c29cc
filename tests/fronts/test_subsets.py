"""Each point of these problems is one value of an integer, so the search sees them all and only chooses."""

import itertools

import numpy as np
import pytest
from front_support import values_of

import hbbo_core
from hbbo_core.fronts.figures import exchange_rates, knee, scaled
from hbbo_core.fronts.volume import hypervolume


def chosen(costs, count):
    box, k = [(0, len(costs) - 1)], costs.shape[1]
    result = hbbo_core.minimize(lambda x: costs[int(x[0])], box, integrality=True, objectives=k, points=count)
    return values_of(result)


@pytest.mark.parametrize("seed", range(12))
def test_two_objectives_get_the_best_subset_that_has_both_ends(seed):
    random, count = np.random.default_rng(seed), 2 + seed % 6
    costs = scaled(np.sort(random.random((12, 2)) ** 3, axis=0) * [1, -1])
    subsets = ([0, *inner, 11] for inner in itertools.combinations(range(1, 11), count - 2))
    assert chosen(costs, count).tolist() == max((costs[rows] for rows in subsets), key=hypervolume).tolist()


@pytest.mark.parametrize("k", [3, 4])
def test_more_objectives_lose_the_point_that_adds_the_least_again_and_again(k):
    costs = abs(np.random.default_rng(k).normal(size=(25, k)))
    costs = scaled(costs / np.linalg.norm(costs, axis=1, keepdims=True))
    kept, ends = set(range(25)), set(costs.argmin(axis=0))
    while len(kept) > 9:
        kept.remove(max(kept - ends, key=lambda row: hypervolume(costs[list(kept - {row})])))
    assert chosen(costs, 9).tolist() == sorted(costs[list(kept)].tolist())


def test_the_knee_and_its_rate_ignore_the_units():
    x = np.geomspace(0.1, 10, 101)
    costs = np.column_stack([1e6 * x + 7, 1e-3 / x])
    assert knee(costs) == 50
    assert exchange_rates(costs, 50)[1] == pytest.approx(-1e-9)


def test_a_front_with_no_bulge_has_its_knee_in_the_middle():
    angles = np.linspace(0, np.pi / 2, 21)
    assert knee(np.column_stack([np.sin(angles), np.cos(angles)])) == 10
