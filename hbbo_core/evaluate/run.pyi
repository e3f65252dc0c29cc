from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.evaluator import Evaluator
from hbbo_core.evaluate.space import Space

class Run:
    evaluator: Evaluator
    space: Space
    max_evaluations: int
    time_limit: float
    work: float
    watcher: Callable[[Run], object] | None
    log: Any
    seconds: float
    def __init__(
        self,
        space: Space,
        evaluator: Evaluator,
        maximize: bool = False,
        tolerances: tuple[float, float] = ...,
        stated: tuple[bool, bool] = ...,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
        target: float | None = None,
    ) -> None: ...
    @property
    def stop(self) -> str | None: ...
    @property
    def evaluations(self) -> int: ...
    @property
    def gradient_evaluations(self) -> int: ...
    @property
    def undefined(self) -> int: ...
    @property
    def iterations(self) -> int: ...
    @property
    def feasible(self) -> bool: ...
    @property
    def defined(self) -> bool: ...
    @property
    def best_so_far(self) -> tuple[float, float]: ...
    @property
    def x(self) -> NDArray[np.float64]: ...
    @property
    def outputs(self) -> NDArray[np.float64]: ...
    @property
    def history(self) -> NDArray[np.float64]: ...
    def halt(self, reason: str) -> None: ...
    def grade(self, points: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def arrays(self) -> dict[str, NDArray[Any]]: ...
    def check_restored(self) -> None: ...
