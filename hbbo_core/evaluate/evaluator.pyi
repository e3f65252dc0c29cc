import numpy as np
from numpy.typing import ArrayLike, NDArray

class Evaluator:
    kind: str
    variable_count: int
    output_count: int
    block: int
    work: float
    def __init__(
        self, kind: str, variable_count: int, output_count: int, block: int, work: float
    ) -> None: ...
    def __call__(self, points: ArrayLike) -> NDArray[np.float64]: ...
    def slopes(self, x: ArrayLike) -> NDArray[np.float64]: ...
