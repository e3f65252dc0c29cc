"""A run by ask and tell. Its transcript is its whole state, as the same exchange leads to the same place."""

from typing import NamedTuple, cast

import numpy as np

from hbbo_core.blackbox.failures import count_failed
from hbbo_core.blackbox.sampler import Array
from hbbo_core.methods.simulation import Simulation
from hbbo_core.runs.identity import is_legal
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Task

Sizes = list[int | None]  # of each part that the functions return; None until a value has shown it

ROUNDED = 3e-3  # a point answers one that was asked for if their values differ by this share of the sum
TOLD = 0  # in a transcript's first column, which for a point that was asked for has the size of its batch


class _Question(NamedTuple):
    x: Array
    ticket: Array | None
    number: int


class Dialogue:
    def __init__(self, task: Task, sizes: Sizes) -> None:
        """The task must have a batch, which is what gives its search a Proposer."""
        self.task, self.sizes, self._search = task, sizes, cast(Simulation, task.start())
        self._size = len(task.problem.variables)
        self._width = 2 + self._size + len(task.problem.constraints)
        self._rows: list[Array] = []  # a first column, a point, and its outputs
        self._pending: dict[bytes, list[_Question]] = {}
        self._asked = self._lag = 0  # the points asked for in all, and since the one that last came back

    def ask(self, count: int) -> Array:
        """Points that are asked for one by one, but are out together, make a batch too."""
        return np.array([self._ask(max(count, self._lag // 2)) for _ in range(count)])

    def tell(self, x: Array, outputs: Array) -> None:
        self._rows.append(np.concatenate([[TOLD], x, outputs]))
        self._search.run.failures += count_failed(outputs[:1])
        if (question := self._answered_by(x)) is None:
            self._search.proposer.tell(x, outputs)
        else:
            self._lag = self._asked - question.number
            self._search.proposer.tell(x, outputs, question.x, question.ticket)

    def pending(self) -> Array:
        questions = sorted(
            (each for same in self._pending.values() for each in same), key=lambda each: each.number
        )
        return np.array([question.x for question in questions]).reshape(-1, self._size)

    def outcome(self) -> Outcome | None:
        run = self._search.run
        return Outcome.of(run, self.task.seed, self._search.conclude()) if run.evaluations else None

    def transcript(self) -> Array:
        return np.array(self._rows).reshape(-1, self._width)

    def check(self, transcript: Array) -> None:
        """Raise ValueError unless a transcript from a file is safe to replay."""
        if transcript.shape[1:] != (self._width,) or not all(
            0 <= row[0] < 2**31 and is_legal(self.task.problem, row[1 : 1 + self._size]) for row in transcript
        ):
            raise ValueError("the transcript does not fit the problem")

    def replay(self, transcript: Array) -> None:
        """Another release may propose other points. Those on record are the ones that are out."""
        for row in transcript:
            batch, x, outputs = np.split(row, [1, 1 + self._size])
            if batch[0] == TOLD:  # it may be from before any call had shown how many constraints there are
                self.tell(x, np.resize(outputs, self._width - 1 - self._size))
            else:
                self._ask(int(batch[0]), x)

    def _ask(self, batch: int, on_record: Array | None = None) -> Array:
        x, ticket = self._search.proposer.ask(batch)
        is_ours = on_record is None or (on_record == x).all()
        question = _Question(
            x if on_record is None else on_record.copy(), ticket if is_ours else None, self._asked
        )
        self._asked += 1
        self._pending.setdefault(question.x.tobytes(), []).append(question)
        self._rows.append(np.concatenate([[batch], question.x, np.zeros(self._width - 1 - self._size)]))
        return question.x

    def _answered_by(self, x: Array) -> _Question | None:
        key = x.tobytes()
        if key not in self._pending and self._pending:
            points = np.array([same[0].x for same in self._pending.values()])
            shares = (np.abs(points - x) / (np.abs(points) + np.abs(x) + np.finfo(float).tiny)).max(axis=1)
            key = points[shares.argmin()].tobytes() if shares.min() <= ROUNDED else key
        if key not in self._pending:
            return None
        return self._pending[key].pop(0) if len(self._pending[key]) > 1 else self._pending.pop(key)[0]
