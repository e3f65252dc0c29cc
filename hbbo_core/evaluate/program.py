"""The flat form of a model's formulas, from which values, derivatives and interval bounds all come."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hbbo_core.evaluate.evaluator import Evaluator
from hbbo_core.evaluate.formulas import PortableEvaluator
from hbbo_core.evaluate.tape import Tape


@dataclass(frozen=True, eq=False)
class Program:
    """Rows of `(operation, a, b, c)`, whose operands are the numbers of earlier rows; unused ones are 0.

    `operation_table.h` lists the operations, and says which of them read their operands in another way.
    """

    variable_count: int
    input_count: int
    code: NDArray[np.int32]  # shape (rows, 4)
    constants: NDArray[np.float64]
    outputs: NDArray[np.int32]  # the row of each result


@dataclass(frozen=True, eq=False)
class Formulas:
    """A Program with values for its inputs."""

    program: Program
    inputs: NDArray[np.float64]

    def evaluator(self) -> Evaluator:
        return PortableEvaluator(self.tape)

    def values(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.evaluator()(x[np.newaxis]).ravel()

    def of_rows(self, rows: ArrayLike) -> "Formulas":
        """The same code, with other rows for its outputs."""
        return Formulas(replace(self.program, outputs=np.asarray(rows, np.int32)), self.inputs)

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.program, self.inputs)
