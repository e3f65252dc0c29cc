"""Checks on the arguments of the public functions. Each returns the value in its plain Python type."""

import math
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray


def whole_number(name: str, value: object, lowest: int) -> int:
    if type(value) is int and value >= lowest:
        return value
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if is_whole and not isinstance(value, bool) and (number := int(value)) >= lowest:  # type: ignore[call-overload]
        return int(number)
    raise ValueError(f"{name} must be a whole number, {lowest} or more, not {value!r}")


def real_number(name: str, value: object) -> float:
    if isinstance(value, (int, float, Real)) and not isinstance(value, bool) and not math.isnan(value):
        return float(value)
    raise ValueError(f"{name} must be a number, not {value!r}")


def positive_number(name: str, value: object) -> float:
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be more than 0, not {value!r}")
    return number


def real_points(points: ArrayLike, count: int) -> NDArray[np.float64]:
    """A point of `count` variables, or a row for each of several."""
    try:
        given = np.asarray(points)
    except ValueError:
        raise ValueError(f"expected points of {count} variables, not rows of unequal length") from None
    if given.dtype.kind not in "biuf":  # NumPy would take None for NaN, and drop an imaginary part
        for entry in np.asarray(points, object).flat:
            if not isinstance(entry, Real):
                raise ValueError(f"a point must hold real numbers, not {entry!r}")
    if given.ndim not in (1, 2) or given.shape[-1] != count:
        raise ValueError(f"expected points of {count} variables, not the shape {given.shape}")
    return given.astype(float, copy=False)


def verbosity(value: object) -> int:
    return int(value) if isinstance(value, (bool, np.bool_)) else whole_number("verbose", value, lowest=0)


def check_callable(name: str, value: object) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {type(value).__name__}")


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return the end of a message about a misspelt name, which is empty if no known name is near."""
    from difflib import get_close_matches

    nearest = get_close_matches(str(name), list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""
