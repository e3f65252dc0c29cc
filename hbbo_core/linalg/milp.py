"""A mixed-integer linear program, solved by HiGHS. Its bound is true only to HiGHS's tolerances."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import NamedTuple

import highspy
import numpy as np

from hbbo_core.linalg.scaling import Program, Vector, scaled

TOLERANCE = 1e-6  # HiGHS's, in the scaled cost
WILD = 1e9  # an entry times a bound, whose rounding could mislead its presolve
LOOK = 0.02  # seconds between looks at the clock while HiGHS works
OVERTIME = 4  # times the work, to finish a root or a gap that is nearly closed
NEARLY_CLOSED = 0.03

# Nominal nanoseconds. HiGHS counts no work, but it asks whether to stop at places that a seed decides.
CALL, CALL_AN_ENTRY = 1e6, 1e3
ITERATION, ITERATION_AN_ENTRY = 1e4, 10
ASK = 1e5
ROOT_ASK_A_SIZE, ASK_A_SIZE = 130, 13
SIZE_POWERS, KNEE = (1.3, 0.5), 6000  # of the number of entries, below that many and above
WITH_SUB_MIPS = 2  # the factor on those, since a sub-MIP never asks

_OPTIONS = {
    "log_to_console": False,
    "threads": 1,
    "mip_abs_gap": 0.0,
    # Most solves are cut short or repeated with more tangents, so nodes are worth more than thoroughness.
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 100,
    "mip_pscost_minreliable": 1,
}
_SUB_MIPS = ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost")
_Status = highspy.HighsModelStatus

Take = Callable[[Vector], object]
Spend = Callable[[float], bool]


class Settings(NamedTuple):
    work: float  # nominal nanoseconds
    seconds: float = math.inf
    gap: float = 0.0
    seed: int = 0
    finishes_root: bool = False
    sub_mips: bool = False
    presolve: bool = True
    relaxed: bool = False


class Ending(NamedTuple):
    bound: float  # infinite if there is no point
    is_finished: bool
    nodes: int


class Milp:
    def __init__(self) -> None:
        self.start: list[float] = []
        self._box: list[tuple[float, float]] = []
        self._is_whole: list[bool] = []
        self._ends: list[tuple[float, float]] = []
        self._lengths: list[int] = []
        self._entries: list[tuple[int, float]] = []

    def column(self, lower: float, upper: float, start: float = math.nan, is_whole: bool = False) -> int:
        """The starts, unless one is NaN, make up the first point."""
        self._box.append((lower, upper))
        self._is_whole.append(is_whole)
        self.start.append(start)
        return len(self.start) - 1

    def row(self, pairs: Iterable[tuple[int, float]], lower: float, upper: float = math.inf) -> None:
        """Each pair is a column and its entry. A column may come twice."""
        before = len(self._entries)
        self._entries += pairs
        self._lengths.append(len(self._entries) - before)
        self._ends.append((lower, upper))

    def solve(self, goal: int, settings: Settings, take: Take, spend: Spend) -> Ending:
        """Minimise a column. `take` gets each better point; `spend` the work, and says whether to go on."""
        start = np.array(self.start)
        program, units = scaled(self._program(), goal, start[goal])
        is_linear = settings.relaxed or not program.is_whole.any()
        highs = _loaded(program, goal, settings)
        with np.errstate(over="ignore"):
            start /= units
        if not is_linear and np.isfinite(start).all():
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        watch = _Watch(highs, len(program.entries), settings)
        watch.run(lambda point: take(point * units), spend)
        status, info = highs.getModelStatus(), highs.getInfo()
        is_finished = status not in (_Status.kInterrupt, _Status.kTimeLimit)
        bound = math.inf if status == _Status.kInfeasible else -math.inf
        if is_linear and status == _Status.kOptimal:
            bound = info.objective_function_value
            take(np.array(highs.getSolution().col_value) * units)
        elif not is_linear and (status == _Status.kOptimal or not is_finished):
            bound = info.mip_dual_bound
        if watch.has_lost_nodes:
            bound = -math.inf
        return Ending((bound - TOLERANCE) * float(units[goal]), is_finished, max(info.mip_node_count, 0))

    def _program(self) -> Program:
        columns, entries = np.array(self._entries).reshape(-1, 2).T
        rows, count = np.repeat(np.arange(len(self._ends)), self._lengths), len(self.start)
        places, merged = np.unique(rows * count + columns.astype(np.int64), return_inverse=True)
        ends, box = (np.array(pairs, float).reshape(-1, 2).T for pairs in (self._ends, self._box))
        sums = np.bincount(merged, entries).astype(float)
        return Program(places // count, places % count, sums, ends, box, np.array(self._is_whole, bool))


def _loaded(program: Program, goal: int, settings: Settings) -> highspy.Highs:
    rows, columns, entries, ends, box, is_whole = program
    highs, count, row_count = highspy.Highs(), box.shape[1], ends.shape[1]  # type: ignore[no-untyped-call]
    options: dict[str, float | str] = {**_OPTIONS, **dict.fromkeys(_SUB_MIPS, settings.sub_mips)}
    options |= {"mip_rel_gap": settings.gap, "random_seed": settings.seed, "time_limit": settings.seconds}
    parts = np.abs(entries * box[:, columns])
    options["presolve"] = (
        "choose" if settings.presolve and not (parts[parts < np.inf] > WILD).any() else "off"
    )
    for name, value in options.items():
        highs.setOptionValue(name, value)
    starts = np.searchsorted(rows, np.arange(row_count)).astype(np.int32)
    highs.addVars(count, *box)
    highs.addRows(row_count, ends[0], ends[1], len(entries), starts, columns.astype(np.int32), entries)
    highs.changeColCost(goal, 1.0)
    if not settings.relaxed:
        highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), is_whole.astype(np.uint8))
    return highs


class _Watch:
    """HiGHS runs on a thread of our own, since one that has run it with other options refuses these.

    It waits while the caller looks at a point, so the two never race, and a seed gives one answer.
    """

    def __init__(self, highs: highspy.Highs, size: int, settings: Settings) -> None:
        self._highs, self._size, self._settings = highs, size, settings
        self._weight = min(size, KNEE) ** SIZE_POWERS[0] * max(size / KNEE, 1) ** SIZE_POWERS[1]
        self._work, self._goes_on, self.has_lost_nodes = CALL + CALL_AN_ENTRY * size, True, False
        self._points: SimpleQueue[Vector | None] = SimpleQueue()
        self._replies: SimpleQueue[None] = SimpleQueue()

    def run(self, take: Take, spend: Spend) -> None:
        self._highs.cbMipInterrupt.subscribe(self._ask)
        self._highs.cbMipImprovingSolution.subscribe(self._report)
        self._highs.cbLogging.subscribe(self._read)
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self._highs.run).add_done_callback(lambda _: self._points.put(None))
            try:
                paid = self._attend(take, spend)
            finally:
                self._stop()
                self._replies.put(None)
        iterations = self._highs.getInfo().simplex_iteration_count
        spend(max(self._work, iterations * (ITERATION + ITERATION_AN_ENTRY * self._size)) - paid)

    def _attend(self, take: Take, spend: Spend) -> float:
        """Return the work that has been paid for when HiGHS ends."""
        paid = 0.0
        while True:
            try:
                point = self._points.get(timeout=LOOK)
            except Empty:
                if not spend(0):
                    self._stop()
                continue
            if point is None:
                return paid
            spend(self._work - paid)
            paid = self._work
            take(point)
            if not spend(0):
                self._stop()
            self._replies.put(None)

    def _stop(self) -> None:
        """Presolve and the simplex method never ask, but they do look at their time limit."""
        self._goes_on = False
        self._highs.setOptionValue("time_limit", 0.0)

    def _ask(self, event: highspy.HighsCallbackEvent) -> None:
        is_root = event.data_out.mip_node_count == 0
        work = ASK + (ROOT_ASK_A_SIZE if is_root else ASK_A_SIZE) * self._weight
        self._work += work * (WITH_SUB_MIPS if self._settings.sub_mips else 1)
        is_near_end = (is_root and self._settings.finishes_root) or event.data_out.mip_gap < NEARLY_CLOSED
        event.interrupt(
            self._work > self._settings.work * (OVERTIME if is_near_end else 1) or not self._goes_on
        )

    def _read(self, event: highspy.HighsCallbackEvent) -> None:
        """HiGHS drops a node whose solution fails its last check, and says so only in its log."""
        self.has_lost_nodes |= "untransformed violations" in event.message

    def _report(self, event: highspy.HighsCallbackEvent) -> None:
        if self._goes_on:
            self._points.put(np.array(event.data_out.mip_solution))
            self._replies.get()
