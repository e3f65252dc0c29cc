"""The calls that a checkpoint keeps: to know its function again, and to pay for none twice."""

import math
from itertools import chain

import numpy as np

from hbbo_core.blackbox.sampler import Array

WITNESS_CANDIDATES = 32


class Journal:
    """The calls made since a run's last snapshot. Resuming from that snapshot asks for the same points."""

    def __init__(self, variable_count: int, answer_size: int) -> None:
        self._variable_count, self._width = variable_count, variable_count + answer_size
        self._entries: list[Array] = []  # each is a point followed by its answer
        self._unused: dict[bytes, list[Array]] = {}

    def write(self, point: Array, answer: Array) -> None:
        self._entries.append(np.concatenate([point, answer]))

    def recall(self, point: Array) -> Array | None:
        """Return the answer that an earlier process got at this point. Each is given out once."""
        entries = self._unused.get(point.tobytes())
        return entries.pop(0)[self._variable_count :] if entries else None

    def table(self) -> Array:
        return np.array(self._entries[:]).reshape(-1, self._width)

    def load(self, table: Array) -> None:
        if table.shape[1:] != (self._width,):
            raise ValueError("a journal does not fit the problem")
        self._entries = list(table)
        for entry in self._entries:
            self._unused.setdefault(entry[: self._variable_count].tobytes(), []).append(entry)

    def successor(self) -> "Journal":
        """Return the journal for a new snapshot, which keeps only what has not been replayed yet."""
        successor = Journal(self._variable_count, self._width - self._variable_count)
        successor.load(np.array([*chain(*self._unused.values())]).reshape(-1, self._width))
        return successor


class Witness:
    """One early call, by which a checkpoint knows its function again.

    Different functions often agree at 0, or at a large penalty, so the least objective but 0 is kept.
    """

    def __init__(self) -> None:
        self.call: tuple[Array, Array] | None = None
        self._rank, self._candidates = (True, True, math.inf), 0

    def consider(self, point: Array, rows: Array) -> None:
        if self._candidates < WITNESS_CANDIDATES:
            objective = float(rows[0])
            self._candidates += math.isfinite(objective)
            rank = (not math.isfinite(objective), objective == 0, objective)
            if self.call is None or rank < self._rank:
                self.call, self._rank = (point.copy(), rows.copy()), rank
