"""Sends functions and their data to a worker, where each thread unpacks a copy of its own."""

import pickle
import threading
import traceback
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

KEPT_UNPACKED = 4  # by each thread


class Parcel:
    """Carries lambdas and closures through any executor. They are pickled once, and unpickled on use."""

    def __init__(self, content: Any) -> None:
        self.content = content

    @staticmethod
    def for_workers(content: Any, is_for_dask: bool) -> "Parcel":
        """Dask's workers may be threads of this very process, for which it pickles nothing."""
        if is_for_dask:
            with suppress(TypeError):  # such threads can still share what cannot be pickled
                return _ReceivedParcel(Parcel(content).packed)
        return Parcel(content)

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
        return _unpacker.unpack(self.packed)


class _Unpacker(threading.local):
    """A function may keep scratch data on itself, which is safe in Dask's own tasks."""

    def __init__(self) -> None:
        self.unpack = lru_cache(KEPT_UNPACKED)(pickle.loads)


_unpacker = _Unpacker()


def _survives_pickling(error: Exception) -> bool:
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return False
    return True
