"""The file that a campaign is saved to as it goes, and resumed from. docs/checkpoints.md has the promises.

The keys of its document, in the container of archive.py:

    release      the version of hbbo that wrote the file
    settings     the method, the first seed, the number of runs, the caps, the tolerances and the method's
                 options, as text
    problems     for each:
      frame      a SHA-256 of the sense, the variables, the constraints' ends, and `minimize`'s linear
                 constraints
      code       for formulas, a digest of the operations,
      numbers    and one of the constants, which must match if `code` does
      witnesses  `points` and their `values`, which the problem must reproduce to 1e-9: 16 for formulas, one
                 for functions. Formulas must reproduce each run's best point too.
    runs         for each, what record.py says, or null if it has not begun
"""

import math
import os
import threading
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hbbo_core.problem import Problem
from hbbo_core.runs import archive, identity
from hbbo_core.runs.bookmark import Bookmark, spacing
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.record import read_record, write_record
from hbbo_core.runs.task import Task, make_plan
from hbbo_core.support.errors import CheckpointError
from hbbo_core.support.files import claimed, companion
from hbbo_core.support.version import __version__

SECONDS_BETWEEN_SAVES = 0.5


class Checkpoint:
    """Opening a file checks all of it, and nothing is written until it has passed."""

    def __init__(self, path: str | os.PathLike[str], tasks: Sequence[Task]) -> None:
        self._path, self._tasks = archive.checked_path(path), tasks
        self._settings = identity.settings_of(tasks[0], len(tasks))
        self._problems = {problem: identity.describe(problem) for problem in _distinct_problems(tasks)}
        self.bookmarks = [Bookmark() for _ in tasks]
        self._saving = threading.Lock()
        self._next_save = 0.0

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Open the file. Save at the start, which shows that it can be written, and however the work ends."""
        with ExitStack() as stack:
            is_taken = False
            try:
                stack.enter_context(claimed(companion(self._path, "lock")))
            except OSError as error:  # in a folder that is read-only, a finished search can still be read
                is_taken = isinstance(error, BlockingIOError)
            self._open(is_taken)
            if not self._is_finished():
                self._save()
                stack.callback(self._warn_of_stalls)
                stack.callback(self._save_or_warn)
            yield

    def save_if_due(self) -> None:
        if time.monotonic() >= self._next_save and not self._saving.locked():
            self._save_or_warn()

    def _outcomes(self) -> Iterator[Outcome | None]:
        return (bookmark.record and bookmark.record.outcome for bookmark in self.bookmarks)

    def _is_finished(self) -> bool:
        return all(bookmark.earlier and bookmark.earlier.is_final for bookmark in self.bookmarks)

    def _warn_of_stalls(self) -> None:
        if any(bookmark.has_stalled for bookmark in self.bookmarks):
            warnings.warn(
                f"the time limit is too short for the search's next step, so a run in the checkpoint "
                f"{self._path} has not advanced",
                stacklevel=1,
            )

    def _save_or_warn(self) -> None:
        """A full disk must not end a search that is going well."""
        try:
            self._save()
        except CheckpointError as error:
            warnings.warn(str(error), stacklevel=1)

    def _save(self) -> None:
        with self._saving:
            started = time.monotonic()
            try:
                archive.write(self._path, self._document())
            finally:
                self._next_save = time.monotonic() + spacing(started, SECONDS_BETWEEN_SAVES)

    def _document(self) -> dict[str, Any]:
        runs = [bookmark.record and write_record(bookmark.record) for bookmark in self.bookmarks]
        outcome = next(filter(None, self._outcomes()), None)
        problems = [
            {"witnesses": identity.called_witness(problem, outcome), **description}
            for problem, description in self._problems.items()
        ]
        return {"release": __version__, "settings": self._settings, "problems": problems, "runs": runs}

    def _open(self, is_taken: bool) -> None:
        saved: dict[Problem, Any] = {}
        if (document := archive.read(self._path)) is not None:
            with archive.refusing_damage(self._path):
                saved = self._adopt(document)
        if is_taken and not self._is_finished():
            raise archive.in_use(self._path)
        with archive.refusing_damage(self._path):
            has_lost_state = self._try_restoring()
        self._check_functions(saved)  # outside the guard: the errors of the user's functions are their own
        if has_lost_state:
            warnings.warn(
                f"the checkpoint {self._path} is from another release of hbbo, whose search differs: "
                "each unfinished run keeps its counts and its history, and goes on from its best point",
                stacklevel=1,
            )

    def _adopt(self, document: Any) -> dict[Problem, Any]:
        """Return each problem's witnesses."""
        if "optimizer" in document:
            raise archive.refusal(self._path, "belongs to an Optimizer")
        self._check_settings(document["settings"])
        if len(document["problems"]) != len(self._problems):
            raise archive.refusal(self._path, "holds another number of problems")
        saved = dict(zip(self._problems, document["problems"], strict=True))
        for problem, current in self._problems.items():
            self._check_problem(identity.difference(saved[problem], problem, current))
        pairs = zip(document["runs"], self._tasks, strict=True)
        self.bookmarks = [
            Bookmark(None if entry is None else read_record(entry, task)) for entry, task in pairs
        ]
        for bookmark, task in zip(self.bookmarks, self._tasks, strict=True):
            bookmark.reopen(task)
        return {problem: description["witnesses"] for problem, description in saved.items()}

    def _try_restoring(self) -> bool:
        """Rehearse each unfinished run's return, and tell whether any loses its method's state."""
        has_lost_state = False
        for bookmark, task in zip(self.bookmarks, self._tasks, strict=True):
            if bookmark.record and not (bookmark.earlier and bookmark.earlier.is_final):
                trial = Bookmark(bookmark.record)
                trial.restore(task, task.start())
                has_lost_state |= trial.has_lost_state
        return has_lost_state

    def _check_functions(self, witnesses: dict[Problem, Any]) -> None:
        outcomes = defaultdict(list)
        for outcome, task in zip(self._outcomes(), self._tasks, strict=True):
            if outcome is not None:
                outcomes[task.problem].append(outcome)
        for problem, saved in witnesses.items():
            if saved is not None:
                if not identity.gives_values(problem, saved, outcomes[problem]):
                    self._check_problem("its functions have other values")
                self._problems[problem]["witnesses"] = saved

    def _check_problem(self, difference: str | None) -> None:
        if difference is not None:
            raise archive.refusal(self._path, f"is from another problem ({difference})")

    def _check_settings(self, saved: dict[str, str]) -> None:
        """A setting that an earlier release did not know was at its default."""
        first = self._tasks[0]
        defaults = identity.settings_of(first._replace(plan=make_plan(first.problem, first.plan.method)), 1)
        budget = first.plan.max_evaluations or math.inf
        for name, value in self._settings.items():
            was = saved.get(name, defaults[name])
            has_grown = name == "max_evaluations" and was != "None" and int(was) <= budget
            if was != value and not has_grown:
                difference = f"{name} was {str(was)[:40]!r}, not {value!r}"
                raise archive.refusal(self._path, f"was made with other settings ({difference})")


def saved_witness(path: str | os.PathLike[str], problem: Problem) -> NDArray[np.float64] | None:
    """Return the point at which opening the checkpoint will call a black box, if there is one."""
    document = archive.read(archive.checked_path(path))
    with suppress(*archive.MALFORMED):  # opening it will say what is wrong
        point: NDArray[np.float64] = document["problems"][0]["witnesses"]["points"][0]
        if identity.is_legal(problem, point):
            return np.array(point, float)
    return None


def _distinct_problems(tasks: Sequence[Task]) -> list[Problem]:
    return list(dict.fromkeys(task.problem for task in tasks))
