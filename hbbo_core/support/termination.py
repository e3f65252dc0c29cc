"""Gives work the time to save itself, and to stop what it has started, when its process is told to end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def deferred_termination() -> Iterator[None]:
    """Let SIGTERM unwind the block as Ctrl-C does, and only then end the process as it would have."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    ):
        yield
        return
    terminated = False

    def unwind(*_: object) -> None:
        nonlocal terminated
        if not terminated:  # a second signal must not break into the save
            terminated = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if terminated:
            signal.raise_signal(signal.SIGTERM)


@contextmanager
def postponed_interrupt(on_signal: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Hold back the first Ctrl-C or SIGTERM until the block has ended. A second acts at once."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    handlers = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}
    held: list[int] = []

    def restore() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def hold(number: int, _frame: object) -> None:
        restore()
        held.append(number)
        on_signal()

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        restore()
        if held:
            signal.raise_signal(held[0])
