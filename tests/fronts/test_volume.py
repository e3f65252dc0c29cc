import numpy as np
import pytest
from front_support import plain_volume
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.hv import HV

from hbbo_core.fronts.volume import hypervolume


@given(st.integers(1, 4), st.integers(1, 7), st.integers(0, 10**6))
def test_ties_copies_and_points_beyond_the_reference_count_as_in_plain_code(k, count, seed):
    costs = np.random.default_rng(seed).integers(-1, 6, (count, k)) / 4
    assert hypervolume(costs) == pytest.approx(plain_volume(costs), abs=1e-13)


@pytest.mark.parametrize("k", range(2, 7))
def test_volumes_agree_with_pymoo(k):
    points = abs(np.random.default_rng(k).normal(size=(60, k)))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    for costs in (points, 1 - points):
        assert hypervolume(costs) == pytest.approx(HV(np.full(k, 1.1))(costs), rel=1e-12)


def test_no_points_have_no_volume_and_seven_objectives_are_refused():
    assert hypervolume(np.empty((0, 3))) == 0
    with pytest.raises(ValueError, match="1 to 6 objectives"):
        hypervolume(np.zeros((1, 7)))
