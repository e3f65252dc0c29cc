"""The names and values by which users override params."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def param_of(override: str) -> str:
    """Return `cost` for the name of an entry, such as `cost[2]`, and any other name as it is."""
    return override.partition("[")[0] or override


def param_array(value: object) -> Array | None:
    """Copy a number, nested lists or an array as doubles. Return None for anything else, and for NaN."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biufO" or np.any(getattr(value, "_mask", False)):
            return None
        array = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        return None
    return None if np.isnan(array).any() else array
