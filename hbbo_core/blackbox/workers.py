"""Evaluates the points of one block side by side."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor
from itertools import accumulate
from numbers import Real
from typing import Any

import numpy as np

from hbbo_core.blackbox.c_function import CFunction
from hbbo_core.blackbox.sampler import Array, Reply, Sampler
from hbbo_core.runs.campaign import parallel_count
from hbbo_core.runs.farm import Farm, MapLike, Parcel, executor_or_map, map_over

Receive = Callable[[int, list[Reply]], object]  # given the index of a chunk's first point, and its replies

SECONDS_IN_A_CHUNK = 0.1  # long enough to hide the cost of a message, short enough to share work evenly
ASSUMED_WORKERS = 32  # for an executor that does not tell
RESTARTS = 2  # of a pool whose workers keep dying, between two finished chunks


class Workers:
    """A user's executor or map-like callable. How points are shared out never changes their values."""

    def __init__(self, sampler: Sampler, backend: Executor | MapLike, count: int | None = None) -> None:
        self._vectorized, self._backend, self._count = sampler.vectorized, backend, count
        self._function: Callable[[Array], list[Reply]] = Parcel(sampler)
        self._seconds_a_point = math.inf
        self._was_cut_short = False

    def evaluate(self, points: Array, receive: Receive, is_wanted: Callable[[], bool]) -> None:
        """Pass on replies as they come. Once they are no longer wanted, calls not yet begun are dropped."""
        started, pieces = time.monotonic(), np.array_split(points, self._chunk_count(len(points)))
        chunks = dict(zip(accumulate(map(len, pieces[:-1]), initial=0), pieces, strict=True))
        try:
            self._evaluate_chunks(chunks, receive, is_wanted)
        finally:
            self._was_cut_short |= bool(chunks)
        busy = min(len(pieces), self._count or ASSUMED_WORKERS)
        self._seconds_a_point = (time.monotonic() - started) * busy / len(points)

    def close(self) -> None:
        """What the user opened stays open."""

    def _chunk_count(self, points: int) -> int:
        """Return the same number of chunks for each worker, or one for each point."""
        workers = self._count or ASSUMED_WORKERS
        if self._vectorized:
            return min(workers, points)
        if not isinstance(self._backend, Executor):
            return points  # a `map` has its own way of chunking
        each = min(self._seconds_a_point * points / workers / SECONDS_IN_A_CHUNK, points)
        return min(workers * max(1, math.ceil(each)), points)

    def _evaluate_chunks(
        self, chunks: dict[int, Array], receive: Receive, is_wanted: Callable[[], bool]
    ) -> None:
        """Evaluate the chunks, which are keyed by their first point, and remove each one that is done."""
        firsts, items = list(chunks), list(chunks.values())

        def deliver(position: int, replies: list[Reply]) -> None:
            receive(firsts[position], replies)
            del chunks[firsts[position]]

        if not isinstance(self._backend, Executor):
            map_over(self._backend, self._function, items, deliver)
            return
        farm = Farm(self._backend, self._function, items, 2 * self._count if self._count else math.inf)
        try:
            farm.collect(deliver, is_wanted)
            farm.cancel()
            farm.collect(deliver, lambda: True)
        finally:
            farm.cancel()


class ThreadWorkers(Workers):
    """For C functions, which release the GIL and cannot be pickled."""

    def __init__(self, sampler: Sampler, count: int) -> None:
        self._pool = ThreadPoolExecutor(count)
        super().__init__(sampler, self._pool, count)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


class ProcessWorkers(Workers):
    """A pool of our own. Each process is sent the functions once, and a pool that breaks is replaced."""

    def __init__(self, sampler: Sampler, count: int) -> None:
        self._parcel = Parcel(sampler)
        self._parcel.packed  # noqa: B018 (fails now, and clearly, if the functions cannot be pickled)
        self._replacing = threading.Lock()
        self._pool = self._new_pool(count)
        super().__init__(sampler, self._pool, count)
        self._function = _sample

    def close(self) -> None:
        """Idle workers leave in good order, which flushes what they have printed."""
        self._pool.shutdown(kill_workers=self._was_cut_short)

    def _new_pool(self, count: int | None) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(count, initializer=_install, initargs=(self._parcel, os.getpid()))

    def _evaluate_chunks(
        self, chunks: dict[int, Array], receive: Receive, is_wanted: Callable[[], bool]
    ) -> None:
        failures = 0
        while True:
            pool, left = self._pool, len(chunks)
            try:
                return super()._evaluate_chunks(chunks, receive, is_wanted)
            except BrokenExecutor as error:
                failures = 1 if len(chunks) < left else failures + 1
                if failures > RESTARTS:
                    raise RuntimeError(
                        f"the worker processes died {failures} times in a row, so the function "
                        "probably crashes or runs out of memory"
                    ) from error
                self._replace(pool)

    def _replace(self, broken: Any) -> None:
        with self._replacing:
            if self._pool is broken:  # else another run's thread has replaced it
                broken.shutdown(kill_workers=True)
                self._backend = self._pool = self._new_pool(self._count)


def open_workers(workers: Any, sampler: Sampler) -> Workers | None:
    """Return None if the points are to be evaluated on the calling thread."""
    if not isinstance(workers, Real):
        backend = executor_or_map(workers)
        return Workers(sampler, backend, getattr(backend, "_max_workers", None))
    count = parallel_count("workers", workers)
    if count == 1:
        return None
    has_c = any(isinstance(function.call, CFunction) for function in sampler.functions)
    return ThreadWorkers(sampler, count) if has_c else ProcessWorkers(sampler, count)


_installed: Parcel  # in a process of our own pool


def _install(parcel: Parcel, parent: int) -> None:
    global _installed
    _installed = parcel
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()


def _end_with_parent(parent: int) -> None:
    """A worker whose parent was killed would otherwise wait for its next call for ever."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _sample(points: Array) -> list[Reply]:
    replies: list[Reply] = _installed(points)
    return replies
