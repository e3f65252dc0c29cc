"""What `hbbo-solve` can do: solve, sweep, evaluate, check and list."""

import signal
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Protocol

from hbbo_core import assess, solve
from hbbo_core.result import Result
from hbbo_dsl.cli.destinations import check_destinations, writing_files
from hbbo_dsl.cli.flags import idle_flags
from hbbo_dsl.cli.progress import progress_bar
from hbbo_dsl.cli.shell import INFEASIBLE, INTERRUPTED, SUCCESS, tell
from hbbo_dsl.cli.values import param_values, point
from hbbo_dsl.loading.loader import LoadedProblem, load, loads
from hbbo_dsl.loading.source import MAX_FILE_BYTES

if TYPE_CHECKING:
    from hbbo_dsl.studies.sweeps import Sweep

SEARCH_FLAGS = "method seed runs jobs time_limit max_evaluations target effort checkpoint scheduler verbose"


class Printer(Protocol):
    """One form of standard output: tables or JSON."""

    def result(self, problem: LoadedProblem, result: Result) -> None: ...
    def sweep(self, sweep: "Sweep") -> None: ...
    def model(self, problem: LoadedProblem) -> None: ...
    def catalogue(self) -> None: ...


def act(flags: Namespace) -> int:
    printer = _printer(flags)  # now, so that after Ctrl-C there is nothing left to import
    if flags.list:
        printer.catalogue()
        return SUCCESS
    check_destinations(flags)
    problem = _load(flags)
    for warning in problem.warnings:
        tell(str(warning))
    if flags.check:
        printer.model(problem)
        return SUCCESS
    if flags.evaluate:
        result = assess(problem, point(problem, flags.evaluate))
        printer.result(problem, result)
        return _status(result.success, interrupted=False)
    return (_sweep if flags.sweep else _solve)(flags, problem, printer)


def _printer(flags: Namespace) -> Printer:
    """Rich takes longer to import than most problems take to solve, so JSON does without it."""
    if flags.json:
        from hbbo_dsl.report.as_json import JsonPrinter

        return JsonPrinter()
    from hbbo_dsl.report.terminal import TerminalPrinter

    return TerminalPrinter(complete=flags.all)


def _load(flags: Namespace) -> LoadedProblem:
    params, options = param_values(flags.set), dict(flags.option)
    if flags.problem != "-":
        return load(flags.problem, params, options)
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"standard input is over the limit of {MAX_FILE_BYTES >> 20} MB")
    return loads(content, params, options, name="<stdin>")


def _solve(flags: Namespace, problem: LoadedProblem, printer: Printer) -> int:
    with _searching(flags, problem) as settings:
        result = solve(problem, **settings)
    _warn(result.warnings)
    if flags.target is not None and all(run.stop != "target" for run in result.runs):
        _warn([f"the target, {flags.target:.15g}, was not reached"])
    with writing_files(flags, problem, result):
        printer.result(problem, result)
    return _status(result.success, result.stop == "interrupted")


def _sweep(flags: Namespace, problem: LoadedProblem, printer: Printer) -> int:
    from hbbo_dsl.studies.sweeps import sweep

    with _searching(flags, problem) as settings:
        swept = sweep(problem, *flags.sweep[0], **settings)
    _warn(swept.warnings)
    with writing_files(flags, problem, swept):
        printer.sweep(swept)
    return _status(swept.success, swept.interrupted)


@contextmanager
def _searching(flags: Namespace, problem: LoadedProblem) -> Iterator[dict[str, Any]]:
    """Yield the keywords of a search, during which a batch system's SIGTERM does what Ctrl-C does."""
    _warn(idle_flags(flags))
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_bar(problem.title) as progress:
            settings = {name: getattr(flags, name) for name in SEARCH_FLAGS.split()}
            if not flags.verbose:  # whose rows the bar would overwrite
                # The best objective over all of a sweep's values would mean nothing.
                settings["progress"] = (lambda share, _: progress(share)) if flags.sweep else progress
            yield settings
    finally:
        signal.signal(signal.SIGTERM, previous)


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def _status(feasible: bool, interrupted: bool) -> int:
    return INTERRUPTED if interrupted else SUCCESS if feasible else INFEASIBLE
