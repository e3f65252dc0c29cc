"""What the residuals of a least-squares fit say of its variables: the covariance s²(JᵀJ)⁻¹."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.activity import ConstraintReport
from hbbo_core.cautions import listed
from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_core.evaluate.program import Formulas

SINGULAR = 1e-12  # a singular value that is this share of the largest is only rounding
INVOLVED = 1e-3  # the part that a variable has in a direction which the data do not determine
MOST_FREE, MOST_SLOPES = 1000, 5e7  # beyond these the dense Jacobian takes too long


class Fit(NamedTuple):
    """`errors` and `correlation` leave out the variables that have none."""

    points: int
    freedom: int  # the points, less the free variables
    deviation: float  # s; NaN without freedom
    residuals: NDArray[np.float64]
    errors: dict[str, float]
    correlation: dict[str, dict[str, float]]


def fit_at(
    residuals: Formulas, x: NDArray[np.float64], free: Mapping[str, int], reports: Sequence[ConstraintReport]
) -> tuple[Fit, str]:
    """Also return why there are no errors, or nothing. `free` has the free variables' numbers by name."""
    values = residuals.tape.row_values(x)[residuals.program.outputs]
    freedom = len(values) - len(free)
    deviation = math.hypot(*values.tolist()) / math.sqrt(freedom) if freedom > 0 else math.nan
    fit = Fit(len(values), freedom, deviation, values, {}, {})
    if not free or not np.isfinite(values).all():
        return fit, ""
    if obstacle := _obstacle(fit, len(free), reports):
        return fit, obstacle
    return _with_errors(fit, list(free), Derivatives(residuals.tape).jacobian(x, list(free.values())))


def _obstacle(fit: Fit, free: int, reports: Sequence[ConstraintReport]) -> str:
    if fit.freedom <= 0:
        return f"it needs more points than free variables, and has {fit.points:,} for {free:,}"
    if unmet := [report.name for report in reports if not report.satisfied]:
        return f"the point does not meet {listed(unmet)}"
    if active := [report.name for report in reports if report.active]:
        return f"the answer is held by {listed(active)}, and not by the data alone"
    if free > MOST_FREE or fit.points * free > MOST_SLOPES:
        return f"{free:,} free variables and {fit.points:,} points are too many"
    return ""


def _with_errors(fit: Fit, names: Sequence[str], slopes: NDArray[np.float64]) -> tuple[Fit, str]:
    """The SVD of the scaled Jacobian keeps the digits that forming JᵀJ would lose."""
    if not np.isfinite(slopes).all():
        return fit, "a residual has no finite slope at the answer"
    scales = np.abs(slopes).max(axis=0)
    _, sizes, directions = np.linalg.svd(slopes / np.where(scales, scales, 1), full_matrices=False)
    if len(blind := directions[sizes <= SINGULAR * sizes[0]]):
        loose = [names[j] for j in np.flatnonzero(np.abs(blind).max(axis=0) > INVOLVED).tolist()]
        return fit, f"the data do not determine {listed(loose)}; hold one, or take it out of the model"
    factor = directions.T / sizes
    spreads = np.linalg.norm(factor, axis=1)
    factor /= spreads[:, np.newaxis]
    correlation = np.clip(factor @ factor.T, -1, 1)
    np.fill_diagonal(correlation, 1)

    def by_name(values: NDArray[np.float64]) -> dict[str, float]:
        return dict(zip(names, values.tolist(), strict=True))

    rows = dict(zip(names, map(by_name, correlation), strict=True))
    return fit._replace(errors=by_name(fit.deviation * spreads / scales), correlation=rows), ""
