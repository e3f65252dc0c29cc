import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.program import Program

class Tape:
    variable_count: int
    input_count: int
    output_count: int
    row_count: int
    work: float
    def __init__(self, program: Program, inputs: NDArray[np.float64]) -> None: ...
    def row_values(self, x: NDArray[np.float64]) -> NDArray[np.float64]: ...
