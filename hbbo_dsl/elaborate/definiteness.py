"""Whether a matrix of formulas can do without pivoting, judged at points spread over the variables' box.

This is evidence and not proof. Where it is wrong, elimination still gives the right answer unless a pivot
vanishes, and there it gives none.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sympy import Expr

from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.model.arrays import ArrayNode
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.nodes import Lookup

_CORNERS, _INNER_POINTS = 8, 8
_FAR = 100.0  # stands for a missing bound
_ROUNDING = 1e-9


def seems_definite(square: Sequence[Sequence[Term]], context: Context) -> bool:
    """Constants need no such test, since their pivots can be chosen as the file is read."""
    if all(context.terms.value(entry) is not None for row in square for entry in row):
        return False
    probe = _Probe(context)
    matrices = np.array([[probe.values(entry) for entry in row] for row in square]).transpose(2, 0, 1)
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    is_definite = len(matrices) > 0 and any(_are_positive(sign * matrices) for sign in (1, -1))
    for constant in probe.constants if is_definite else ():
        context.terms.assume(constant)
    return is_definite


def _are_positive(matrices: NDArray[np.float64]) -> bool:
    """A singular one passes: a pivot of a semidefinite matrix vanishes only if the whole is singular."""
    diagonals = matrices.diagonal(axis1=1, axis2=2)
    sizes = np.sqrt(np.where(diagonals > 0, diagonals, 1e-200))
    with np.errstate(all="ignore"):
        scaled = matrices / sizes[:, :, np.newaxis] / sizes[:, np.newaxis, :]
        if not (abs(scaled - scaled.transpose(0, 2, 1)) <= _ROUNDING).all():
            return False
    return bool(np.linalg.eigvalsh(scaled).min() >= -_ROUNDING)


class _Probe:
    """Works formulas out at all the points at once."""

    def __init__(self, context: Context) -> None:
        self.constants: list[Term] = []  # that the values rest on
        self._context = context
        self._random = np.random.default_rng(0)
        self._values: dict[int, list[float]] = {}

    def values(self, root: Term) -> list[float]:
        """A loop does it, since a recurrence may be very deep."""
        terms, found = self._context.terms, self._values
        stack = [root := terms.expression(root)]
        while stack:
            node = stack.pop()
            if id(node) in found:
                continue
            if variable := self._context.variables.get(id(node)):
                found[id(node)] = self._spread(self._constant(variable.lower), self._constant(variable.upper))
            elif terms.value(terms.plain(node)) is not None:
                found[id(node)] = [self._constant(node)] * (_CORNERS + _INNER_POINTS)
            elif isinstance(node, ArrayNode):
                raise WriteOutError
            elif waiting := [
                arg for arg in node.args[: 1 if type(node) is Lookup else None] if id(arg) not in found
            ]:
                stack += [node, *waiting]
            else:
                found[id(node)] = self._apply(node)
        return found[id(root)]

    def _constant(self, node: Expr) -> float:
        self.constants.append(term := self._context.terms.plain(node))
        return self._context.terms.value(term) or 0.0

    def _spread(self, lower: float, upper: float) -> list[float]:
        lower = lower if lower > -np.inf else min(upper, 0) - _FAR
        upper = upper if upper < np.inf else max(lower, 0) + _FAR
        shares = [0, 1, *self._random.integers(2, size=_CORNERS - 2), *self._random.random(_INNER_POINTS)]
        return [float(lower + share * (upper - lower)) for share in shares]

    def _apply(self, node: Expr) -> list[float]:
        if type(node) is not Lookup:
            return [
                node.fold(operands)
                for operands in zip(*(self._values[id(a)] for a in node.args), strict=True)
            ]
        table = [self._constant(entry) for entry in node.args[1]]
        places = self._values[id(node.args[0])]
        return [table[round(place) - 1] if 1 <= place <= len(table) else np.nan for place in places]
