from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Operation(NamedTuple):
    code: int
    name: str
    arity: int
    formula: str

OPERATIONS: dict[str, Operation]

def apply(code: int, a: float, b: float = 0.0, c: float = 0.0) -> float: ...
def apply_to_arrays(
    code: int, a: ArrayLike, b: ArrayLike = 0.0, c: ArrayLike = 0.0
) -> NDArray[np.float64]: ...
