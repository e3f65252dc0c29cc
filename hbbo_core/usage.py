"""The two sides of each constraint, and the share of its limit that a point uses.

A Program keeps `a <= b` as `a - b <= 0`, and `6000 <= b` as `-b <= -6000`. Here that is undone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.activity import ConstraintReport, nearer_end
from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Formulas

ADD, SUBTRACT, NEGATE, INPUT, CONSTANT = (
    OPERATIONS[name].code for name in ("ADD", "SUBTRACT", "NEGATE", "INPUT", "CONSTANT")
)
REVERSED = {"<=": ">=", ">=": "<=", "==": "=="}
SCALES = ("degC", "degF")  # whose zero is arbitrary, so that a share of a limit means nothing

Comparison = tuple[float, float, str]  # the value, the limit, and the relation of the one to the other


class Usage(NamedTuple):
    """A constraint as `value relation limit`. For a range, the limit is the nearer end."""

    value: float
    limit: float
    share: float | None  # demand over capacity, so that 1 is the limit; None where that means nothing
    relation: str  # "<=", ">=" or "=="
    unit: str


class Bodies:
    """The rows that make up the outputs of some formulas, with their values at a point."""

    def __init__(self, formulas: Formulas, x: NDArray[np.float64]) -> None:
        self._program, self._values = formulas.program, formulas.tape.row_values(x)

    def as_written(self, output: int, value: float, limit: float, relation: str) -> Comparison:
        code = self._program.code
        operation, a, b, _ = code[self._program.outputs[output]].tolist()
        if operation == NEGATE:
            value, limit, relation = -value, -limit, REVERSED[relation]
            operation, a, b, _ = code[a].tolist()
        if limit != 0 or operation not in (ADD, SUBTRACT):
            return value, limit, relation
        left, right = self._values[[a, b]].tolist()
        if operation == SUBTRACT:
            is_limit_first = code[a, 0] in (INPUT, CONSTANT)
            return (right, left, REVERSED[relation]) if is_limit_first else (left, right, relation)
        if code[b, 0] in (INPUT, CONSTANT, NEGATE):
            return left, -right, relation
        if code[a, 0] in (INPUT, CONSTANT, NEGATE):
            return right, -left, relation
        return value, limit, relation


def usage_of(report: ConstraintReport, unit: str, bodies: Bodies | None, output: int) -> Usage:
    """The constraint's body is that `output` of the `bodies`, unless it has no formula."""
    lower, upper = report.lower, report.upper
    value, limit = report.value, nearer_end(report)
    relation = "==" if lower == upper else "<=" if limit == upper else ">="
    is_range = -math.inf < lower < upper < math.inf
    if bodies and not is_range:
        value, limit, relation = bodies.as_written(output, value, limit, relation)
    share = None if unit in SCALES else _share(value, limit, relation)
    return Usage(value + 0.0, limit + 0.0, share, relation, unit)


def percent(share: float | None, is_active: bool | None) -> str:
    """With the digits that it takes to tell it from 100%, unless the constraint is active."""
    if share is None:
        return ""
    room = 100 * abs(1 - share)
    if room == 0 or (is_active and room < 0.005):
        return "100%"
    decimals = max(1, math.ceil(-math.log10(room)))
    return f"{100 * share:.{decimals}f}%" if share < 1e3 else f"{100 * share:.3g}%"


def _share(value: float, limit: float, relation: str) -> float | None:
    if relation == "==" or limit == 0 or not math.isfinite(limit):
        return None
    is_ceiling = (relation == "<=") == (limit > 0)  # on the value's size, as -25 is in `stress >= -25`
    demand, capacity = (value, limit) if is_ceiling else (limit, value)
    share = demand / capacity if capacity else math.nan
    return share + 0.0 if 0 <= share < math.inf else None
