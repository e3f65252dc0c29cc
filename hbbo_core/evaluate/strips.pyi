import numpy as np
from numpy.typing import NDArray

def strips_of(code: NDArray[np.int32]) -> list[tuple[int, int, tuple[int, int, int]]]: ...
