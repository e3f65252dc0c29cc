"""The entry point of `hbbo-bench`. It imports next to nothing, so that Ctrl-C is handled from the start."""

import os
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from hbbo_dsl.cli.arguments import Parser, assignment, whole_number
from hbbo_dsl.cli.shell import SUCCESS, run_command, tell

if TYPE_CHECKING:
    from hbbo_dsl.bench.report import Report
    from hbbo_dsl.loading.loader import LoadedProblem


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    # NumPy's BLAS would start a thread for each core, and nothing here calls it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return run_command(lambda: _bench(_read_flags(sys.argv[1:] if arguments is None else arguments)))


def _read_flags(arguments: Sequence[str]) -> Namespace:
    parser = Parser(
        prog="hbbo-bench", description="Reproduce the HBBO paper, or compare methods on equal terms."
    )
    commands = parser.add_subparsers(dest="command", metavar="{paper,compare}", required=True)

    purpose = "run every experiment of the paper, and show our figures beside the printed ones"
    _add_shared_flags(commands.add_parser("paper", help=purpose, description=purpose), "hbbo-paper")

    purpose = "run methods on your problems with equal budgets, and test the differences"
    compare = commands.add_parser("compare", help=purpose, description=purpose)
    add = compare.add_argument
    add("problems", nargs="+", metavar="PROBLEM", help="a .hbp or .nl file, or a shipped problem's name")
    add("--methods", type=_methods, default="hbbo,bbo,sade", metavar="A,B", help="default: %(default)s")
    add("--max-evaluations", type=whole_number(1), metavar="N", help="each run's budget (default: hbbo's)")
    for flag, noun in (("--set", "a param"), ("--option", "an option")):
        add(flag, type=assignment, action="append", default=[], metavar="NAME=VALUE", help=f"override {noun}")
    _add_shared_flags(compare, "hbbo-compare")

    if arguments and arguments[0] in commands.choices:  # only the command's own parser can suggest its flags
        return Namespace(command=arguments[0], **vars(commands.choices[arguments[0]].read(arguments[1:])))
    return parser.read(arguments)


def _add_shared_flags(command: ArgumentParser, folder: str) -> None:
    add = command.add_argument
    add("--out", default=folder, metavar="DIR", help="where the report goes (default: %(default)s)")
    add("--runs", type=whole_number(1), default=30, metavar="N", help="of each experiment (default: 30)")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="default: 0")
    add("--jobs", type=whole_number(1), metavar="N", help="threads (default: all); it changes no result")


def _methods(text: str) -> list[str]:
    from hbbo_core.runs.task import METHODS

    methods = [word.strip().lower() for word in text.split(",")]
    for method in methods:
        if method not in METHODS:
            raise ArgumentTypeError(f"unknown method '{method}'; choose from {', '.join(METHODS)}")
        if methods.count(method) > 1:
            raise ArgumentTypeError(f"'{method}' is given twice")
    return methods


def _bench(flags: Namespace) -> int:
    from hbbo_dsl.cli.destinations import check_destinations, deliver
    from hbbo_dsl.cli.progress import progress_bar

    problems = _load(flags) if flags.command == "compare" else {}
    _prepare_folder(flags.out)
    with progress_bar(flags.command) as progress:
        report = _measure(flags, problems, progress)

    def checked(path: str, content: bytes) -> bytes:
        check_destinations({"--out": path}, getattr(flags, "problems", ()))
        return content

    files = {os.path.join(flags.out, name): content for name, content in report.files()}
    deliver(
        partial(sys.stdout.write, report.markdown()),
        {path: partial(checked, path, content) for path, content in files.items()},
    )
    tell(f"The report, its tables and its picture are in {flags.out}")
    return SUCCESS


def _load(flags: Namespace) -> dict[str, "LoadedProblem"]:
    """Return the problems by title, or by what was typed if titles repeat."""
    from hbbo_dsl.cli.values import param_values
    from hbbo_dsl.loading.loader import load

    problems = {path: load(path, param_values(flags.set), dict(flags.option)) for path in flags.problems}
    for problem in problems.values():
        for warning in problem.warnings:
            tell(str(warning))
    by_title = {problem.title: problem for problem in problems.values()}
    return by_title if len(by_title) == len(problems) else problems


def _prepare_folder(folder: str) -> None:
    from hbbo_dsl.bench.report import MARKDOWN_FILE
    from hbbo_dsl.report.outputs import check_writable

    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        cause = str(error.strerror).lower()
        raise ValueError(f"cannot make the folder '{folder}': {cause}\n  help: give another --out") from None
    check_writable(os.path.join(folder, MARKDOWN_FILE))


def _measure(
    flags: Namespace, problems: dict[str, "LoadedProblem"], progress: Callable[[float], object]
) -> "Report":
    from hbbo_dsl.bench.compare import compare
    from hbbo_dsl.bench.experiments import Effort
    from hbbo_dsl.bench.paper import reproduce

    effort = Effort(flags.runs, flags.seed, flags.jobs)
    if flags.command == "paper":
        return reproduce(effort, progress)
    return compare(problems, flags.methods, flags.max_evaluations, effort, progress)
