"""How a point stands toward its constraints and bounds, judged the same at any scale."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_core.evaluate.program import Formulas
from hbbo_core.problem import Constraint, Gaps, Variable
from hbbo_core.runs.task import Tolerances

# A point touches a boundary if it could get there by moving each variable by this share of its size.
NEARNESS = 1e-6
ROUNDING = 1e-12
NOISE = 1e-11  # of the largest among some slopes


class ConstraintReport(NamedTuple):
    """`lower <= value <= upper` at the answer."""

    name: str
    slack: float  # the distance to the nearer end, negative outside; a stated tolerance moves the ends
    violation: float
    active: bool | None  # None where a rough or noisy function does not show it
    multiplier: float | None
    value: float
    lower: float
    upper: float
    satisfied: bool  # within the tolerance


def report_constraint(
    constraint: Constraint, value: float, multiplier: float, reach: float | None, tolerances: Tolerances
) -> ConstraintReport:
    """`reach` is how far a negligible move can change the value, or None if its slopes are unknown."""
    name, lower, upper = constraint
    kind = int(lower != upper)
    tolerance = tolerances.sizes[kind]
    excess, end = _excess(value, lower, upper)
    satisfied = excess <= tolerance
    slack = (tolerance if tolerances.stated[kind] else 0.0) - excess
    if reach is None:
        reach = max(NEARNESS * abs(end), tolerance)
    touches = math.isfinite(slack) and slack <= max(reach, ROUNDING * abs(end))
    active = satisfied and (lower == upper or touches or abs(multiplier) > 0)
    violation = 0.0 if slack >= 0 else -slack
    known_multiplier = multiplier if math.isfinite(multiplier) else None
    return ConstraintReport(name, slack, violation, active, known_multiplier, value, lower, upper, satisfied)


def without_guess(report: ConstraintReport) -> ConstraintReport:
    """A search by rough values stops short of a constraint, so only a multiplier shows that one is idle."""
    is_known = report.active or not report.satisfied or report.multiplier is not None
    return report if is_known else report._replace(active=None)


def status_of(report: ConstraintReport) -> str:
    if math.isnan(report.value):
        return "undefined"
    return {True: "active", False: "inactive", None: "met"}[report.active] if report.satisfied else "violated"


def nearer_end(report: ConstraintReport) -> float:
    """That of an undefined value is whichever is finite."""
    is_lower = report.value - report.lower < report.upper - report.value or report.upper == math.inf
    return report.lower if is_lower and report.lower > -math.inf else report.upper


def reaches(formulas: Formulas, variables: Sequence[Variable], x: Sequence[float]) -> list[float | None]:
    """Return, for each constraint, the most that negligible moves of the variables change it."""
    moves = [negligible_move(variable, value) for variable, value in zip(variables, x, strict=True)]
    return Derivatives(formulas.tape).reaches(x, moves)[1:]


def reduced_costs(
    formulas: Formulas, variables: Sequence[Variable], x: Sequence[float], multipliers: Sequence[float]
) -> dict[int, float]:
    """Return the change in the optimal objective for a unit added to each variable's bound, where known."""
    slopes = Derivatives(formulas.tape).weighted_gradient(x, [1.0, *(-each for each in multipliers)])
    costs = {}
    for index, (variable, value, slope) in enumerate(zip(variables, x, slopes.tolist(), strict=True)):
        is_held = min(value - variable.lower, variable.upper - value) <= negligible_move(variable, value)
        if not is_held or math.isfinite(slope):
            costs[index] = slope if is_held else 0.0
    return costs


def bound_reached(variable: Variable, value: float) -> str | None:
    """Return "lower" or "upper", except for variables such as binaries that cannot be anywhere else."""
    width = variable.upper - variable.lower
    if width < 1.5 * variable.step or width == 0 or len(variable.values) == 2:
        return None
    move = negligible_move(variable, value)
    return "lower" if value - variable.lower <= move else "upper" if variable.upper - value <= move else None


def free_variables(variables: Sequence[Variable], gaps: Sequence[Gaps], x: Sequence[float]) -> list[int]:
    """Return the numbers of the real variables that are at no bound, nor at the end of a gap."""
    inner_ends = dict(gaps)

    def is_free(j: int, variable: Variable) -> bool:
        room = min(abs(x[j] - end) for end in (variable.lower, variable.upper, *inner_ends.get(j, ())))
        return not (variable.step or variable.values) and room > negligible_move(variable, x[j])

    return [j for j, variable in enumerate(variables) if is_free(j, variable)]


def is_noise(slopes: NDArray[np.float64], changes: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A slope that is tiny among the rest may be so only in its units, but then its change is not tiny."""
    sizes = np.nan_to_num(np.abs([slopes, changes]), posinf=0)
    is_tiny: NDArray[np.bool_] = (sizes <= NOISE * sizes.max(axis=1, keepdims=True, initial=0)).all(axis=0)
    return is_tiny & np.isfinite(slopes)


def scattered(rows: int, columns: int) -> NDArray[np.float64]:
    """Numbers in (-1, 1) that serve as random ones."""
    return np.sin(np.outer(np.arange(1, rows + 1), np.arange(1, columns + 1) ** 1.5))


def _excess(value: float, lower: float, upper: float) -> tuple[float, float]:
    """Return the signed distance beyond the nearer end, and that end. An infinite end excludes nothing."""
    if math.isnan(value):
        return math.nan, 0.0
    below = lower - value if lower > -math.inf else -math.inf
    above = value - upper if upper < math.inf else -math.inf
    return max((below, lower), (above, upper))


def negligible_move(variable: Variable, value: float) -> float:
    if variable.step or variable.values:
        return ROUNDING * abs(value)
    width = variable.upper - variable.lower
    size = min(max(abs(value), 1e-3 * min(width, 1.0)), width)  # a value near 0 says nothing of its scale
    return max(NEARNESS * size, ROUNDING * abs(value))
