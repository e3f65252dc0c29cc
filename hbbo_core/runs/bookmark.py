"""One run's place in a checkpoint: how its search is brought back there, and how the place moves on.

A search is resumed from a snapshot taken between two steps, so however it was stopped, it repeats exactly
what it did after that snapshot and then carries on. If the snapshot is of no use to this release's method,
the Run alone is restored, and the method sets out from its best point.
"""

import math
import time

import numpy as np

from hbbo_core.blackbox.evaluator import BlackBoxEvaluator
from hbbo_core.blackbox.journal import Journal
from hbbo_core.evaluate.program import Formulas
from hbbo_core.methods.search import Findings, Search
from hbbo_core.runs.outcome import COUNTS, Outcome
from hbbo_core.runs.record import Arrays, Record, read_record, write_record
from hbbo_core.runs.task import Task

SECONDS_BETWEEN_SNAPSHOTS = 0.01
EXTRAS = ("calls", "failures")  # of a Run, which have no fixed form
SHARE_OF_TIME = 0.02  # the most that snapshots, and saves, may take: slow ones are spaced further apart


class Bookmark:
    """It holds nothing but numbers, so it can travel with a run that is carried out elsewhere."""

    def __init__(self, record: Record | None = None) -> None:
        self.record = record  # replaced whole, so that another thread can save it at any time
        self.earlier = record and record.outcome  # of the attempts before this one
        self.pause = 0.0  # the seconds until a snapshot is due; even one step must leave one behind
        self.has_lost_state = False  # only the Run was restored
        self.has_stalled = False  # time ran out, and the next attempt would begin where this one did
        self._has_moved = False  # to a later snapshot
        self._has_caught_up = False  # with the earlier best point

    def reopen(self, task: Task) -> None:
        """A finished search goes on if it is now to be proved, or has a larger budget."""
        plan, earlier = task.plan, self.earlier
        if earlier is None or self.record is None:
            return
        if earlier.stop == "max_evaluations" and earlier.evaluations < (plan.max_evaluations or math.inf):
            self.earlier = earlier._replace(stop=None)
            if self.record.state is not None:  # an earlier release kept none
                self.record = self.record._replace(outcome=self.earlier, state=self.record.state or None)
        elif (
            plan.proving.prove
            and plan.method == "auto"
            and isinstance(task.problem._functions, Formulas)
            and earlier.stop in ("converged", "effort")
            and not earlier.is_proved(task.problem.sense)
        ):
            self.earlier = earlier._replace(stop=None)

    def restore(self, task: Task, search: Search) -> None:
        """Bring a new search to where its run was left. Raises ValueError if the record is impossible."""
        outcome, state, tables, state_number, proof = self.record or Record(state_number=search.state_number)
        if isinstance(search.run.evaluator, BlackBoxEvaluator):
            search.run.evaluator.calls.keep_journals()
        for name, journal in _journals(search).items():
            if isinstance(table := tables.get(name), np.ndarray):
                journal.load(table)
        was_finished = outcome is not None and outcome.is_final
        if state is not None and state_number == search.state_number:
            search.prepare(state)
        self.has_lost_state = not was_finished and (
            state_number != search.state_number or not _fits(state, search)
        )
        if self.has_lost_state or was_finished:
            _restore_run(search, outcome, state)
            state = _state_of(search)
        elif state is not None:
            for name, array in search.arrays().items():
                array[...] = state[name]
            search.run.load_extras(state)
            search.check_restored()
        if proof is not None:
            search.restore_proof(proof)
        now = Outcome.of(search.run, task.seed, Findings())
        if state is not None:  # its best point may become the answer, so it must pass for a saved outcome
            read_record(write_record(Record(now)), task)
        if (self.has_lost_state or was_finished) and now.evaluations:
            self.earlier = outcome = now._replace(seconds=outcome.seconds if outcome else 0.0)
        self.record = Record(outcome, state, dict(_journals(search)), search.state_number, proof)

    def follow(self, task: Task, search: Search) -> None:
        """Note where the search stands after a step, and take a snapshot unless that step was its last."""
        started, sense = time.monotonic(), task.problem.sense
        now = Outcome.of(search.run, task.seed, Findings())
        self._has_caught_up = self.earlier is None or now.rank(sense) <= self.earlier.rank(sense)
        if search.run.stop is None:
            journals = _journals(search)
            journals.update({name: journal.successor() for name, journal in journals.items()})
            outcome = self._joined(now, sense) if now.evaluations else self.earlier
            self.record = Record(
                outcome, _state_of(search), dict(journals), search.state_number, search.proof_state()
            )
            self.pause = min(spacing(started, SECONDS_BETWEEN_SNAPSHOTS), search.run.time_limit / 4)
            self._has_moved = True

    def close(self, task: Task, search: Search, outcome: Outcome) -> Outcome:
        """Note how the run has stopped, and return the outcome of all its attempts together."""
        record = self.record or Record()
        if self.earlier is not None and outcome.stop == "time_limit" and not self._has_moved:
            has_new_calls = record.journals and outcome.evaluations > self.earlier.evaluations
            self.has_stalled = not has_new_calls
        outcome = self._joined(outcome, task.problem.sense)
        self.record = record._replace(outcome=outcome)
        if outcome.stop == "max_evaluations":  # a larger budget will go on from the last snapshot
            self.record = self.record._replace(state=record.state or {})
        elif outcome.is_final:
            self.record = Record(outcome, proof=search.proof_state())
        return outcome

    def _joined(self, outcome: Outcome, sense: str) -> Outcome:
        """An attempt may stop short of the last. One that has passed it and finished has the last word."""
        if (earlier := self.earlier) is None:
            return outcome
        is_behind = earlier.rank(sense) < outcome.rank(sense)
        best = earlier if is_behind and not (outcome.is_final and self._has_caught_up) else outcome
        furthest = earlier if earlier.evaluations > outcome.evaluations else outcome
        counts = {name: getattr(furthest, name) for name in (*COUNTS, "failures", "calls")}
        counts["failure"] = earlier.failure or outcome.failure
        duals = filter(None, (earlier.findings.dual, outcome.findings.dual))
        findings = best.findings._replace(
            dual=max(duals, key=lambda dual: (dual.bound, dual.nodes), default=None)
        )
        return best._replace(
            findings=findings, stop=outcome.stop, seconds=earlier.seconds + outcome.seconds, **counts
        )


def spacing(started: float, least: float) -> float:
    """Return how long to wait before doing again what has just been done."""
    return max(least, (time.monotonic() - started) / SHARE_OF_TIME)


def _restore_run(search: Search, outcome: Outcome | None, state: Arrays | None) -> None:
    """After a kill, the journal holds calls that the outcome has not counted yet."""
    run = search.run
    at_snapshot, work = (0, 0.0) if state is None else (int(state["tally"][0]), float(state["work"][0]))
    if outcome is not None:
        run.take_over(outcome, work)
    if isinstance(run.evaluator, BlackBoxEvaluator):
        calls = run.evaluator.calls
        time_limit, run.time_limit = run.time_limit, np.inf
        run.grade(calls.journals["values"].table()[run.evaluations - at_snapshot :, : len(run.x)])
        run.time_limit = time_limit
        calls.keep_journals()


def _state_of(search: Search) -> Arrays:
    return {name: array.copy() for name, array in search.arrays().items()} | search.run.extras()


def _fits(state: Arrays | None, search: Search) -> bool:
    def form(arrays: Arrays) -> dict[str, object]:
        return {name: (each.shape, each.dtype.name) for name, each in arrays.items() if name not in EXTRAS}

    return state is None or form(state) == form(search.arrays())


def _journals(search: Search) -> dict[str, Journal]:
    evaluator = search.run.evaluator
    return evaluator.calls.journals if isinstance(evaluator, BlackBoxEvaluator) else {}
