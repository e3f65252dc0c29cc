"""Optimization problems as text: `.hbp` and `.nl` files, compiled for `hbbo_core.solve`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hbbo_dsl.compile.loading import load, loads
    from hbbo_dsl.compile.sympy_source import from_sympy
    from hbbo_dsl.sweeps import sweep
    from hbbo_dsl.syntax.diagnostics import ModelError

__all__ = ["ModelError", "from_sympy", "load", "loads", "sweep"]

# Each name is imported on first use, so that the commands can start before NumPy does.
_HOMES = {
    "ModelError": "syntax.diagnostics",
    "from_sympy": "compile.sympy_source",
    "load": "compile.loading",
    "loads": "compile.loading",
    "sweep": "sweeps",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
