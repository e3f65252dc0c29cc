"""The Wilcoxon-Mann-Whitney test. SciPy's is not exact with ties, and SciPy is a large dependency."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

LARGEST_EXACT = 120  # values in the two samples together


def rank_sum_test(first: Sequence[Any], second: Sequence[Any]) -> tuple[float, float]:
    """Return the chance that `first` has the smaller value (a tie counts half), and a two-sided p-value."""
    pooled = sorted([*first, *second])
    # Ties share their mean rank. Doubled and centred, the ranks are whole numbers that sum to 0.
    ranks = [
        bisect_left(pooled, value) + bisect_right(pooled, value) - len(pooled) for value in [*first, *second]
    ]
    total = sum(ranks[: len(first)])
    tail = _exact_tail if len(pooled) <= LARGEST_EXACT else _normal_tail
    lead = 0.5 - total / (2 * len(first) * len(second))
    return lead, tail(ranks, len(first), abs(total)) if total else 1.0


def _exact_tail(ranks: Sequence[int], count: int, distance: int) -> float:
    """The share of all choices of `count` ranks whose sum is at least `distance` from 0."""
    reach = sum(rank for rank in ranks if rank > 0)
    ways = np.zeros((count + 1, 2 * reach + 1))  # by the number of ranks chosen, and by their sum
    ways[0, reach] = 1
    for rank in ranks:
        ways[1:] += np.roll(ways[:-1], rank, axis=1)
    return float(ways[count, abs(np.arange(-reach, reach + 1)) >= distance].sum() / ways[count].sum())


def _normal_tail(ranks: Sequence[int], count: int, distance: int) -> float:
    size = len(ranks)
    variance = count * (size - count) * sum(rank**2 for rank in ranks) / (size * (size - 1))
    return math.erfc((distance - 1) / math.sqrt(2 * variance))  # with a correction for continuity
