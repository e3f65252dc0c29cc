"""What an answer's reader should know before trusting it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hbbo_core.activity import ConstraintReport, negligible_move, scattered
from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_core.evaluate.program import Formulas
from hbbo_core.methods.dual import Dual
from hbbo_core.problem import Variable
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Tolerances

NOTABLE = 1e3  # negligible moves make a notable one
NOTABLE_SHARE = 1e-3  # which changes a value by about this share of itself
DECISIVE = 0.01  # a rounding error that is this share of what notable moves do decides the value,
LEADING_DIGITS = 1e-6  # if it is also this share of the objective
CLEAR = 2  # standard errors
MOVES = 8
MOST_NAMES = 5  # in one warning
ZERO = 1e-30

NOT_RIGOROUS = "The bound rests on the tolerances of HiGHS."
IN_DOUBT = "the point itself is in doubt, as the warning says"
_OBSTACLES = {
    "work": "",
    "memory": "the open nodes have filled the memory that a proof may use; ask for a wider gap",
    "pole": "a formula has a pole or a 0/0 in the box; bound its divisor or its logarithm away from 0",
    "precision": "rounding keeps the bound from closing in",
    "function": "a Python function cannot be bounded; write its formulas in a .hbp file",
}


def about_the_search(outcome: Outcome, variables: Sequence[Variable]) -> Iterator[str]:
    findings, x = outcome.findings, outcome.x
    for j in findings.runaway:
        yield f"the objective seems unbounded as {variables[j].name} {'grows' if x[j] > 0 else 'falls'}"
    for j in findings.singular:
        pole = x[j] if abs(x[j]) > ZERO else 0
        yield f"the objective seems unbounded as {variables[j].name} nears {pole:.7g}"
    for j in findings.fading:
        yield (
            f"{variables[j].name} runs off toward {'infinity' if x[j] > 0 else 'minus infinity'}, "
            "while the objective only nears a limit; give it a bound"
        )
    if outcome.evaluations > 1 and outcome.undefined - outcome.failures > outcome.evaluations / 4:
        yield (
            f"the objective or a constraint was undefined at {outcome.undefined} of the "
            f"{outcome.evaluations} points tried; tighter bounds may help"
        )


def about_the_calls(
    best: Outcome, outcomes: Sequence[Outcome], reports: Sequence[ConstraintReport]
) -> Iterator[str]:
    if failures := sum(outcome.failures for outcome in outcomes):
        reason = next((f", as with {outcome.failure}" for outcome in outcomes if outcome.failure), "")
        yield f"{failures} of the {sum(outcome.evaluations for outcome in outcomes)} calls failed{reason}"
    if best.errors is None or best.violation == math.inf:
        return
    if best.repeats == 1:
        yield "the function is noisy, and the values are those of one lucky call, which was not repeated"
        return
    yield (
        f"the function is noisy: the values are the means of {best.repeats} calls, "
        f"and the objective has a standard error of {best.errors[0]:.2g}"
    )
    pairs = zip(reports, best.errors[1:].tolist(), strict=True)
    if unsure := [report.name for report, error in pairs if abs(report.slack) < CLEAR * error]:
        yield f"noise leaves {listed(unsure)} in doubt, within {CLEAR} standard errors of the limit"


def about_the_proof(dual: Dual, variables: Sequence[Variable]) -> str:
    if isinstance(dual.obstacle, int):
        return f"{variables[dual.obstacle].name} has no bound; give it one"
    return _OBSTACLES[dual.obstacle]


def about_tolerances(reports: Sequence[ConstraintReport], reaches: Sequence[float | None]) -> Iterator[str]:
    """A stated tolerance has already moved the ends, so it leaves no violation."""
    swamped = [
        report.name
        for report, reach in zip(reports, reaches, strict=True)
        if report.satisfied and report.violation > _notable_change(report, reach)
    ]
    if swamped:
        yield (
            f"the tolerance swamps {listed(swamped)}: the shortfall is small only in these units; "
            "scale the constraint up, or state a smaller tolerance"
        )


def _notable_change(report: ConstraintReport, reach: float | None) -> float:
    end = report.lower if report.value < report.lower else report.upper
    return min(
        NOTABLE_SHARE * abs(end) or math.inf, math.inf if reach is None else NOTABLE * reach or math.inf
    )


def about_rounding(
    outcome: Outcome,
    formulas: Formulas,
    variables: Sequence[Variable],
    reports: Sequence[ConstraintReport],
    tolerances: Tolerances,
) -> Iterator[str]:
    """Errors come from the slopes of each operation, so a step in a formula is never taken for one."""
    if outcome.violation == math.inf or outcome.seems_unbounded:
        return
    error, *errors = Derivatives(formulas.tape).roundings(outcome.x)
    doubtful = {
        k + 1: report.name
        for k, report in enumerate(reports)
        if errors[k] > max(abs(report.slack), tolerances.sizes[report.lower != report.upper])
    }
    if error > max(LEADING_DIGITS * abs(outcome.objective), min(tolerances.sizes)):
        doubtful[0] = "the objective"
    if not doubtful:
        return
    changes = _notable_changes(outcome, formulas, variables)
    noisy = [k for k in sorted(doubtful) if [error, *errors][k] > DECISIVE * changes[k]]
    if noisy:
        yield (
            f"rounding decides {listed([doubtful[k] for k in noisy])}: the value jumps with the last digits "
            "of the variables, so the answer may be wrong; rewrite the formula where it nears 0/0 or cancels"
        )
    if missed := [doubtful[k] for k in doubtful if k and k not in noisy and not reports[k - 1].satisfied]:
        yield (
            f"only rounding keeps {listed(missed)} from being met, since the terms are too large for the "
            "tolerance; scale the constraint down, or state a larger tolerance"
        )


def _notable_changes(outcome: Outcome, formulas: Formulas, variables: Sequence[Variable]) -> list[float]:
    moves = [NOTABLE * negligible_move(*pair) for pair in zip(variables, outcome.x.tolist(), strict=True)]
    changes = np.abs(formulas.evaluator()(outcome.x + scattered(MOVES, len(moves)) * moves) - outcome.outputs)
    largest: list[float] = np.where(np.isfinite(changes), changes, 0).max(axis=0).tolist()
    return largest


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMES:,} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + more
