"""Saves a campaign as it goes, and resumes it. docs/checkpoints.md describes the file.

A search is only ever resumed from a snapshot taken between two steps, so however it was stopped, it
repeats exactly what it did after that snapshot and then carries on.
"""

import os
import stat
import threading
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hbbo_core.blackbox.evaluator import BlackBoxEvaluator
from hbbo_core.blackbox.journal import Journal
from hbbo_core.methods.search import Findings, Search
from hbbo_core.problem import Problem
from hbbo_core.runs import archive, identity
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.record import Arrays, Record, read_record, write_record
from hbbo_core.runs.task import Task
from hbbo_core.runs.termination import deferred_termination
from hbbo_core.support.errors import CheckpointError
from hbbo_core.support.files import write_atomically
from hbbo_core.support.version import __version__

SECONDS_BETWEEN_SAVES = 0.5
SECONDS_BETWEEN_SNAPSHOTS = 0.01
SHARE_OF_TIME = 0.02  # the most that saves, and snapshots, may take: slow ones are spaced further apart

_MALFORMED = (ValueError, TypeError, LookupError, AttributeError)


class Checkpoint:
    """Opening a file checks all of it, and nothing is written until it has passed."""

    def __init__(self, path: str | os.PathLike[str], tasks: Sequence[Task]) -> None:
        self._path, self._tasks = _checked_path(path), tasks
        self._settings = identity.settings_of(tasks)
        self._problems = {problem: identity.describe(problem) for problem in _distinct_problems(tasks)}
        self._records: list[Record | None] = [None] * len(tasks)
        self._earlier_seconds: dict[int, float] = {}
        self._saving = threading.Lock()
        self._next_save = 0.0
        self.seconds_between_snapshots = SECONDS_BETWEEN_SNAPSHOTS
        if (document := _read(self._path)) is not None:
            self._adopt(document)

    def final_outcomes(self) -> list[Outcome | None]:
        outcomes = (record and record.outcome for record in self._records)
        return [outcome if outcome and outcome.is_final else None for outcome in outcomes]

    def restore(self, index: int, search: Search) -> None:
        """Bring a new search to where its run was left."""
        outcome, state, tables = self._records[index] or Record(None)
        self._earlier_seconds[index] = 0.0 if outcome is None else outcome.seconds
        journals = _load(search, self._tasks[index], state, tables)
        self._records[index] = Record(outcome, state, journals)
        if outcome is not None and state is not None and not _fits(state, search):
            warnings.warn(
                f"the checkpoint {self._path} is from another release of hbbo, whose search differs: "
                "an unfinished run starts again, and keeps its best point",
                stacklevel=1,
            )
            search.run.grade(outcome.x[None])

    def snapshot(self, index: int, search: Search) -> None:
        started = time.monotonic()
        outcome = self._timed(index, Outcome.of(search.run, self._tasks[index].seed, Findings()))
        state = {name: array.copy() for name, array in search.arrays().items()}
        journals = _journals(search)
        journals.update({name: journal.successor() for name, journal in journals.items()})
        self._records[index] = Record(outcome if outcome.evaluations else None, state, dict(journals))
        self.seconds_between_snapshots = _spacing(started, SECONDS_BETWEEN_SNAPSHOTS)

    def record(self, index: int, outcome: Outcome) -> Outcome:
        """Note how a run has stopped, and return that with the seconds of earlier processes added."""
        outcome = self._timed(index, outcome)
        latest = self._records[index]
        self._records[index] = (
            Record(outcome) if outcome.is_final or not latest else latest._replace(outcome=outcome)
        )
        return outcome

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Save at the start, which shows that the file can be written, and however the work ends."""
        if all(self.final_outcomes()):
            yield
            return
        try:
            self._save()
        except OSError as error:
            raise CheckpointError(f"cannot write the checkpoint {self._path}: {error.strerror}") from None
        with deferred_termination():
            try:
                yield
            finally:
                self._save_or_warn()

    def save_if_due(self) -> None:
        if time.monotonic() >= self._next_save and not self._saving.locked():
            self._save_or_warn()

    def _timed(self, index: int, outcome: Outcome) -> Outcome:
        return outcome._replace(seconds=outcome.seconds + self._earlier_seconds.get(index, 0.0))

    def _save_or_warn(self) -> None:
        """A full disk must not end a search that is going well."""
        try:
            self._save()
        except OSError as error:
            warnings.warn(f"cannot write the checkpoint {self._path}: {error.strerror}", stacklevel=1)

    def _save(self) -> None:
        with self._saving:
            started = time.monotonic()
            try:
                write_atomically(self._path, archive.encode(self._document()))
            finally:
                self._next_save = time.monotonic() + _spacing(started, SECONDS_BETWEEN_SAVES)

    def _document(self) -> dict[str, Any]:
        runs = [record and write_record(record) for record in self._records[:]]
        outcome = next(filter(None, self.final_outcomes()), None)
        problems = [
            {"witnesses": identity.called_witness(problem, outcome), **description}
            for problem, description in self._problems.items()
        ]
        return {"release": __version__, "settings": self._settings, "problems": problems, "runs": runs}

    def _adopt(self, document: Any) -> None:
        with _refusing_damage(self._path):
            self._check_settings(document["settings"], document["release"] == __version__)
            if len(document["problems"]) != len(self._problems):
                raise _refusal(self._path, "holds another number of problems")
            saved = dict(zip(self._problems, document["problems"], strict=True))
            for problem, current in self._problems.items():
                self._check_problem(identity.difference(saved[problem], problem, current))
            self._read_records(document["runs"])
        # Last, and outside the guard: this calls the user's functions, whose errors are their own.
        self._check_functions({problem: description["witnesses"] for problem, description in saved.items()})

    def _read_records(self, entries: Any) -> None:
        pairs = zip(entries, self._tasks, strict=True)
        self._records = [None if entry is None else read_record(entry, task) for entry, task in pairs]
        for record, task in zip(self._records, self._tasks, strict=True):
            if record is not None and (record.state is not None or record.journals):
                _load(task.start(), task, record.state, record.journals)  # a trial, which may raise

    def _check_functions(self, witnesses: dict[Problem, Any]) -> None:
        outcomes = defaultdict(list)
        for record, task in zip(self._records, self._tasks, strict=True):
            if record is not None and record.outcome is not None:
                outcomes[task.problem].append(record.outcome)
        for problem, saved in witnesses.items():
            if saved is not None:
                if not identity.gives_values(problem, saved, outcomes[problem]):
                    self._check_problem("its functions have other values")
                self._problems[problem]["witnesses"] = saved

    def _check_problem(self, difference: str | None) -> None:
        if difference is not None:
            raise _refusal(self._path, f"is from another problem ({difference})")

    def _check_settings(self, saved: dict[str, str], is_same_release: bool) -> None:
        for name, value in self._settings.items():
            if saved.get(name) != value and (name in saved or is_same_release):  # a release may add options
                was = str(saved.get(name))[:40]
                raise _refusal(
                    self._path, f"was made with other settings ({name} was {was!r}, not {value!r})"
                )


def saved_witness(path: str | os.PathLike[str], problem: Problem) -> NDArray[np.float64] | None:
    """Return the point at which opening the checkpoint will call a black box, if there is one."""
    document = _read(_checked_path(path))
    with suppress(*_MALFORMED):  # opening it will say what is wrong
        point: NDArray[np.float64] = document["problems"][0]["witnesses"]["points"][0]
        if identity.is_legal(problem, point):
            return np.array(point, float)
    return None


def _distinct_problems(tasks: Sequence[Task]) -> list[Problem]:
    return list(dict.fromkeys(task.problem for task in tasks))


def _checked_path(path: Any) -> str:
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path):
        raise CheckpointError(f"checkpoint must be the path of a file, not {path!r}")
    return os.path.abspath(path)  # the user's function may change the working folder


def _read(path: str) -> Any:
    """Return the document, or None if there is no file yet."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise CheckpointError(f"the checkpoint {path} is not an ordinary file")
        with open(path, "rb") as stream:
            data = stream.read(64)
            data += stream.read() if data.startswith(archive.SIGNATURE) else b""
    except FileNotFoundError:
        return None
    except OSError as error:
        raise CheckpointError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    try:
        return archive.decode(data)
    except CheckpointError as fault:
        raise _refusal(path, str(fault)) from None


def _refusal(path: str, fault: str) -> CheckpointError:
    return CheckpointError(
        f"{path} {fault}, and was left as it is; to start afresh, remove it or name another"
    )


@contextmanager
def _refusing_damage(path: str) -> Iterator[None]:
    try:
        yield
    except CheckpointError:
        raise
    except _MALFORMED as error:
        raise _refusal(path, f"is damaged ({type(error).__name__}: {error!s:.100})") from None


def _load(search: Search, task: Task, state: Arrays | None, tables: Any) -> dict[str, Journal]:
    """Write a saved state, if it fits, into a new search, and return the journals that it now keeps."""
    if state is not None and _fits(state, search):
        for name, array in search.arrays().items():
            array[...] = state[name]
        search.check_restored()
        # The state's best point may become the answer, so it must pass for a saved outcome.
        read_record(write_record(Record(Outcome.of(search.run, task.seed, Findings()))), task)
    if isinstance(search.run.evaluator, BlackBoxEvaluator):
        search.run.evaluator.calls.keep_journals()
    journals = _journals(search)
    for name, journal in journals.items():
        if name in tables:
            journal.load(tables[name])
    return dict(journals)


def _fits(state: Arrays, search: Search) -> bool:
    def form(arrays: Arrays) -> dict[str, object]:
        return {name: (array.shape, array.dtype.name) for name, array in arrays.items()}

    return form(state) == form(search.arrays())


def _journals(search: Search) -> dict[str, Journal]:
    evaluator = search.run.evaluator
    return evaluator.calls.journals if isinstance(evaluator, BlackBoxEvaluator) else {}


def _spacing(started: float, least: float) -> float:
    return max(least, (time.monotonic() - started) / SHARE_OF_TIME)
