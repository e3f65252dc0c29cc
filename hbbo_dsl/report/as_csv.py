"""The CSV of an answer: a row for each run, each value of a sweep, cell of a grid or point of a front."""

from collections.abc import Iterable, Sequence

from hbbo_core.result import Result
from hbbo_dsl.report.spreadsheet import csv_bytes
from hbbo_dsl.report.sweep_tables import cases
from hbbo_dsl.studies.grids import Grid
from hbbo_dsl.studies.sweeps import Sweep, active_constraints

FACTS = ("seed", "feasible", "objective", "max_violation", "evaluations", "seconds", "stop", "active")
PROOF = ("bound", "gap", "proved", "nodes", "rigorous")  # later, so that the other columns keep their places


def answer_csv(answer: Result | Sweep | Grid) -> bytes:
    if isinstance(answer, Result) and answer._trade_off:
        return _front_csv(answer)
    params, rows = ((), [((), run) for run in answer.runs]) if isinstance(answer, Result) else cases(answer)
    names, shown = list(answer.variables), list(answer.shown)
    heading = [*_distinct(params), *FACTS, *_distinct(names), *_apart(PROOF, [*params, *names], "proof")]
    heading += _apart(shown, heading, "shown")
    return csv_bytes([heading, *([*values, *_record(run, names, shown)] for values, run in rows)])


def _front_csv(result: Result) -> bytes:
    """With nothing feasible, there is only the heading."""
    heading = [*result.objectives, *_apart(result.variables, result.objectives, "variable")]
    heading += _apart(result.shown, [*heading, *result.variables], "shown")
    rows = (
        [*each.objectives.values(), *each.variables.values(), *each.shown.values()] for each in result._points
    )
    return csv_bytes([heading, *rows])


def _distinct(names: Iterable[str]) -> list[str]:
    """A variable called `seed` must not hide the column of that name from a reader that goes by names."""
    return _apart(names, FACTS, "model")


def _apart(names: Iterable[str], others: Iterable[str], mark: str) -> list[str]:
    taken = set(others)
    return [f"{name} ({mark})" if name in taken else name for name in names]


def _record(run: Result, names: Sequence[str], shown: Sequence[str]) -> list[object]:
    facts = [run.seed, run.success, run.fun, run.max_violation, run.evaluations, run.seconds, run.stop]
    return [
        *facts,
        "; ".join(active_constraints(run)),
        *map(run.variables.get, names),
        *(getattr(run, name) for name in PROOF),
        *map(run.shown.get, shown),
    ]
