"""Carries out a list of runs in this process, and keeps what they found whatever cuts them short."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from hbbo_core.evaluate.run import Run
from hbbo_core.methods.search import Search
from hbbo_core.parallel.cores import core_count
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Task

if TYPE_CHECKING:
    from hbbo_core.runs.checkpoint import Checkpoint
    from hbbo_core.runs.log import Log

Progress = Callable[[float, float | None], object]
AfterStep = Callable[[Task, Search], bool]  # returns whether that run should stop

SECONDS_BETWEEN_REPORTS = 0.05


class Campaign:
    """`outcomes` has a place for each task, which stays None until that run has evaluated a point."""

    def __init__(
        self,
        tasks: Sequence[Task],
        after_step: AfterStep | None = None,
        progress: Progress | None = None,
        checkpoint: "Checkpoint | None" = None,
        log: "Log | None" = None,
    ) -> None:
        self.tasks, self.after_step, self.progress, self.checkpoint = tasks, after_step, progress, checkpoint
        self.log = log
        self.outcomes: list[Outcome | None] = [None] * len(tasks)
        if checkpoint is not None:
            self.outcomes = checkpoint.final_outcomes()
        self._interrupted = False
        self._searches: dict[int, Search] = {}
        self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS / 2

    def unfinished(self) -> list[int]:
        return [index for index, outcome in enumerate(self.outcomes) if outcome is None]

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
        if self.checkpoint is not None:
            self.checkpoint.restore(index, search)
        run.watcher = watcher
        self._searches[index] = search
        try:
            if calls := getattr(run.evaluator, "calls", None):  # a black box's
                with calls.serving(run):
                    self._advance(index, search)
            else:
                self._advance(index, search)
            outcome = _concluded(search, task.seed)
        except BaseException:
            # A step was left half done, so even a run that had stopped must not pass for finished.
            run.halt("interrupted")
            if run.evaluations:
                self.record(index, _concluded(search, task.seed)._replace(stop="interrupted"))
            raise
        finally:
            del self._searches[index]
        self.record(index, outcome)

    def record(self, index: int, outcome: Outcome) -> None:
        self.outcomes[index] = outcome if self.checkpoint is None else self.checkpoint.record(index, outcome)
        if self.log is not None:
            self.log.answer(index, outcome)

    def attend(self, _run: Run | None = None) -> None:
        """Do what falls due on the calling thread."""
        self._save_if_due()
        self._report()

    def _advance(self, index: int, search: Search) -> None:
        checkpoint, after_step = self.checkpoint, self.after_step
        while True:
            pause = math.inf if after_step is None else 0.0
            if checkpoint is not None:  # even a short time limit must leave a later snapshot behind
                pause = min(pause, checkpoint.seconds_between_snapshots, search.run.time_limit / 4)
            has_stopped = search.advance(pause)
            if checkpoint is not None and not has_stopped:
                checkpoint.snapshot(index, search)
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

    def _save_if_due(self) -> None:
        if self.checkpoint is not None:
            self.checkpoint.save_if_due()

    def _report(self) -> None:
        """Tell `progress`, unless it has just been told, the share done and the best feasible objective."""
        if self.progress is None or time.monotonic() < self._next_report:
            return
        searches = list(self._searches.values())
        ended = [outcome for outcome in self.outcomes if outcome is not None]
        done = len(ended) + sum(share_done(search) for search in searches)
        objectives = [outcome.objective for outcome in ended if outcome.violation == 0]
        objectives += [float(search.run.outputs[0]) for search in searches if search.run.feasible]
        best_of = max if self.tasks[0].problem.sense == "maximize" else min
        self.progress(min(done / len(self.tasks), 1.0), best_of(objectives, default=None))
        self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS / 2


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
