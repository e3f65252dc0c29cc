"""Sends calls to an executor, and hands back each answer as it arrives."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

Receive = Callable[[int, Any], object]  # given an item's index and its answer
MapLike = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

SECONDS_BETWEEN_CHECKS = 0.025


class Submissions:
    """Calls of one function on an executor, with at most `window` of them submitted at a time."""

    def __init__(
        self,
        executor: Executor,
        function: Callable[[Any], Any],
        items: Iterable[Any],
        window: float = math.inf,
    ) -> None:
        self._executor, self._function, self._window = executor, function, window
        self._waiting = deque(enumerate(items))
        self._submitted: dict[Future[Any], int] = {}
        self._arrivals: SimpleQueue[Future[Any]] = SimpleQueue()

    def collect(self, receive: Receive, is_wanted: Callable[[], bool]) -> None:
        """Pass on the answers until all are in, or until `is_wanted`, which is asked often, says no."""
        while (self._waiting or self._submitted) and is_wanted():
            self._submit()
            try:
                future = self._arrivals.get(timeout=SECONDS_BETWEEN_CHECKS)
            except Empty:
                continue
            if (index := self._submitted.pop(future, None)) is not None:
                receive(index, future.result())

    def cancel(self) -> None:
        """Withdraw the calls that have not begun. The others can still be collected."""
        self._waiting.clear()
        self._submitted = {future: index for future, index in self._submitted.items() if not future.cancel()}

    def wind_up(self, receive: Receive, seconds: float) -> None:
        """Submit no more, pass on the answers that come in time, and overlook failures."""
        self._waiting.clear()
        deadline = time.monotonic() + seconds
        while self._submitted and time.monotonic() < deadline:
            with suppress(Exception):
                self.collect(receive, lambda: time.monotonic() < deadline)

    def _submit(self) -> None:
        while self._waiting and len(self._submitted) < self._window:
            index, item = self._waiting.popleft()
            future = self._executor.submit(self._function, item)
            self._submitted[future] = index
            future.add_done_callback(self._arrivals.put)


def dask_client_of(workers: object) -> Any:
    """Return the Dask client behind a client, its `map` or its executor, and otherwise None."""
    owner = _owner(workers)
    client = getattr(owner, "_client", None) if isinstance(owner, Executor) else owner
    return client if hasattr(client, "get_executor") and hasattr(client, "scheduler_info") else None


@contextmanager
def naming_losses(client: Any) -> Iterator[None]:
    """Dask has many exceptions for a cluster that is gone, and few of them say so. `client` may be None."""
    try:
        yield
    except Exception as error:
        if client is None:
            raise
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            raise ConnectionError("the Dask cluster lost its workers before the work was finished") from error
        if isinstance(error, CancelledError) or client.status != "running":
            raise ConnectionError("the Dask cluster went away before the work was finished") from error
        raise


def executor_or_map(workers: Any) -> Executor | MapLike:
    """Accept the things that users hold: an executor, a Dask client, a pool, or the `map` of one."""
    found: Executor | MapLike
    if isinstance(owner := _owner(workers), Executor):
        found = owner
    elif client := dask_client_of(workers):
        found = client.get_executor(pure=False)
    elif callable(workers):
        found = workers
    elif callable(getattr(workers, "map", None)):
        found = workers.map
    else:
        raise TypeError(f"workers must be a count, an executor or a map-like callable, not {workers!r}")
    return found


def _owner(workers: object) -> object:
    return getattr(workers, "__self__", None) if getattr(workers, "__name__", "") == "map" else workers
