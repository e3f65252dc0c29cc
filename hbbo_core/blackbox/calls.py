"""A black box, and the calls that one run makes to it."""

import math
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hbbo_core.blackbox.evaluator import BlackBoxEvaluator
from hbbo_core.blackbox.failures import Failure, count_failed
from hbbo_core.blackbox.journal import Journal, Witness
from hbbo_core.blackbox.layout import Layout
from hbbo_core.blackbox.sampler import Array, Reply, Sampler, as_numbers
from hbbo_core.evaluate.run import Run

if TYPE_CHECKING:
    from hbbo_core.blackbox.workers import Workers

BLOCK = 1024  # when points are evaluated together; otherwise a run sees each value as soon as it is known
REMEMBERED_GRADIENT_BYTES = 2**25


@dataclass(eq=False)
class BlackBox:
    """The functions of a problem from `minimize`."""

    layout: Layout
    sampler: Sampler
    workers: "Workers | None"
    prepaid: dict[bytes, Array]  # the rows of points that were evaluated before a run asked for them
    witness: Witness = field(default_factory=Witness)

    def evaluator(self) -> BlackBoxEvaluator:
        block = BLOCK if (self.workers and self.workers.count > 1) or self.sampler.vectorized else 1
        return BlackBoxEvaluator(self.layout, block, Calls(self))

    def rows_at(self, point: Array) -> Array:
        """Evaluate one point outside any run."""
        if (rows := self.prepaid.pop(point.tobytes(), None)) is not None:
            return rows
        return self.layout.sources.stack(sample_one(self.sampler, self.workers, point))[:, 0]


def sample_one(sampler: Sampler, workers: "Workers | None", point: Array) -> Reply | Failure:
    if workers is None:
        return sampler(point[None])[0]
    received: list[Reply | Failure] = []
    workers.evaluate(point[None], lambda _, replies: received.extend(replies), lambda: True, math.inf)
    return received[0]


class _OutOfTime(BaseException):
    """The time limit came in the middle of a block."""


class Calls:
    """Answers one run's evaluator, from what is known already or by calling the functions."""

    def __init__(self, box: BlackBox) -> None:
        self._box, self._layout, self._stack = box, box.layout, box.layout.sources.stack
        self._called_rows = np.array(box.layout.called_rows, np.intp)
        self._gradients: OrderedDict[bytes, Array] = OrderedDict()
        self._run: Run | None = None
        self._stranded: tuple[Array, Array] | None = None  # the finished part of a block that was cut short
        self.journals: dict[str, Journal] = {}  # empty without a checkpoint

    def keep_journals(self) -> None:
        count = self._layout.variable_count
        self.journals = {
            "values": Journal(count, self._layout.row_count),
            "slopes": Journal(count, count * len(self._layout.sloped_outputs)),
        }

    def values(self, points: Array) -> Array:
        """Return the called outputs, with a column for each row of `points`."""
        box = self._box
        if self._stranded is not None:
            rows = self._stranded[1]
        elif box.workers or box.prepaid or self.journals or box.sampler.forgives:
            rows = self._rows_with_care(points)
        else:
            rows = self._stack(box.sampler(points)[0])
        if box.sampler.forgives and self._run is not None:
            self._run.failures += count_failed(rows[0])
            self._run.failure = self._run.failure or self._layout.sources.failure
        if self._layout.gradient_rows is not None:
            self._remember_gradients(points, rows[self._layout.gradient_rows])
        return rows.take(self._called_rows, axis=0)

    def slopes(self, x: Array) -> Array:
        journal = self.journals.get("slopes")
        if journal is not None and (known := journal.recall(x)) is not None:
            return known.reshape(-1, len(x))
        blocks = [] if self._layout.gradient_rows is None else [self._gradient(x)[None]]
        for group, size in self._layout.sloped_groups:
            assert group.jac is not None
            name = "the value of jac" if group.name == "fun" else f"the jac of {group.name}"
            is_skipped = group.name == "fun" and self._was_skipped(x)
            block = x * np.nan if is_skipped else as_numbers(name, group.jac(x.copy(), *group.args))
            if block.size != size * len(x) or (min(size, len(x)) > 1 and block.shape != (size, len(x))):
                expected = (len(x),) if size == 1 else (size, len(x))
                raise ValueError(f"{name} must have the shape {expected}, not {block.shape}")
            blocks.append(block.reshape(size, len(x)))
        rows = np.concatenate(blocks)
        if journal is not None:
            journal.write(x, rows.ravel())
        return rows

    @contextmanager
    def serving(self, run: Run) -> Iterator[None]:
        """Let the run's limits cut a block short, and then hand the run the points that were finished."""
        self._run = run
        try:
            yield
        except _OutOfTime:
            self._hand_over(run)
            run.halt("time_limit")
        except BaseException:
            self._hand_over(run)
            raise
        finally:
            self._run = None

    def _was_skipped(self, x: Array) -> bool:
        """Whether a guard has kept a point from `fun`. Only `auto` takes slopes, and it has a memo."""
        if self._box.sampler.guards and self._run is not None and self._run.memo is not None:
            outputs = self._run.memo.outputs_at(x)
            return outputs is not None and math.isnan(outputs[0])
        return False

    def _hand_over(self, run: Run) -> None:
        if self._stranded is not None:
            run.watcher = None
            run.grade(self._stranded[0])

    def _rows_with_care(self, points: Array) -> Array:
        rows = np.empty((self._layout.row_count, len(points)))
        done = np.zeros(len(points), bool)
        for index, point in enumerate(points if self._box.prepaid or self.journals else ()):
            if (known := self._recall(point)) is not None:
                rows[:, index], done[index] = known, True
        alone: list[int] = []  # points that have failed together, though one may be to blame

        def receive(missing: NDArray[np.intp], first: int, replies: list[Reply | Failure]) -> None:
            if isinstance(replies[0], Failure) and replies[0].points > 1:
                alone.extend(missing[first : first + replies[0].points])
                return
            columns = np.concatenate([self._stack(reply) for reply in replies], axis=1)
            indices = missing[first : first + columns.shape[1]]
            rows[:, indices], done[indices] = columns, True
            for index in indices if self.journals else ():
                self._write(points[index], rows[:, index])

        def call(missing: NDArray[np.intp]) -> None:
            if self._box.workers is None:
                receive(missing, 0, self._box.sampler(points[missing]))
            else:
                left = math.inf if self._run is None else self._run.time_limit - self._run.seconds
                waiting = partial(receive, missing), lambda: self._has_time(done), time.monotonic() + left
                self._box.workers.evaluate(points[missing], *waiting)

        try:
            if not done.all():
                call(np.flatnonzero(~done))
            for index in sorted(alone):
                if self._has_time(done):
                    call(np.array([index]))
            if not done.all():
                raise _OutOfTime
        except BaseException:
            self._stranded = (points[done], rows[:, done]) if done.any() else None
            raise
        return rows

    def _has_time(self, done: NDArray[np.bool_]) -> bool:
        run = self._run
        if run is None:
            return True
        if run.watcher is not None:
            run.watcher(run)
        return run.seconds < run.time_limit or not (run.evaluations or done.any())

    def _recall(self, point: Array) -> Array | None:
        if self.journals and (rows := self.journals["values"].recall(point)) is not None:
            return rows
        rows = self._box.prepaid.pop(point.tobytes(), None)
        if rows is not None and self.journals:
            self._write(point, rows)
        return rows

    def _write(self, point: Array, rows: Array) -> None:
        self._box.witness.consider(point, rows)
        self.journals["values"].write(point, rows)

    def _remember_gradients(self, points: Array, gradients: Array) -> None:
        for point, gradient in zip(points, gradients.T, strict=True):
            self._gradients[point.tobytes()] = gradient
        while len(self._gradients) * (16 * points.shape[1] + 400) > REMEMBERED_GRADIENT_BYTES:
            self._gradients.popitem(last=False)

    def _gradient(self, x: Array) -> Array:
        gradient = self._gradients.get(x.tobytes())
        return self._box.rows_at(x)[self._layout.gradient_rows] if gradient is None else gradient
