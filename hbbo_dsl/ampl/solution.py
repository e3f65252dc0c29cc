"""Result to `.sol`, in the text form that the AMPL Solver Library writes and every modelling system reads."""

import math

from hbbo_core.result import Result
from hbbo_core.support.version import __version__
from hbbo_dsl.ampl.header import Header
from hbbo_dsl.syntax.diagnostics import printable

# Modelling systems go by the hundreds of a result code.
SOLVED, INFEASIBLE, UNBOUNDED, FAILURE = 0, 200, 300, 500
LIMIT_FEASIBLE, LIMIT_INFEASIBLE = 400, 470
_LIMITS = {"interrupted": 1, "time_limit": 2, "max_evaluations": 3}
_MOST_NAMES = 10


def solution_text(result: Result, header: Header) -> str:
    duals = _duals(result)
    # A bound tolerance is announced by a count of options that is too large by two.
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    numbers = [
        len(header.options) + 2 * len(tolerance),
        *header.options,
        *(header.constraints, len(duals), header.variables, len(result.x)),
        *tolerance,
        *duals,
        *result.x.tolist(),
    ]
    return "\n".join(
        [message(result), "", "Options", *map(repr, numbers), f"objno 0 {result_code(result)}\n"]
    )


def result_code(result: Result) -> int:
    if result.stop in _LIMITS:
        return (LIMIT_FEASIBLE if result.success else LIMIT_INFEASIBLE) + _LIMITS[result.stop]
    if result.success:
        return UNBOUNDED if result._best.findings.runaway else SOLVED
    return FAILURE if math.isnan(result.fun) else INFEASIBLE


def message(result: Result) -> str:
    """Return lines of which none is blank, since a blank line ends the message."""
    lines = [f"hbbo {__version__}: {result.message}"]
    if result.success:
        lines.append(f"Objective {result.fun:.10g}; optimality is not proved.")
    else:
        lines.append("Infeasibility is not proved.")
    if conflict := result.conflict:
        more = ", ..." if len(conflict) > _MOST_NAMES else "."
        lines.append(f"Constraints to blame: {', '.join(conflict[:_MOST_NAMES])}{more}")
    lines += [f"Warning: {warning}." for warning in result.warnings[:_MOST_NAMES]]
    lines.append(f"{result.nfev:,} evaluations, method {result.method}, seed {result.seed}.")
    return "\n".join(map(printable, lines))


def _duals(result: Result) -> list[float]:
    """AMPL's dual is our multiplier. Where the method found none, zeros would mislead, so none is written."""
    active = [report for report in result.constraints if report.active]
    if not result.success or (active and all(report.multiplier is None for report in active)):
        return []
    return [report.multiplier or 0.0 for report in result.constraints]
