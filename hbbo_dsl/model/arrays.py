"""The nodes that keep a loop over data a loop: one term stands for all its passes.

An array is `Numbers`, the symbol of a long param, a `Join`, or a `Take` of several places. An ordinary node
with an array among its operands acts on each entry, and is an array too. A `Fold` makes one number of it.
"""

from functools import partial, reduce
from typing import Any, ClassVar, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from hbbo_core.evaluate.operations import apply
from hbbo_dsl.model.nodes import FUNCTIONS, Add, Multiply, Node


class Numbers(sp.Dummy):  # type: ignore[misc]
    array: NDArray[Any]

    @classmethod
    def of(cls, array: NDArray[Any]) -> Self:
        numbers: Self = cls("numbers")
        numbers.array = array
        return numbers


class ArrayNode(Node):
    def __new__(cls, *operands: Any, **_options: Any) -> sp.Expr:
        return cls.unevaluated(*operands)

    @classmethod
    def ordinary(cls, *operands: sp.Expr) -> sp.Expr:
        return cls.unevaluated(*operands)


class Take(ArrayNode):
    """`Take(array, places)`, counted from 0. An Integer gives one entry, and Numbers give an array."""

    name = "take"


class Join(ArrayNode):
    """Numbers and arrays, end to end."""

    name = "join"


class Fold(ArrayNode):
    """An operation over all the entries of an array, from the left."""

    step: ClassVar[type[Node]]

    @classmethod
    def over(cls, array: NDArray[np.float64]) -> float:
        return float(reduce(partial(apply, cls.step.code), array.tolist()))


FOLDS: dict[type[Node], type[Fold]] = {
    step: type(f"real_{step.name}_over", (Fold,), {"name": f"{step.name}_over", "step": step})
    for step in (Add, Multiply, FUNCTIONS["min"], FUNCTIONS["max"])
}
