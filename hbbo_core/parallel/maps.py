"""Sends calls to a map-like callable, which takes them all at once and cannot withdraw any."""

import math
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from hbbo_core.parallel.executors import MapLike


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
