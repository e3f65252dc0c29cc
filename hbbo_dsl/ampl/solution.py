"""Result to `.sol`, in the text form that the AMPL Solver Library writes and every modelling system reads."""

import math

from hbbo_core.activity import reduced_costs
from hbbo_core.evaluate.program import Formulas
from hbbo_core.result import Result
from hbbo_core.support.version import __version__
from hbbo_dsl.ampl.header import Header
from hbbo_dsl.syntax.diagnostics import printable

# Modelling systems go by the hundreds of a result code.
SOLVED, INFEASIBLE, UNBOUNDED, FAILURE = 0, 200, 300, 500
LIMIT_FEASIBLE, LIMIT_INFEASIBLE = 400, 470
_LIMITS = {"interrupted": 1, "time_limit": 2, "max_evaluations": 3}
_MOST_NAMES = 10
_REAL_SUFFIX_OF_VARIABLES = 4


def solution_text(result: Result, header: Header, has_own_rc: bool) -> str:
    """AMPL works out `rc` from the duals by itself, and is not sent a suffix of that name."""
    duals = _duals(result)[: header.constraints]  # the rest are those of ordered sets
    suffixes = _bound_duals(result) if header.wants_suffixes else {}
    if has_own_rc:
        suffixes.pop("rc", None)
    text = _layout(header, message(result), result_code(result), duals, result.x.tolist())
    for name, values in suffixes.items():
        if values:
            text += f"suffix {_REAL_SUFFIX_OF_VARIABLES} {len(values)} {len(name) + 1} 0 0\n{name}\n"
            text += "".join(f"{index} {value!r}\n" for index, value in values.items())
    return text


def infeasible_text(verdict: str, header: Header) -> str:
    return _layout(header, verdict, INFEASIBLE, [], [])


def infeasible_message(cause: str) -> str:
    return printable(f"hbbo {__version__}: The model is infeasible; {cause}.")


def _layout(header: Header, verdict: str, code: int, duals: list[float], x: list[float]) -> str:
    # A bound tolerance is announced by a count of options that is too large by two.
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    numbers = [
        len(header.options) + 2 * len(tolerance),
        *header.options,
        *(header.constraints, len(duals), header.variables, len(x)),
        *tolerance,
        *duals,
        *x,
    ]
    return "\n".join([verdict, "", "Options", *map(repr, numbers), f"objno 0 {code}\n"])


def result_code(result: Result) -> int:
    if result.stop in _LIMITS:
        return (LIMIT_FEASIBLE if result.success else LIMIT_INFEASIBLE) + _LIMITS[result.stop]
    if result.success:
        return UNBOUNDED if result._best.seems_unbounded else SOLVED
    return FAILURE if math.isnan(result.fun) else INFEASIBLE


def message(result: Result) -> str:
    """Return lines of which none is blank, since a blank line ends the message."""
    lines = [f"hbbo {__version__}: {result.message}"]
    if result.success:
        bound = "" if result.bound is None else f", bound {result.bound!r}"
        lines.append(
            f"Objective {result.fun:.10g}{bound}{'' if result.proved else '; optimality is not proved'}."
        )
    elif not result.proved:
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


def _bound_duals(result: Result) -> dict[str, dict[int, float]]:
    """Pyomo reads reduced costs as `rc`. JuMP reads those of each bound, under the names that Ipopt gave."""
    is_priced = all(report.multiplier is not None for report in result.constraints if report.active)
    if not (result_code(result) == SOLVED and is_priced and isinstance(result._functions, Formulas)):
        return {}
    costs = reduced_costs(result._functions, result._variables, result.x.tolist(), _duals(result))
    sign = -1 if result.sense == "maximize" else 1
    return {
        "rc": costs,
        "ipopt_zL_out": {index: cost if sign * cost > 0 else 0.0 for index, cost in costs.items()},
        "ipopt_zU_out": {index: cost if sign * cost < 0 else 0.0 for index, cost in costs.items()},
    }
