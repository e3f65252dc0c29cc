from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hbbo_core.linalg.ordering import Ordering

_Array = NDArray[np.float64]

class SparseLdl:
    def __init__(self, ordering: Ordering) -> None: ...

def solve_sparse(
    matrix: _Array, right_side: _Array, has_time: Callable[[], bool] = ...
) -> tuple[_Array, int, int]: ...
