"""The numerical core of hbbo: `solve` for a loaded problem, and `minimize` for Python functions."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from hbbo_core.assessment import assess
from hbbo_core.problem import Problem
from hbbo_core.result import Result
from hbbo_core.solver import solve
from hbbo_core.support.errors import CheckpointError
from hbbo_core.support.old_names import OldNames
from hbbo_core.support.version import __version__

__all__ = [
    "CheckpointError",
    "Optimizer",
    "Problem",
    "Result",
    "__version__",
    "assess",
    "minimize",
    "nearest_legal",
    "solve",
    "to_pygmo",
    "to_pymoo",
    "to_scipy",
]

sys.meta_path.append(OldNames())

if TYPE_CHECKING:
    from hbbo_core.adapters import nearest_legal, to_pygmo, to_pymoo, to_scipy
    from hbbo_core.optimizer import Optimizer
    from hbbo_core.scipy_api.minimizer import minimize
else:

    def __getattr__(name):
        """Import these on first use, so that the commands start without them."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = {"minimize": "scipy_api.minimizer", "Optimizer": "optimizer"}.get(name, "adapters")
        return getattr(import_module(f"hbbo_core.{module}"), name)


def __dir__() -> list[str]:
    return list(__all__)
