"""The numerical core of hbbo: `solve` for a loaded problem, and `minimize` for Python functions."""

import sys
from typing import TYPE_CHECKING

from hbbo_core.assessment import assess
from hbbo_core.problem import Problem
from hbbo_core.result import Result
from hbbo_core.solver import solve
from hbbo_core.support.errors import CheckpointError
from hbbo_core.support.old_names import OldNames
from hbbo_core.support.version import __version__

__all__ = ["CheckpointError", "Problem", "Result", "__version__", "assess", "minimize", "solve"]

sys.meta_path.append(OldNames())

if TYPE_CHECKING:
    from hbbo_core.scipy_api.minimizer import minimize
else:

    def __getattr__(name):
        """Import `minimize` on first use, so that the commands start without it."""
        if name != "minimize":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from hbbo_core.scipy_api.minimizer import minimize

        return minimize


def __dir__() -> list[str]:
    return list(__all__)
