import numpy as np
import pytest
from scipy.stats import PermutationMethod, mannwhitneyu

from hbbo_dsl.bench.rank_sum import rank_sum_test


@pytest.mark.parametrize(
    ("size", "levels", "method"),
    [
        (3, 10**9, "exact"),
        (30, 10**9, "exact"),
        (5, 3, PermutationMethod(np.inf)),
        (6, 2, PermutationMethod(np.inf)),
        (100, 10**9, "asymptotic"),
        (100, 6, "asymptotic"),
    ],
)
def test_it_agrees_with_scipy(size, levels, method):
    generator = np.random.default_rng(size)
    for shift in (0, 0.2, -0.4, 2):
        first = generator.integers(levels, size=size)
        second = generator.integers(levels, size=size) + round(shift * levels)
        expected = mannwhitneyu(first, second, method=method)
        lead, p_value = rank_sum_test(first.tolist(), second.tolist())
        assert lead == pytest.approx(1 - expected.statistic / size**2)
        assert p_value == pytest.approx(expected.pvalue, rel=1e-9, abs=0)


@pytest.mark.parametrize("size", [1, 30, 200])
def test_samples_of_one_value_do_not_differ(size):
    assert rank_sum_test([7] * size, [7] * size) == (0.5, 1)
