from collections.abc import Sequence
from typing import Any

class Space:
    variables: Sequence[Any]
    variable_count: int
    constraint_count: int
    discrete_count: int
    # They are those of a Problem, which is defined in a later room.
    def __init__(
        self,
        variables: Sequence[Any],
        constraints: Sequence[Any],
        gaps: Sequence[Any] = (),
        further_starts: Sequence[Sequence[float]] = (),
    ) -> None: ...
    def nearest(self, variable: int, x: float) -> float: ...
    def outside_gaps(self, point: Sequence[float]) -> list[float]: ...
