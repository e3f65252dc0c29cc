"""The numerical core of hbbo: `solve` for a loaded problem, and `minimize` for Python functions."""

from hbbo_core.assessment import assess
from hbbo_core.problem import Problem
from hbbo_core.result import Result
from hbbo_core.runs.archive import CheckpointError
from hbbo_core.solver import solve
from hbbo_core.version import __version__

__all__ = ["CheckpointError", "Problem", "Result", "__version__", "assess", "solve"]
