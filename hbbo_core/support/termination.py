"""Gives work the time to save itself, and to stop what it has started, when its process is told to end."""

import signal
import threading
from collections.abc import Iterator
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
