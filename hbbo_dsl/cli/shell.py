"""What every command owes the shell: an exit status, errors in words, and streams that do not fail."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

from hbbo_dsl.report.text import printable

SUCCESS, INFEASIBLE, BAD_INPUT = 0, 1, 2
INTERRUPTED, CLOSED_PIPE = 128 + signal.SIGINT, 128 + signal.SIGPIPE
EXPECTED = (MemoryError, OSError, ValueError, ImportError)  # what is told in words


def run_command(body: Callable[[], int]) -> int:
    """Return the exit status of `body`, or of whatever ended it early."""
    _prepare_streams()
    try:
        try:
            with _as_a_command():
                return body()
        finally:
            _flush_or_drop(sys.stderr)  # a log may have found it closed
            sys.stdout.flush()
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _discard(sys.stdout.fileno())
        return CLOSED_PIPE
    except EXPECTED as error:
        complain(error)
        _flush_or_drop(sys.stdout)
    return BAD_INPUT


def complain(error: Exception) -> None:
    if isinstance(error, MemoryError | OSError):
        tell(f"error: {_in_words(error) if isinstance(error, OSError) else 'out of memory'}")
    else:
        has_place = hasattr(error, "line")  # a ModelError leads with it
        message = str(error) if has_place else f"error: {error}"
        tell("\n".join([message, *getattr(error, "__notes__", ())]))


def do_all(steps: Iterable[Callable[[], object]]) -> None:
    """Take each step whatever becomes of the others. One failure is raised, and the rest are told."""
    failures: list[Exception] = []
    for step in steps:
        try:
            step()
        except Exception as failure:
            failures.append(failure)
    failures.sort(key=_gravity)
    for lesser in failures[:-1]:
        if _gravity(lesser):
            complain(lesser)
    if failures:
        raise failures[-1]


def _gravity(failure: Exception) -> int:
    """A closed pipe goes untold, and a fault of our own must show its traceback."""
    return 0 if isinstance(failure, BrokenPipeError) else 1 if isinstance(failure, EXPECTED) else 2


def tell(message: str) -> None:
    """Write to standard error. That nobody reads it is no reason to lose the answer."""
    try:
        print("\n".join(map(printable, message.expandtabs().split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr.fileno())


@contextmanager
def _as_a_command() -> Iterator[None]:
    """A batch system's SIGTERM does what Ctrl-C does, and warnings come without a line of Python."""
    with ExitStack() as stack:
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            with suppress(ValueError):  # only the main thread may
                signal.signal(signal.SIGTERM, signal.default_int_handler)
                stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda message, *_: tell(f"warning: {message}")
        yield


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # the shell closed it
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _in_words(error: OSError) -> str:
    cause = error.strerror or str(error)
    return cause if error.filename is None else f"{error.filename}: {cause}"


def _flush_or_drop(stream: TextIO) -> None:
    try:
        stream.flush()
    except OSError:
        _discard(stream.fileno())


def _discard(descriptor: int) -> None:
    """Python flushes its streams again as it exits, and would then complain and change the status."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
