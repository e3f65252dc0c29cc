"""The entry point of `hbbo-solve`. It imports next to nothing, so that Ctrl-C is handled from the start."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from hbbo_dsl.cli.shell import SUCCESS, run_command


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if arguments is None:
        _tune_process()
    return run_command(lambda: _dispatch(list(sys.argv[1:] if arguments is None else arguments)))


def _tune_process() -> None:
    """Most of a short solve goes on starting and leaving Python."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here calls BLAS, so it needs no threads
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    atexit.register(gc.freeze)  # spares the last collections


def _dispatch(arguments: list[str]) -> int:
    if "-AMPL" in arguments:
        from hbbo_dsl.cli import ampl

        return ampl.main(arguments)

    from hbbo_dsl.cli.flags import read_flags

    flags = read_flags(arguments)
    if flags.version:
        from hbbo_core.support.version import __version__

        print(f"hbbo-solve {__version__}")
        return SUCCESS

    from hbbo_dsl.cli.actions import act

    return act(flags)
