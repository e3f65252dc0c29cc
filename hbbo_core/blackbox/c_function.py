"""Recognises C functions, from ctypes, Numba or SciPy's LowLevelCallable."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hbbo_core.blackbox.evaluator import Signature

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_SIGNATURES = {
    ("point",): Signature.POINT,
    ("int", "point"): Signature.INT_POINT,
    ("long", "point"): Signature.LONG_POINT,
    ("point", "int"): Signature.POINT_INT,
    ("point", "long"): Signature.POINT_LONG,
}
_ARGUMENT_TYPES: dict[str, Any] = {"point": _DOUBLES, "int": ctypes.c_int32, "long": ctypes.c_int64}


class CFunction:
    """The evaluator calls `address` itself. Workers and checkpoints call this object, through ctypes."""

    def __init__(self, name: str, pointer: Any, owner: object) -> None:
        self._roles = tuple(_role(kind) for kind in pointer.argtypes or ())
        if pointer.restype is not ctypes.c_double or self._roles not in _SIGNATURES:
            raise TypeError(
                f"{name} is a C function, so it must be declared (with argtypes and restype) as "
                "double f(int n, double *x), double f(double *x, int n) or double f(double *x)"
            )
        self.signature = _SIGNATURES[self._roles]
        self.address = ctypes.cast(pointer, ctypes.c_void_p).value
        if self.address is None:
            raise ValueError(f"{name} is a null pointer")
        self._owner = owner
        prototype = ctypes.CFUNCTYPE(ctypes.c_double, *(_ARGUMENT_TYPES[role] for role in self._roles))
        self._pointer = prototype(self.address)

    def __call__(self, x: NDArray[np.float64]) -> float:
        point = x.ctypes.data_as(_DOUBLES)
        return float(self._pointer(*(point if role == "point" else len(x) for role in self._roles)))

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a C function's address means nothing in another process")


def recognise(name: str, function: Any) -> Callable[..., Any]:
    """Return a CFunction if `function` is one, and otherwise the function itself."""
    for pointer in (function, getattr(function, "ctypes", None), getattr(function, "function", None)):
        if isinstance(pointer, ctypes._CFuncPtr):  # type: ignore[attr-defined]
            return CFunction(name, pointer, function)
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {type(function).__name__}")
    return function  # type: ignore[no-any-return]


def _role(kind: Any) -> str:
    if kind in (_DOUBLES, ctypes.c_void_p) or str(getattr(kind, "_dtype_", "")) == "float64":  # an ndpointer
        return "point"
    if getattr(kind, "_type_", None) in tuple("iIlLqQ"):
        return "int" if ctypes.sizeof(kind) == 4 else "long"
    return "unknown"
