"""What `verbose` prints: a row for each better point, and at the end what each part of the method did.

A log only reads its runs, so it cannot change a result. docs/command-line.md explains the columns.
"""

import math
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

from hbbo_core.evaluate.run import Run
from hbbo_core.methods.dual import Dual, standing
from hbbo_core.problem import Objective
from hbbo_core.runs.outcome import Outcome

LONGEST_SILENCE = 5.0  # seconds; then a row shows that the run is still going

Path = tuple[str, ...]  # a part, after those that it was called through


@dataclass
class _Account:
    calls: int = 0
    work: float = 0.0
    successes: int = 0


class _Call(NamedTuple):
    path: Path
    work: float  # the run's, at the start
    gains: int


class Log:
    """One table, which the runs of a campaign share."""

    def __init__(self, run_count: int, shows_iterations: bool, objectives: Sequence[Objective] = ()) -> None:
        """Of several `objectives`, the rows follow just one end of the front, and say so."""
        self._is_front, self._heading = bool(objectives), objectives[0]._end if objectives else "objective"
        self.shows_iterations = shows_iterations
        self._numbers_runs = run_count > 1
        self._accounts: defaultdict[Path, _Account] = defaultdict(_Account)
        self._lock = threading.Lock()

    @contextmanager
    def printing(self, outcomes: Sequence[Outcome | None]) -> Iterator[None]:
        """Head the table with the runs that are finished already, and sum up however the work ends."""
        self._row("run", "seconds", "evaluations", self._heading, "violation", "found by")
        for index, outcome in enumerate(outcomes):
            if outcome is not None and outcome.is_final:
                self.answer(index, outcome)
        try:
            yield
        finally:
            self._summarise()

    def follow(self, index: int, run: Run) -> "_RunLog":
        return _RunLog(self, index, run)

    def point(self, index: int, at: Run | Outcome, objective: float, violation: float, remark: str) -> None:
        figures = _figures(objective, violation)
        self._row(str(index + 1), f"{at.seconds:.6f}", str(at.evaluations), *figures, remark)

    def answer(self, index: int, outcome: Outcome) -> None:
        if outcome.front is not None and (count := len(outcome.front)):
            remark = f"(the answer, a front of {count} point{'s' * (count > 1)}: {outcome.stop})"
            self._row(str(index + 1), f"{outcome.seconds:.6f}", str(outcome.evaluations), "", "0", remark)
        else:
            self.point(index, outcome, outcome.objective, outcome.violation, f"(the answer: {outcome.stop})")

    def count(self, path: Path, work: float, is_success: bool) -> None:
        with self._lock:
            account = self._accounts[path]
            account.calls += 1
            account.work += work
            account.successes += is_success

    def _summarise(self) -> None:
        """Under each part come those that it called, the busiest first."""
        accounts = self._accounts
        if not accounts:
            return
        total = sum(account.work for path, account in accounts.items() if len(path) == 1) or 1.0
        names = {path: "  " * (len(path) - 1) + path[-1] for path in accounts}
        width = max(map(len, names.values()))

        def place(path: Path) -> list[tuple[float, str]]:
            return [(-accounts[path[: depth + 1]].work, part) for depth, part in enumerate(path)]

        def write(line: str, successes: object) -> None:
            """A part may fill a whole front, and never better the end that the rows follow."""
            self._write(line if self._is_front else f"{line}  {successes:>9}")

        write(f"\n{'part':<{width}}  {'calls':>9}  {'work, ms':>11}  {'share':>6}", "successes")
        for path in sorted(names, key=place):
            account = accounts[path]
            work = f"{account.work / 1e6:11.3f}  {account.work / total:6.1%}"
            write(f"{names[path]:<{width}}  {account.calls:9}  {work}", account.successes)

    def _row(self, run: str, seconds: str, count: str, objective: str, violation: str, remark: str) -> None:
        width = max(16, len(self._heading))
        row = f"{seconds:>11}  {count:>11}  {objective:>{width}}  {violation:>9}  {remark}".rstrip()
        self._write(f"{run:>5}{row}" if self._numbers_runs else row)

    def _write(self, line: str) -> None:
        """That nobody reads standard error is no reason to lose the answer."""
        with self._lock, suppress(OSError, ValueError):
            if sys.stderr is not None:
                sys.stderr.write(f"{line}\n")
                sys.stderr.flush()


class _RunLog:
    """Follows one run. Its parts call `enter` and `leave`, and its clock calls `look`."""

    def __init__(self, log: Log, index: int, run: Run) -> None:
        self._log, self._index, self._run = log, index, run
        self._calls: list[_Call] = []
        self._best = math.nan, math.inf
        self._shown = _figures(*self._best)
        self._gains = self._iteration = self._nodes = 0
        self._last_row = 0.0

    def enter(self, part: str) -> None:
        self._show_gain()
        self._calls.append(_Call((*self._path(), part), self._run.work, self._gains))
        self._iteration = 0

    def leave(self) -> None:
        self._show_gain()
        path, work, gains = self._calls.pop()
        self._log.count(path, self._run.work - work, self._gains > gains)

    def look(self) -> None:
        self._show_gain()
        if self._run.seconds - self._last_row >= LONGEST_SILENCE:
            self._show(*self._run.best_so_far, "")

    def iterate(self, objective: float, violation: float, step: float, name: str, value: float) -> None:
        if self._log.shows_iterations:
            solver = " > ".join(self._path()[-2:])  # its caller may have rewritten the problem
            remark = f"    {solver} {self._iteration}: step {step:.1e}, {name} {value:.1e}"
            self._show(objective, violation, remark)
            self._iteration += 1

    def bound(self, dual: Dual) -> None:
        """Show a proof's bound each time that its nodes have doubled, now and then, and at its end."""
        words = standing(self._run, dual)
        is_due = dual.nodes >= 2 * self._nodes or self._run.seconds - self._last_row >= LONGEST_SILENCE / 2
        objective = self._run.best_so_far[0] * (-1 if self._run.maximizes else 1)
        if words and dual.nodes and (is_due or (self._run.feasible and dual.proves(objective))):
            self._nodes = dual.nodes
            self._show(*self._run.best_so_far, f"(node {dual.nodes}: {words})")

    def close(self) -> None:
        """An exception leaves its calls open."""
        while self._calls:
            self.leave()

    def _path(self) -> Path:
        return self._calls[-1].path if self._calls else ()

    def _show_gain(self) -> None:
        """A gain too small to show is no success. Only a checkpoint gives a point before any part runs."""
        if (best := self._run.best_so_far) == self._best:
            return
        self._best = best
        if (figures := _figures(*best)) != self._shown:
            self._shown, self._gains = figures, self._gains + 1
            self._show(*best, " > ".join(self._path()) or "(the checkpoint)")

    def _show(self, objective: float, violation: float, remark: str) -> None:
        self._log.point(self._index, self._run, objective, violation, remark)
        self._last_row = self._run.seconds


def _figures(objective: float, violation: float) -> tuple[str, str]:
    return (f"{objective:.10g}", f"{violation:.3g}") if violation < math.inf else ("undefined", "")
