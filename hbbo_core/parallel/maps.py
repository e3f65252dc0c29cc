"""Sends calls to a map-like callable, which takes them all at once and cannot withdraw any."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from hbbo_core.parallel.executors import SECONDS_BETWEEN_CHECKS, MapLike, Receive


def answers(
    map_like: MapLike, function: Callable[[Any], Any], items: list[Any], deadline: float = math.inf
) -> Iterator[tuple[int, Any]]:
    """Yield each answer with its item's index, so that a map which yields out of order cannot mix them up.

    On this machine, whose monotonic clock the `deadline` is on, no call but the first is begun after it.
    """
    count, awaited = 0, set(range(len(items)))
    call = partial(_numbered, function, os.uname().nodename, deadline)
    for index, *answer in map_like(call, list(enumerate(items))):
        count += 1
        if answer and index in awaited:
            yield index, answer[0]
        awaited.discard(index)
    if awaited or count != len(items):
        raise ValueError(
            f"workers returned {count} answers to {len(items)} calls; it must answer each once, as `map` does"
        )


def _numbered(function: Callable[[Any], Any], host: str, deadline: float, entry: tuple[int, Any]) -> Any:
    index, item = entry
    is_late = index > 0 and time.monotonic() > deadline and os.uname().nodename == host
    return (index,) if is_late else (index, function(item))


class BackgroundMap:
    """As Submissions. A thread of its own waits for the map, so that Ctrl-C does not cost its answers."""

    def __init__(self, map_like: MapLike, function: Callable[[Any], Any], items: list[Any]) -> None:
        self._arrivals: SimpleQueue[tuple[int, Any] | BaseException | None] = SimpleQueue()
        self._is_over = False
        stream = answers(map_like, function, items)
        threading.Thread(target=self._wait_for, args=(stream,), name="hbbo map", daemon=True).start()

    def collect(self, receive: Receive, is_wanted: Callable[[], bool]) -> None:
        while not self._is_over and is_wanted():
            try:
                arrival = self._arrivals.get(timeout=SECONDS_BETWEEN_CHECKS)
            except Empty:
                continue
            self._is_over = not isinstance(arrival, tuple)
            if isinstance(arrival, BaseException):
                raise arrival
            if arrival is not None:
                receive(*arrival)

    def cancel(self) -> None:
        """A map has no way to."""

    def wind_up(self, receive: Receive, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        with suppress(Exception):
            self.collect(receive, lambda: time.monotonic() < deadline)

    def _wait_for(self, stream: Iterator[tuple[int, Any]]) -> None:
        try:
            for arrival in stream:
                self._arrivals.put(arrival)
        except BaseException as failure:
            self._arrivals.put(failure)
        else:
            self._arrivals.put(None)
