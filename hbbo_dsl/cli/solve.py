"""The entry point of `hbbo-solve`. It imports next to nothing, so that Ctrl-C is handled from the start."""

import os
import sys
from collections.abc import Sequence

from hbbo_dsl.cli.shell import SUCCESS, run_command


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    # NumPy's BLAS would start a thread for each core, and nothing here calls it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return run_command(lambda: _dispatch(list(sys.argv[1:] if arguments is None else arguments)))


def _dispatch(arguments: list[str]) -> int:
    if "-AMPL" in arguments:
        from hbbo_dsl.ampl import protocol

        return protocol.main(arguments)

    from hbbo_dsl.cli.flags import read_flags

    flags = read_flags(arguments)
    if flags.version:
        from hbbo_core.version import __version__

        print(f"hbbo-solve {__version__}")
        return SUCCESS

    from hbbo_dsl.cli.actions import act

    return act(flags)
