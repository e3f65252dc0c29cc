"""Remembers calls, so that a resumed run need not pay for them again."""

from itertools import chain

import numpy as np

from hbbo_core.blackbox.sampler import Array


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
