from typing import Any

from numpy.typing import ArrayLike, NDArray

from hbbo_core.evaluate.run import Run
from hbbo_core.evolution.population import Population

class RankedPopulation(Population):
    def __init__(self, run: Run, capacity: int, most_trials: int) -> None: ...
    def merits(self, costs: ArrayLike) -> NDArray[Any]: ...
