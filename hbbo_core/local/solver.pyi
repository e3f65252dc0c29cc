import numpy as np
from numpy.typing import ArrayLike, NDArray

from hbbo_core.local.nlp import Nlp

class LocalSolver:
    def __init__(self, nlp: Nlp) -> None: ...
    def solve_from(self, start: ArrayLike, reach: float = ...) -> list[NDArray[np.float64]]: ...
