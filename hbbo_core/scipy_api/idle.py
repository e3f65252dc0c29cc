"""Warns of SciPy's settings that could change the answer there, and change nothing here."""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

# These tune SciPy's own algorithms. Each stands beside its default, at which it changes nothing there either.
IDLE_KEYWORDS = {
    "strategy": "best1bin",
    "tol": 0.01,
    "atol": 0,
    "mutation": (0.5, 1),
    "recombination": 0.7,
    "polish": True,
    "init": "latinhypercube",
    "updating": "immediate",
}


def warn_of_keywords(scipy_keywords: Mapping[str, Any], has_own_cap: bool) -> None:
    defaults = dict(IDLE_KEYWORDS)
    if has_own_cap or scipy_keywords.get("maxiter") is None:
        defaults |= {"maxiter": None, "popsize": 15}
    for name, default in defaults.items():
        value = scipy_keywords.get(name, default)
        if not (isinstance(value, (str, int, float, tuple, type(None))) and value == default):
            warn_idle(name)


def warn_idle(setting: str, reason: str = "it belongs to SciPy's own algorithms") -> None:
    """The warning points at the user's call, however deep this one is."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("hbbo_core.", "scipy.")):
        level, frame = level + 1, frame.f_back
    warnings.warn(f"{setting} has no effect in hbbo: {reason}", stacklevel=level)
