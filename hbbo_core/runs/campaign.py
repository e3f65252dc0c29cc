"""Carries out a list of runs in this process, and keeps what they found whatever cuts them short."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from hbbo_core.evaluate.run import Run
from hbbo_core.methods.dual import standing
from hbbo_core.methods.search import Search
from hbbo_core.parallel.cores import core_count
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Task

if TYPE_CHECKING:
    from hbbo_core.runs.bookmark import Bookmark
    from hbbo_core.runs.log import Log

Progress = Callable[[float, float | None], object]
AfterStep = Callable[[Task, Search], bool]  # returns whether that run should stop

SECONDS_BETWEEN_REPORTS = 0.05


class Campaign:
    """`outcomes` has a place for each task, which stays None until that run has evaluated a point."""

    def __init__(
        self, tasks: Sequence[Task], after_step: AfterStep | None = None, progress: Progress | None = None
    ) -> None:
        self.tasks, self.after_step, self.progress = tasks, after_step, progress
        self.outcomes: list[Outcome | None] = [None] * len(tasks)
        self.log: Log | None = None
        self.bookmarks: list[Bookmark] = []  # one for each task, if there is a checkpoint
        self._save_if_due: Callable[[], object] = lambda: None
        self._interrupted = False
        self._searches: dict[int, Search] = {}
        self._unreported: list[Outcome] = []  # of the runs that have ended, which each report takes in
        self._ended = 0
        self._best: float | None = None  # their best feasible objective
        self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS / 2

    def resume(self, bookmarks: "list[Bookmark]", save_if_due: Callable[[], object] = lambda: None) -> None:
        """An unfinished run that is not reached this time still counts with what it had found."""
        self.bookmarks, self._save_if_due = bookmarks, save_if_due
        for index, bookmark in enumerate(bookmarks):
            if (outcome := bookmark.earlier) and outcome.is_final:
                self.record(index, outcome)
            elif outcome:
                self.outcomes[index] = outcome._replace(stop="interrupted")

    def unfinished(self) -> list[int]:
        return [index for index, outcome in enumerate(self.outcomes) if not (outcome and outcome.is_final)]

    def carry_out(self, jobs: int | None) -> None:
        indices = self.unfinished()
        threads = min(jobs or core_count(), len(indices)) if len(indices) > 1 else 1
        if threads > 1:
            self._on_threads(iter(indices), threads)
            return
        for index in indices:
            self.perform(index, self.attend)
            self.attend()

    def perform(self, index: int, watcher: Callable[[Run], object]) -> None:
        """Carry out one run. If an exception ends it, its best point so far is recorded all the same."""
        task = self.tasks[index]
        search = task.start(None if self.log is None else partial(self.log.follow, index))
        run = search.run
        if self.bookmarks:
            self.bookmarks[index].restore(task, search)
        run.watcher = watcher
        self._searches[index] = search
        try:
            if calls := getattr(run.evaluator, "calls", None):  # a black box's
                with calls.serving(run):
                    self._advance(index, search)
            else:
                self._advance(index, search)
            outcome = _with_encore(search, task)
        except BaseException:
            # A step was left half done, so even a run that had stopped must not pass for finished.
            run.halt("interrupted")
            if run.evaluations:
                self._close(index, search, _concluded(search, task.seed)._replace(stop="interrupted"))
            raise
        finally:
            del self._searches[index]
        self._close(index, search, outcome)

    def record(self, index: int, outcome: Outcome) -> None:
        self.outcomes[index] = outcome
        self._unreported.append(outcome)
        if self.log is not None:
            self.log.answer(index, outcome)

    def attend(self, _run: Run | None = None) -> None:
        """Do what falls due on the calling thread."""
        self._save_if_due()
        self._report()

    def _close(self, index: int, search: Search, outcome: Outcome) -> None:
        if self.bookmarks:
            outcome = self.bookmarks[index].close(self.tasks[index], search, outcome)
        self.record(index, outcome)

    def _advance(self, index: int, search: Search) -> None:
        bookmark, after_step = self.bookmarks[index] if self.bookmarks else None, self.after_step
        while True:
            search.advance(0.0 if after_step is not None else bookmark.pause if bookmark else math.inf)
            if bookmark is not None:
                bookmark.follow(self.tasks[index], search)
            if after_step is not None and search.run.evaluations and after_step(self.tasks[index], search):
                search.run.halt("callback")
            if search.run.stop is not None:
                return

    def _on_threads(self, indices: Iterator[int], count: int) -> None:
        """The calling thread only reports and waits, which leaves it free to notice Ctrl-C."""
        failures: list[BaseException] = []

        def work(done: threading.Event) -> None:
            try:
                while not self._interrupted and (index := next(indices, None)) is not None:
                    self.perform(index, self._watch)
            except BaseException as failure:
                failures.append(failure)
                self._interrupted = True
            finally:
                done.set()

        # Events rather than joins: Ctrl-C in the middle of a join makes a live thread look finished.
        running: list[threading.Event] = []
        try:
            for _ in range(count):
                done = threading.Event()
                threading.Thread(target=work, args=(done,), name="hbbo run", daemon=True).start()
                running.append(done)
            for done in running:
                while not done.wait(SECONDS_BETWEEN_REPORTS):
                    self.attend()
        except BaseException:
            self._interrupted = True
            for done in running:
                done.wait()
            raise
        if failures:
            raise failures[0]

    def _watch(self, _run: Run) -> None:
        if self._interrupted:
            raise KeyboardInterrupt
        self._save_if_due()

    def _report(self) -> None:
        """Tell `progress`, unless it has just been told, the share done and the best feasible objective."""
        if self.progress is None or time.monotonic() < self._next_report:
            return
        searches = list(self._searches.values())
        ended = [self._unreported.pop() for _ in range(len(self._unreported))]  # other threads add to it
        best_of = max if self.tasks[0].problem.sense == "maximize" else min
        objectives = [] if self._best is None else [self._best]
        objectives += [outcome.objective for outcome in ended if outcome.violation == 0]
        self._ended, self._best = self._ended + len(ended), best_of(objectives, default=None)
        objectives += [search.run.best_so_far[0] for search in searches if search.run.feasible]
        done = self._ended + sum(share_done(search) for search in searches)
        if hasattr(self.progress, "show_bound") and len(self.tasks) == len(searches) == 1:
            self.progress.show_bound(standing(searches[0].run, searches[0].dual))
        self.progress(min(done / len(self.tasks), 1.0), best_of(objectives, default=None))
        self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS / 2


def _with_encore(search: Search, task: Task) -> Outcome:
    """A proof after the search adds only its bound and its time, unless it finds a better point."""
    if not (task.plan.proving.encore and search.run.stop in ("converged", "effort")):
        return _concluded(search, task.seed)
    first, sense = Outcome.of(search.run, task.seed, search.conclude()), task.problem.sense
    if not first.seems_unbounded and search.prove_on(task.plan.proving.encore):
        search.advance()
    last = _concluded(search, task.seed)
    dual = last.findings.dual
    if dual and last.violation == 0 and not dual._replace(bound=last.cost(sense)).proves(first.cost(sense)):
        return last._replace(stop="converged" if last.is_proved(sense) else first.stop)
    outcome = first._replace(seconds=last.seconds, findings=first.findings._replace(dual=dual))
    return outcome._replace(stop="converged") if outcome.is_proved(sense) else outcome


def _concluded(search: Search, seed: int) -> Outcome:
    search.run.watcher = None
    if search.run.log is not None:
        search.run.log.close()
        search.run.log = None
    findings = search.conclude()
    return Outcome.of(search.run, seed, findings)


def share_done(search: Search) -> float:
    """Return how near a run is to the nearest of its ends, from 0 to 1."""
    run = search.run
    return min(max(search.progress, run.evaluations / run.max_evaluations, run.seconds / run.time_limit), 1.0)
