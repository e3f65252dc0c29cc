"""The numerical core of hbbo: `solve` for a loaded problem, and `minimize` for Python functions."""

from typing import TYPE_CHECKING

from hbbo_core.assessment import assess
from hbbo_core.errors import CheckpointError
from hbbo_core.problem import Problem
from hbbo_core.result import Result
from hbbo_core.solver import solve
from hbbo_core.version import __version__

__all__ = ["CheckpointError", "Problem", "Result", "__version__", "assess", "minimize", "solve"]

if TYPE_CHECKING:
    from hbbo_core.blackbox.minimizer import minimize
else:

    def __getattr__(name):
        """Import `minimize` on first use, so that the commands start without it."""
        if name != "minimize":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from hbbo_core.blackbox.minimizer import minimize

        return minimize


def __dir__() -> list[str]:
    return list(__all__)
