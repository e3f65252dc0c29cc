"""Calls that raise, hang or crash, when they are to count as points with no value."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

_Answer = TypeVar("_Answer")

# A NaN that arithmetic never makes. It stands for a failed call's values, so a journal needs no other mark.
_BITS = 0x7FF8_0000_0000_FA11
FAILED = np.array(_BITS, np.uint64).view(np.float64)
LONGEST_REASON = 200


class Failure(NamedTuple):
    """In place of the reply for one point, or for several that were sent together."""

    reason: str
    points: int = 1

    @classmethod
    def of(cls, error: BaseException, points: int = 1) -> "Failure":
        return cls(repr(error)[:LONGEST_REASON], points)


def count_failed(values: NDArray[np.float64]) -> int:
    return int(np.count_nonzero(values.view(np.uint64) == _BITS))


def timed_out(seconds: float) -> TimeoutError:
    return TimeoutError(f"a call did not return within the call_timeout of {seconds:g} s")


def within(seconds: float, function: Callable[..., _Answer], *arguments: Any) -> _Answer:
    """Give up on a call after so long. A thread cannot be killed, so the call itself goes on."""
    answer: Future[_Answer] = Future()

    def call() -> None:
        try:
            answer.set_result(function(*arguments))
        except BaseException as error:
            answer.set_exception(error)

    thread = threading.Thread(target=call, name="hbbo call", daemon=True)
    thread.start()
    thread.join(min(seconds, threading.TIMEOUT_MAX))
    if not answer.done():
        raise timed_out(seconds)
    return answer.result()
