import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

class Qp:
    def __init__(self, most_variables: int, most_rows: int) -> None: ...

def solve_qp(
    hessian: _Array,
    gradient: _Array,
    rows: _Array,
    lower: _Array,
    upper: _Array,
    caps: _Array,
    guess: NDArray[np.int64] | int,
) -> tuple[_Array, _Array]: ...
