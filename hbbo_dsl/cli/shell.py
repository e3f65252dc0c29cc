"""What every command owes the shell: an exit status, errors in words, and streams that do not fail."""

import io
import os
import signal
import sys
from collections.abc import Callable
from typing import TextIO

from hbbo_dsl.report.text import printable

SUCCESS, INFEASIBLE, BAD_INPUT = 0, 1, 2
INTERRUPTED, CLOSED_PIPE = 128 + signal.SIGINT, 128 + signal.SIGPIPE


def run_command(body: Callable[[], int]) -> int:
    """Return the exit status of `body`, or of whatever ended it early."""
    _prepare_streams()
    try:
        try:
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
    except MemoryError:
        tell("error: out of memory")
    except OSError as error:
        tell(f"error: {_in_words(error)}")
        _flush_or_drop(sys.stdout)
    except (ValueError, ImportError) as error:
        has_place = hasattr(error, "line")  # a ModelError leads with it
        message = str(error) if has_place else f"error: {error}"
        tell("\n".join([message, *getattr(error, "__notes__", ())]))
    return BAD_INPUT


def tell(message: str) -> None:
    """Write to standard error. That nobody reads it is no reason to lose the answer."""
    try:
        print("\n".join(map(printable, message.expandtabs().split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr.fileno())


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
