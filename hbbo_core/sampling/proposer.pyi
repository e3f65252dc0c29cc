import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.run import Run
from hbbo_core.support.random import Random

_Array = NDArray[np.float64]

class Proposer:
    def __init__(self, run: Run, random: Random, batch: int) -> None: ...
    def ask(self, batch: int) -> tuple[_Array, _Array]: ...
    def tell(
        self, x: _Array, outputs: _Array, asked: _Array | None = None, ticket: _Array | None = None
    ) -> None: ...
