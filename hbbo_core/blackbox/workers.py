"""Evaluates the points of one block side by side."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from numbers import Real
from typing import Any

from hbbo_core.blackbox.c_function import CFunction
from hbbo_core.blackbox.failures import Failure, timed_out
from hbbo_core.blackbox.sampler import Array, Reply, Sampler
from hbbo_core.parallel.cores import parallel_count
from hbbo_core.parallel.executors import MapLike, Submissions, dask_client_of, executor_or_map, naming_losses
from hbbo_core.parallel.maps import answers
from hbbo_core.parallel.parcel import Parcel
from hbbo_core.parallel.processes import ProcessPool

Receive = Callable[[int, list[Reply | Failure]], object]  # given where a chunk comes, and its replies

SECONDS_IN_A_CHUNK = 0.1  # long enough to hide the cost of a message, short enough to share work evenly
ASSUMED_WORKERS = 32  # for an executor that does not tell


class Workers(ABC):
    """Cuts a block into chunks. How points are shared out never changes their values."""

    def __init__(self, sampler: Sampler, count: int | None) -> None:
        self._vectorized, self.count = sampler.vectorized, count or ASSUMED_WORKERS
        self._seconds_a_point = math.inf

    def evaluate(
        self, points: Array, receive: Receive, is_wanted: Callable[[], bool], deadline: float
    ) -> None:
        """Pass on each chunk's replies as they come, with the index of its first point.

        Once they are no longer wanted, calls not yet begun are dropped. For a map, which cannot be asked
        to, that is at the `deadline`.
        """
        started, count = time.monotonic(), self._chunk_count(len(points))
        edges = [len(points) * place // count for place in range(count + 1)]
        chunks = [points[first:end] for first, end in pairwise(edges)]
        self._map(chunks, lambda place, replies: receive(edges[place], replies), is_wanted, deadline)
        self._seconds_a_point = (time.monotonic() - started) * min(count, self.count) / len(points)

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _map(
        self, chunks: list[Array], receive: Receive, is_wanted: Callable[[], bool], deadline: float
    ) -> None: ...

    def _chunk_count(self, points: int) -> int:
        """Return the same number of chunks for each worker, or one for each point."""
        if self._vectorized:
            return min(self.count, points)
        each = min(self._seconds_a_point * points / self.count / SECONDS_IN_A_CHUNK, points)
        return min(self.count * max(1, math.ceil(each)), points)


class ExecutorWorkers(Workers):
    """An executor or a map-like callable."""

    def __init__(self, sampler: Sampler, backend: Executor | MapLike) -> None:
        count = getattr(backend, "_max_workers", None)
        super().__init__(sampler, count)
        self._backend, self._client = backend, dask_client_of(backend)
        self._function = Parcel.for_workers(sampler, self._client is not None)
        self._window = 2 * count if count else math.inf

    def close(self) -> None:
        """What the user opened stays open."""

    def _chunk_count(self, points: int) -> int:
        if self._vectorized or isinstance(self._backend, Executor):
            return super()._chunk_count(points)
        return points  # a `map` has its own way of chunking

    def _map(
        self, chunks: list[Array], receive: Receive, is_wanted: Callable[[], bool], deadline: float
    ) -> None:
        if not isinstance(self._backend, Executor):
            for place, replies in answers(self._backend, self._function, chunks, deadline):
                receive(place, replies)
                is_wanted()  # which also lets a checkpoint be saved
            return
        submissions = Submissions(self._backend, self._function, chunks, self._window)
        try:
            with naming_losses(self._client):
                submissions.collect(receive, is_wanted)
                submissions.cancel()
                submissions.collect(receive, lambda: True)
        finally:
            submissions.cancel()


class ThreadWorkers(ExecutorWorkers):
    """For C functions, which release the GIL and cannot be pickled."""

    def __init__(self, sampler: Sampler, count: int) -> None:
        self._pool = ThreadPoolExecutor(count)
        super().__init__(sampler, self._pool)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


class ProcessWorkers(Workers):
    """Processes of our own, each of which is sent the functions once."""

    def __init__(self, sampler: Sampler, count: int) -> None:
        super().__init__(sampler, count)
        self._sampler = sampler
        self._pool = ProcessPool(Parcel(sampler._replace(timeout=None)).packed, count, sampler.timeout)

    def close(self) -> None:
        self._pool.close()

    def _map(
        self, chunks: list[Array], receive: Receive, is_wanted: Callable[[], bool], deadline: float
    ) -> None:
        def lose(place: int, status: int | None) -> bool:
            if status is not None and not self._sampler.forgives:
                return False
            error = timed_out(self._sampler.timeout or 0) if status is None else _crashed(status)
            if not self._sampler.forgives:
                raise error
            receive(place, [Failure.of(error, len(chunks[place]))])
            return True

        self._pool.map(chunks, receive, is_wanted, lose)

    def _chunk_count(self, points: int) -> int:
        """A process that is lost takes its whole chunk with it."""
        is_at_risk = (self._sampler.forgives or self._sampler.timeout) and not self._vectorized
        return points if is_at_risk else super()._chunk_count(points)


def _crashed(status: int) -> ChildProcessError:
    return ChildProcessError(f"the worker ended with {'signal' if status < 0 else 'status'} {abs(status)}")


def open_workers(workers: Any, sampler: Sampler) -> Workers | None:
    """Return None if the points are to be evaluated on the calling thread."""
    if not isinstance(workers, Real):
        return ExecutorWorkers(sampler, executor_or_map(workers))
    count = parallel_count("workers", workers)
    has_c = any(isinstance(function.call, CFunction) for function in sampler.functions)
    if count == 1:
        if sampler.timeout and not has_c:  # only in a process of its own can a call be ended
            with suppress(TypeError):  # it cannot be pickled
                return ProcessWorkers(sampler, 1)
        return None
    return ThreadWorkers(sampler, count) if has_c else ProcessWorkers(sampler, count)
