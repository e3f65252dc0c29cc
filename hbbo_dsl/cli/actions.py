"""What `hbbo-solve` can do: solve, sweep, evaluate, check and list."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from hbbo_core import assess, solve
from hbbo_core.problem import for_one_objective
from hbbo_core.result import Result
from hbbo_dsl.cli.destinations import check_destinations, deliver, report_search
from hbbo_dsl.cli.flags import OUTPUTS, STUDIES, file_format, idle_flags
from hbbo_dsl.cli.progress import progress_bar
from hbbo_dsl.cli.proving import with_encore
from hbbo_dsl.cli.shell import INFEASIBLE, INTERRUPTED, SUCCESS, tell
from hbbo_dsl.cli.values import param_values, point
from hbbo_dsl.loading.loader import LoadedProblem, load, loads
from hbbo_dsl.loading.source import MAX_FILE_BYTES
from hbbo_dsl.studies.holding import fix

if TYPE_CHECKING:
    from hbbo_dsl.studies.alternatives import Alternatives
    from hbbo_dsl.studies.grids import Grid
    from hbbo_dsl.studies.sweeps import Sweep

SEARCH_FLAGS = "method seed runs jobs time_limit max_evaluations target effort checkpoint scheduler verbose"


class Printer(Protocol):
    """One form of standard output: tables or JSON."""

    def result(
        self, problem: LoadedProblem, result: Result, sensitivity: bool, alternatives: "Alternatives | None"
    ) -> None: ...
    def sweep(self, study: "Sweep | Grid") -> None: ...
    def model(self, problem: LoadedProblem) -> None: ...
    def catalogue(self) -> None: ...


def act(flags: Namespace) -> int:
    printer = _printer(flags)  # now, so that after Ctrl-C there is nothing left to import
    if flags.list:
        printer.catalogue()
        return SUCCESS
    outputs = {f"--{output}": getattr(flags, output) for output in OUTPUTS}
    check_destinations(outputs, [flags.problem])
    problem = _load(flags)
    check_destinations(outputs, [], problem._data_paths)
    if flags.objective is not None:
        problem = problem._alone(flags.objective)
    _check_objectives(flags, problem)
    if flags.fix:
        problem = fix(problem, point(problem, "--fix", flags.fix))
    for warning in problem.warnings:
        tell(str(warning))
    if flags.check:
        printer.model(problem)
        return SUCCESS
    if flags.evaluate:
        result = assess(problem, point(problem, "--evaluate", flags.evaluate))
        _warn(result._remarks)
        printer.result(problem, result, sensitivity=False, alternatives=None)
        return _status(result.success, interrupted=False)
    return (_sweep if flags.sweep else _solve)(flags, problem, printer)


def _check_objectives(flags: Namespace, problem: LoadedProblem) -> None:
    if flags.points and not problem._objectives:
        help = "name two objectives or more, as in 'minimize cost: ...', or drop --points"
        raise ValueError(f"--points sizes a front, which needs several objectives\n  help: {help}")
    for flag in (*STUDIES, "sweep", "prove", "gap", "target") if problem._objectives else ():
        if getattr(flags, flag) is not None and getattr(flags, flag) is not False:
            raise ValueError(for_one_objective(f"--{flag}"))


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
    def report(result: Result) -> int:
        _warn(result.warnings)
        if flags.target is not None and all(run.stop != "target" for run in result.runs):
            _warn([f"the target, {flags.target:.15g}, was not reached"])
        others = _alternatives(flags, problem, result) if flags.alternatives else None
        show = partial(printer.result, problem, result, flags.sensitivity, others)
        deliver(show, _files(flags, problem, result, others))
        return _status(
            result.success, result.stop == "interrupted" or (others is not None and others.interrupted)
        )

    return report_search(partial(_search, flags, problem, solve), report)


def _alternatives(flags: Namespace, problem: LoadedProblem, result: Result) -> "Alternatives":
    from hbbo_dsl.studies.alternatives import Alternatives, alternatives

    if result.stop == "interrupted":
        return Alternatives((), "interrupted")
    with progress_bar("Alternatives") as progress:
        settings = {name: getattr(flags, name) for name in ("seed", "effort", "time_limit")}
        found = alternatives(problem, result, flags.alternatives, progress=progress, **settings)
    _warn(found.warnings)
    return found


def _sweep(flags: Namespace, problem: LoadedProblem, printer: Printer) -> int:
    from hbbo_dsl.studies.grids import sweep_grid
    from hbbo_dsl.studies.sweeps import sweep

    def report(swept: "Sweep | Grid") -> int:
        _warn(swept.warnings)
        deliver(partial(printer.sweep, swept), _files(flags, problem, swept))
        return _status(swept.success, swept.interrupted)

    study = (sweep, *flags.sweep[0]) if len(flags.sweep) == 1 else (sweep_grid, dict(flags.sweep))
    return report_search(partial(_search, flags, problem, *study), report)


def _search(flags: Namespace, problem: LoadedProblem, search: Callable[..., Any], *arguments: object) -> Any:
    _warn(idle_flags(flags))
    with progress_bar(problem.title) as progress:
        settings = {name: getattr(flags, name) for name in SEARCH_FLAGS.split()}
        given = {name: getattr(flags, name) for name in ("prove", "gap", "points")}
        settings |= {name: value for name, value in given.items() if value is not None}
        if not flags.sweep:
            settings = with_encore(settings)
        if not flags.verbose:  # whose rows the bar would overwrite
            has_no_best = flags.sweep or problem._objectives
            settings["progress"] = (lambda share, _: progress(share)) if has_no_best else progress
        return search(problem, *arguments, **settings)


def _files(
    flags: Namespace,
    problem: LoadedProblem,
    answer: "Result | Sweep | Grid",
    others: "Alternatives | None" = None,
) -> dict[str, Callable[[], bytes]]:
    def table() -> bytes:
        from hbbo_dsl.report.as_csv import answer_csv

        return answer_csv(answer)

    def plot() -> bytes:
        from hbbo_dsl.report.plots import draw

        return draw(problem, answer, file_format(flags.plot))

    def page() -> bytes:
        from hbbo_dsl.report.page import report_page

        return report_page(problem, answer, flags.command, others).encode()

    return {
        path: make for path, make in [(flags.csv, table), (flags.plot, plot), (flags.report, page)] if path
    }


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def _status(feasible: bool, interrupted: bool) -> int:
    return INTERRUPTED if interrupted else SUCCESS if feasible else INFEASIBLE
