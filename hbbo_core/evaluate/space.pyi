from collections.abc import Sequence

from hbbo_core.problem import Constraint, Variable

class Space:
    variable_count: int
    constraint_count: int
    discrete_count: int
    def __init__(self, variables: Sequence[Variable], constraints: Sequence[Constraint]) -> None: ...
    def nearest(self, variable: int, x: float) -> float: ...
