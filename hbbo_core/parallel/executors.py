"""Sends calls to an executor or a map-like callable, and hands back each answer as it arrives."""

import math
import pickle
import traceback
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import cached_property, lru_cache, partial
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

    def _submit(self) -> None:
        while self._waiting and len(self._submitted) < self._window:
            index, item = self._waiting.popleft()
            future = self._executor.submit(self._function, item)
            self._submitted[future] = index
            future.add_done_callback(self._arrivals.put)


class Parcel:
    """Carries lambdas and closures through any executor. They are pickled once, and unpickled on use."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __call__(self, item: Any) -> Any:
        return self.content(item)

    @cached_property
    def packed(self) -> bytes:
        import cloudpickle

        with suppress(Exception):
            return bytes(cloudpickle.dumps(self.content))
        try:  # by name, a function can reach a forked worker even if its globals cannot be pickled
            return pickle.dumps(self.content)
        except Exception as error:
            raise TypeError(
                f"the functions and their args cannot be sent to another process ({error}); "
                "a ThreadPoolExecutor as `workers` needs no pickling"
            ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _ReceivedParcel, (self.packed,)


class _ReceivedParcel(Parcel):
    """Stays packed while it passes through a scheduler, which has no need to compile or import anything."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    def __call__(self, item: Any) -> Any:
        """An exception that cannot be unpickled would break or hang the pool, so its text goes instead."""
        try:
            return self.content(item)
        except Exception as error:
            if _survives_pickling(error):
                raise
            story = traceback.format_exc()
        raise RuntimeError(f"a worker raised an exception that cannot be pickled:\n{story}")

    def __getattr__(self, name: str) -> Any:
        if name != "content":
            raise AttributeError(name)
        return _unpack(self.packed)


@lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Any:
    return pickle.loads(packed)


def _survives_pickling(error: Exception) -> bool:
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return False
    return True


def is_dask_client(workers: object) -> bool:
    return hasattr(workers, "get_executor") and hasattr(workers, "scheduler_info")


def executor_or_map(workers: Any) -> Executor | MapLike:
    """Accept the things that users hold: an executor, a Dask client, a pool, or the `map` of one."""
    owner = getattr(workers, "__self__", None) if getattr(workers, "__name__", "") == "map" else workers
    found: Executor | MapLike
    if is_dask_client(owner):
        found = owner.get_executor(pure=False)  # type: ignore[union-attr]
    elif isinstance(owner, Executor):
        found = owner
    elif callable(workers):
        found = workers
    elif callable(getattr(workers, "map", None)):
        found = workers.map
    else:
        raise TypeError(f"workers must be a count, an executor or a map-like callable, not {workers!r}")
    return found


def map_over(map_like: MapLike, function: Callable[[Any], Any], items: list[Any], receive: Receive) -> None:
    """Answers carry their index, so that a map which yields them out of order cannot mix them up."""
    count, awaited = 0, set(range(len(items)))
    for index, answer in map_like(partial(_numbered, function), list(enumerate(items))):
        count += 1
        if index in awaited:
            awaited.remove(index)
            receive(index, answer)
    if awaited or count != len(items):
        raise ValueError(
            f"workers returned {count} answers to {len(items)} calls; it must answer each once, as `map` does"
        )


def _numbered(function: Callable[[Any], Any], entry: tuple[int, Any]) -> tuple[int, Any]:
    index, item = entry
    return index, function(item)
