"""What `hbbo-solve` can do: solve, sweep, evaluate, check and list.

Rich, Matplotlib and SymPy each take longer to import than most problems take to solve, so the modules
that need them are imported where they are used.
"""

import json
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hbbo_core import assess, solve
from hbbo_core.result import Result
from hbbo_dsl.cli.destinations import check_destinations, writing_files
from hbbo_dsl.cli.progress import progress_bar
from hbbo_dsl.cli.shell import INFEASIBLE, INTERRUPTED, SUCCESS, tell
from hbbo_dsl.cli.values import param_values, point
from hbbo_dsl.compile.loading import LoadedProblem, load, loads
from hbbo_dsl.compile.source import MAX_FILE_BYTES, shipped_problems

SEARCH_FLAGS = "method seed runs jobs time_limit max_evaluations target effort checkpoint scheduler"


def act(flags: Namespace) -> int:
    if flags.list:
        return _list(flags)
    check_destinations(flags)
    problem = _load(flags)
    for warning in problem.warnings:
        tell(str(warning))
    if flags.check:
        return _check(flags, problem)
    if flags.evaluate:
        return _present(flags, problem, assess(problem, point(problem, flags.evaluate)))
    if flags.sweep:
        return _sweep(flags, problem)
    with _searching(flags, problem) as settings:
        result = solve(problem, **settings)
    with writing_files(flags, problem, result):
        return _present(flags, problem, result)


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


@contextmanager
def _searching(flags: Namespace, problem: LoadedProblem) -> Iterator[dict[str, Any]]:
    """Yield the keywords of a search, during which a batch system's SIGTERM does what Ctrl-C does."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_bar(problem.title) as progress:
            settings = {name: getattr(flags, name) for name in SEARCH_FLAGS.split()}
            # The best objective over all of a sweep's values would mean nothing.
            yield settings | {"progress": (lambda share, _: progress(share)) if flags.sweep else progress}
    finally:
        signal.signal(signal.SIGTERM, previous)


def _present(flags: Namespace, problem: LoadedProblem, result: Result) -> int:
    for warning in result.warnings:
        tell(f"warning: {warning}")
    if flags.json:
        _print_json(result.to_dict() | {"best_known": problem.best})
    else:
        from hbbo_dsl.report.terminal import show_result

        show_result(problem, result, flags.all)
    return _status(result.success, result.stop == "interrupted")


def _sweep(flags: Namespace, problem: LoadedProblem) -> int:
    from hbbo_dsl.sweeps import sweep

    with _searching(flags, problem) as settings:
        swept = sweep(problem, *flags.sweep[0], **settings)
    with writing_files(flags, problem, swept):
        for warning in swept.warnings:
            tell(f"warning: {warning}")
        if flags.json:
            _print_json(swept.to_dict())
        else:
            from hbbo_dsl.report.terminal import show_sweep

            show_sweep(swept, flags.all)
    return _status(swept.success, swept.interrupted)


def _check(flags: Namespace, problem: LoadedProblem) -> int:
    if flags.json:
        from hbbo_dsl.report.description import describe

        _print_json(describe(problem))
    else:
        from hbbo_dsl.report.terminal import show_model

        show_model(problem, flags.all)
    return SUCCESS


def _list(flags: Namespace) -> int:
    from hbbo_dsl.report.description import summarize

    summaries = [summarize(name, path) for name, path in shipped_problems().items()]
    if flags.json:
        _print_json({"problems": summaries})
    else:
        from hbbo_dsl.report.terminal import show_catalogue

        show_catalogue(summaries)
    return SUCCESS


def _print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def _status(feasible: bool, interrupted: bool) -> int:
    return INTERRUPTED if interrupted else SUCCESS if feasible else INFEASIBLE
