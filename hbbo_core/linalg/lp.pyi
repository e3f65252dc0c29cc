import numpy as np
from numpy.typing import ArrayLike, NDArray

class Lp:
    def __init__(self, column_count: int, capacity: int, entry_count: int) -> None: ...
    def solve_dense(
        self, matrix: ArrayLike, ends: ArrayLike, box: ArrayLike, column: int
    ) -> tuple[int, NDArray[np.float64], NDArray[np.float64]]: ...
