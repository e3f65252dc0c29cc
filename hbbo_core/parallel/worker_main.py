"""What runs in a worker process. Every import here delays the first evaluation."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from typing import IO, Any, NamedTuple


class Briefing(NamedTuple):
    """The first message to a worker. Each later one is an argument for the function, or None to leave."""

    function: bytes  # pickled
    parent: int
    argv: list[str]
    authkey: bytes | None  # lets in the proxies of a multiprocessing.Manager
    tracker: int | None  # the parent's; one of our own would delete its shared memory when we leave
    greets: bool  # whether to say when we are ready


class Failure(NamedTuple):
    """The answer when the function raises."""

    error: bytes  # pickled, or empty if it cannot be
    traceback: str


def send(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def serve() -> None:
    """Answer the parent, whose socket is the standard input at first."""
    gc.freeze()  # spares the collector a walk through NumPy when we leave, which the parent waits for
    channel = os.dup(0)
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # we may print, though not in the terminal's process group
    with (
        suppress(EOFError, ConnectionError),
        open(channel, "rb") as requests,
        open(channel, "wb", closefd=False) as answers,
    ):
        briefing = pickle.load(requests)
        _follow(briefing)
        function = cache(lambda: pickle.loads(briefing.function))
        with suppress(BaseException):  # a fault comes up again in the first call, which can report it
            function()
        if briefing.greets:
            send(answers, True)
        while (argument := pickle.load(requests)) is not None:
            try:
                answer = function()(argument)
            except BaseException as error:
                answer = _failure(error)
            send(answers, answer)


def _follow(briefing: Briefing) -> None:
    threading.Thread(target=_end_with_parent, args=(briefing.parent,), daemon=True).start()
    sys.argv = briefing.argv
    if briefing.authkey is not None:
        from multiprocessing import current_process

        current_process().authkey = briefing.authkey
    if briefing.tracker is not None:
        from multiprocessing import resource_tracker

        tracker: Any = resource_tracker._resource_tracker
        tracker._fd = briefing.tracker  # as multiprocessing.spawn does


def _end_with_parent(parent: int) -> None:
    """If the parent is killed, a long call would go on, and so would the programs that it has started."""
    while os.getppid() == parent:
        time.sleep(1)
    os.killpg(os.getpid(), signal.SIGKILL)


def _failure(error: BaseException) -> Failure:
    import traceback

    import cloudpickle

    story = "".join(traceback.format_exception(error))
    try:
        return Failure(cloudpickle.dumps(error), story)
    except Exception:
        return Failure(b"", story)
