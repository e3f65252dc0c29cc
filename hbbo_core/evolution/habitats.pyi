from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from hbbo_core.evaluate.run import Run
from hbbo_core.evolution.population import Population

class Habitats:
    population: Population
    def __init__(self, run: Run, capacity: int, options: Mapping[str, Any] | None = None) -> None: ...
    def arrays(self) -> dict[str, NDArray[Any]]: ...
    def check_restored(self) -> None: ...
