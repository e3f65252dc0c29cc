import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.run import Run

class Fbbt:
    def __init__(self, run: Run) -> None: ...
    def survey(
        self,
    ) -> tuple[
        list[tuple[int, int, int, int, int]],
        list[tuple[float, float]],
        dict[int, tuple[float, float]],
        list[int],
    ]: ...
    def tightened(
        self, cutoff: float = ..., passes: int = ...
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None: ...
