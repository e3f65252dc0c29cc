import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

class SparseLdl:
    def __init__(self, order: list[int], columns: list[set[int]], products: float) -> None: ...

def solve_sparse(matrix: _Array, right_side: _Array) -> tuple[_Array, int, int]: ...
