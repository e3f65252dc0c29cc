from typing import NamedTuple

class Operation(NamedTuple):
    code: int
    name: str
    arity: int
    formula: str

OPERATIONS: dict[str, Operation]

def apply(code: int, a: float, b: float = 0.0, c: float = 0.0) -> float: ...
