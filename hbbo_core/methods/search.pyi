from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.run import Run
from hbbo_core.methods.dual import Dual

class Findings(NamedTuple):
    multipliers: NDArray[np.float64] | None = None  # for each constraint; NaN where there is none
    conflict: tuple[int, ...] | None = None  # the constraints to blame when nothing is feasible
    rounds: int | None = None
    rounds_at_best: int | None = None
    runaway: tuple[int, ...] = ()  # variables that make the objective seem unbounded as they go to infinity,
    singular: tuple[int, ...] = ()  # or as they near a pole
    fading: tuple[int, ...] = ()  # those that go to infinity while it nears a limit
    dual: Dual | None = None

class Search:
    state_number: ClassVar[int]
    run: Run
    def __init__(self, run: Run, seed: int, options: Mapping[str, Any]) -> None: ...
    def advance(self, seconds: float = ...) -> bool: ...
    @property
    def progress(self) -> float: ...
    def conclude(self) -> Findings: ...
    @property
    def dual(self) -> Dual | None: ...
    def prove_on(self, work: float) -> bool: ...
    def proof_state(self) -> dict[str, NDArray[Any]] | None: ...
    def restore_proof(self, state: Mapping[str, NDArray[Any]]) -> None: ...
    def arrays(self) -> dict[str, NDArray[Any]]: ...
    def check_restored(self) -> None: ...
