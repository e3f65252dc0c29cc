"""Models solved with no options on several seeds."""

import pytest

from hbbo_core import solve
from hbbo_dsl import loads


def answers(*lines, runs=10):
    return solve(loads("\n".join(lines)), runs=runs).runs


def assert_all_reach(results, objective, point=None, distance=1e-6):
    for result in results:
        assert result.success
        assert result.fun == pytest.approx(objective, rel=1e-6, abs=1e-8)
        assert point is None or result.x == pytest.approx(point, abs=distance)


def warning_of(result):
    """The one warning that is about the answer, and not about the points tried."""
    (warning,) = [each for each in result.warnings if "points tried" not in each] or [""]
    return warning
