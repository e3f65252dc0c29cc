"""What a checkpoint holds of one run, and its form in the file.

    outcome       the best point so far: the fields of Outcome and of its Findings. `dual` has the bound on
                  the cost and the resolution as `figures`, then `nodes`, `obstacle` and `is_rigorous`.
    state         the method's arrays between two steps, or null at the start and once the run has finished,
                  unless by its budget. `calls` is a Python function's memo. In every release, `work` is the
                  work done and `tally` begins with the evaluations.
    state_number  the method's, which says what the other arrays mean. They are restored only if it and their
                  shapes are this release's.
    proof         the proof's arrays, or null. The open nodes are in `heap` and `stack`; if `layout` is not
                  this release's, only the bound is kept. The master and the parts beside it have theirs here
                  too, which are left out if `late` is not this release's.
    journals      for Python functions, the calls since that state: `values` and `slopes`, each row a point
                  followed by its answer. A resumed run repeats its steps and asks for the same points, so
                  these answer in place of the function until they are used up.

A key that an earlier release did not write takes the default of its field, here or in Findings.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hbbo_core.blackbox.journal import Journal
from hbbo_core.evaluate.run import STOPS
from hbbo_core.methods.dual import OBSTACLES, Dual
from hbbo_core.methods.search import Findings
from hbbo_core.problem import Problem
from hbbo_core.runs.identity import is_legal
from hbbo_core.runs.outcome import COUNTS, Outcome
from hbbo_core.runs.task import Task

Arrays = Mapping[str, NDArray[Any]]
_Value = TypeVar("_Value")


class Record(NamedTuple):
    outcome: Outcome | None = None  # the best point and the counts, which every release can read
    state: Arrays | None = None  # the search between two steps; None at its start and once it is final
    journals: Mapping[str, Journal | NDArray[np.float64]] = {}  # the calls made since then
    state_number: int = 1  # the method's, which says what the state and the journals are good for
    proof: Arrays | None = None  # the open nodes, which outlast the search


def write_record(record: Record) -> dict[str, Any]:
    return {
        "outcome": None if record.outcome is None else _write_outcome(record.outcome),
        "state": record.state,
        "state_number": record.state_number,
        "proof": record.proof,
        "journals": {
            name: journal.table() if isinstance(journal, Journal) else journal
            for name, journal in record.journals.items()
        },
    }


def read_record(entry: dict[str, Any], task: Task) -> Record:
    """Raises ValueError, TypeError, KeyError or AttributeError for an entry that we cannot have written."""
    entry = Record()._asdict() | entry
    outcome = None if entry["outcome"] is None else _read_outcome(entry["outcome"], task)
    state, proof = (
        None
        if entry[key] is None
        else {name: _checked(array, np.ndarray) for name, array in entry[key].items()}
        for key in ("state", "proof")
    )
    journals = {name: _doubles(table) for name, table in entry["journals"].items()}
    return Record(outcome, state, journals, _checked(entry["state_number"], int), proof)


def _write_outcome(outcome: Outcome) -> dict[str, Any]:
    fields = outcome._asdict()
    findings = fields.pop("findings")
    dual = findings.dual and {
        "figures": np.array([findings.dual.bound, findings.dual.resolution]),
        "nodes": findings.dual.nodes,
        "obstacle": findings.dual.obstacle,
        "is_rigorous": findings.dual.is_rigorous,
    }
    return {**fields, **findings._asdict(), "dual": dual}


def _read_outcome(entry: dict[str, Any], task: Task) -> Outcome:
    problem = task.problem
    x, outputs, history = (_doubles(entry[name]) for name in ("x", "outputs", "history"))
    if not is_legal(problem, x) or outputs.shape != (len(problem._rows) + 1,) or history.shape[1:] != (3,):
        raise ValueError("a run's best point does not fit the problem")
    counts = [_checked(entry[name], int) for name in COUNTS]
    seconds = _checked(entry["seconds"], float)
    if (
        entry["seed"] != task.seed
        or entry["stop"] not in STOPS
        or not all(0 <= count < 2**62 for count in counts)
        or not 0 <= seconds < math.inf
    ):
        raise ValueError("a run's seed, stop or counts are impossible")
    evaluator = _checked(entry["evaluator"], str)
    findings = _read_findings(Findings()._asdict() | entry, task)
    outcome = Outcome(task.seed, evaluator, entry["stop"], seconds, *counts, x, outputs, history, findings)  # type: ignore[call-arg,arg-type]
    outcome = outcome._replace(**_read_calling(Outcome._field_defaults | entry, problem))
    if problem._objectives:
        outcome = outcome._replace(front=_read_front(entry["front"], problem))
    if not outcome.violation >= 0 or (outcome.violation < math.inf and not math.isfinite(outcome.objective)):
        raise ValueError("a run's best point has no proper grade")
    return outcome


def _read_calling(entry: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """Return the fields that only a black box's outcome has."""
    errors, calls = (None if entry[name] is None else _doubles(entry[name]) for name in ("errors", "calls"))
    repeats, failures = (_checked(entry[name], int) for name in ("repeats", "failures"))
    width = len(problem._rows) + 1
    if not (
        0 <= failures < 2**62
        and (repeats == 0 if errors is None else repeats > 0 and errors.shape == (width,))
        and (calls is None or calls.shape[1:] == (len(problem.variables) + width,))
    ):
        raise ValueError("a run's calls do not fit the problem")
    failure = _checked(entry["failure"], str)
    return {"repeats": repeats, "errors": errors, "failures": failures, "failure": failure, "calls": calls}


def _read_front(array: Any, problem: Problem) -> NDArray[np.float64]:
    front, count = _doubles(array), len(problem.variables)
    if not (
        front.shape[1:] == (count + 1 + len(problem._rows),)
        and np.isfinite(front[:, count:][:, problem._objective_outputs]).all()
        and all(is_legal(problem, row[:count]) for row in front)
    ):
        raise ValueError("a run's front does not fit the problem")
    return front


def _read_findings(entry: dict[str, Any], task: Task) -> Findings:
    variable_count, constraint_count = len(task.problem.variables), len(task.problem._rows)
    multipliers = None if entry["multipliers"] is None else _doubles(entry["multipliers"])
    if multipliers is not None and multipliers.shape != (constraint_count,):
        raise ValueError("a run's multipliers do not fit the problem")
    population = None if entry["population"] is None else _doubles(entry["population"])
    if population is not None and population.shape[1:] != (variable_count,):
        raise ValueError("a run's population does not fit the problem")
    return Findings(
        multipliers=multipliers,
        conflict=None if entry["conflict"] is None else _indices(entry["conflict"], constraint_count),
        rounds=None if entry["rounds"] is None else _checked(entry["rounds"], int),
        rounds_at_best=None if entry["rounds_at_best"] is None else _checked(entry["rounds_at_best"], int),
        runaway=_indices(entry["runaway"], variable_count),
        singular=_indices(entry["singular"], variable_count),
        fading=_indices(entry["fading"], variable_count),
        dual=None if entry["dual"] is None else _read_dual(entry["dual"], task),
        population=population,
        is_rough=_checked(entry["is_rough"], bool),
    )


def _read_dual(entry: dict[str, Any], task: Task) -> Dual:
    """The gap is the one that is asked for now."""
    (bound, resolution), obstacle = _doubles(entry["figures"]).tolist(), entry["obstacle"]
    if math.isnan(bound) or not resolution >= 0 or _checked(entry["nodes"], int) < 0:
        raise ValueError("a run's bound is impossible")
    if obstacle not in OBSTACLES:
        _indices([obstacle], len(task.problem.variables))
    is_rigorous = _checked(entry.get("is_rigorous", True), bool)
    return Dual(float(bound), task.plan.proving.gap, float(resolution), entry["nodes"], obstacle, is_rigorous)


def _indices(values: Any, count: int) -> tuple[int, ...]:
    if not all(0 <= _checked(index, int) < count for index in values):
        raise ValueError("an index is out of range")
    return tuple(values)


def _doubles(array: Any) -> NDArray[np.float64]:
    if _checked(array, np.ndarray).dtype != "<f8":
        raise ValueError("an array has the wrong element type")
    return np.array(array, float)


def _checked(value: Any, kind: type[_Value]) -> _Value:
    if type(value) is not kind:
        raise TypeError(f"expected {kind.__name__}, not {type(value).__name__}")
    return value
