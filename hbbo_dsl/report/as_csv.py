"""The CSV of an answer: a row for each run, or for each value of a sweep."""

from collections.abc import Iterable, Sequence

from hbbo_core.result import Result
from hbbo_dsl.report.spreadsheet import csv_bytes
from hbbo_dsl.studies.sweeps import Sweep, active_constraints

FACTS = ("seed", "feasible", "objective", "max_violation", "evaluations", "seconds", "stop", "active")
PROOF = ("bound", "gap", "proved", "nodes", "rigorous")  # last, so that the other columns keep their places


def answer_csv(answer: Result | Sweep) -> bytes:
    names = list(answer.variables)
    if isinstance(answer, Sweep):
        heading = [
            *_distinct([answer.param]),
            *FACTS,
            *_distinct(names),
            *_proof_headings([answer.param, *names]),
        ]
        return csv_bytes([heading, *([value, *_record(result, names)] for value, result in answer)])
    heading = [*FACTS, *_distinct(names), *_proof_headings(names)]
    return csv_bytes([heading, *(_record(run, names) for run in answer.runs)])


def _distinct(names: Iterable[str]) -> list[str]:
    """A variable called `seed` must not hide the column of that name from a reader that goes by names."""
    return [f"{name} (model)" if name in FACTS else name for name in names]


def _proof_headings(names: Sequence[str]) -> list[str]:
    return [f"{name} (proof)" if name in names else name for name in PROOF]


def _record(run: Result, names: Sequence[str]) -> list[object]:
    facts = [run.seed, run.success, run.fun, run.max_violation, run.evaluations, run.seconds, run.stop]
    return [
        *facts,
        "; ".join(active_constraints(run)),
        *map(run.variables.get, names),
        *(getattr(run, name) for name in PROOF),
    ]
