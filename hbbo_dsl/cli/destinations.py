"""The files that `hbbo-solve` writes: checked before the search, and written after it."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hbbo_core.result import Result
from hbbo_core.support.files import write_atomically
from hbbo_dsl.cli.flags import OUTPUTS, file_format
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report.outputs import check_writable

if TYPE_CHECKING:
    from hbbo_dsl.studies.sweeps import Sweep


def check_destinations(flags: Namespace) -> None:
    claimed = {os.path.realpath(flags.problem): "the problem"}
    for output in OUTPUTS:
        if (path := getattr(flags, output)) is None:
            continue
        check_writable(path)
        owner = claimed.setdefault(os.path.realpath(path), f"--{output}")
        if path.lower().endswith((".hbp", ".nl")):  # as when the name after the flag was forgotten
            owner = "a model"
        if owner != f"--{output}":
            raise ValueError(f"--{output} would overwrite {owner}, '{path}'\n  help: choose another name")


@contextmanager
def writing_files(flags: Namespace, problem: LoadedProblem, answer: "Result | Sweep") -> Iterator[None]:
    """Write the files after the block that prints the answer, even if nobody is left to read that."""
    try:
        yield
        sys.stdout.flush()  # drawing takes a while, and the answer should not wait for it
    finally:
        for path, content in _contents(flags, problem, answer):
            try:
                write_atomically(path, content)
            except OSError as error:
                raise OSError(error.errno, error.strerror, path) from None  # not the name of a draft


def _contents(
    flags: Namespace, problem: LoadedProblem, answer: "Result | Sweep"
) -> Iterator[tuple[str, bytes]]:
    if flags.csv:
        from hbbo_dsl.report.as_csv import answer_csv

        yield flags.csv, answer_csv(answer)
    if flags.plot:
        from hbbo_dsl.report.plots import draw

        yield flags.plot, draw(problem, answer, file_format(flags.plot))
    if flags.report:
        from hbbo_dsl.report.page import report_page

        yield flags.report, report_page(problem, answer, flags.command).encode()
