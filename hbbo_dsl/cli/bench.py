"""The entry point of `hbbo-bench`. It imports next to nothing, so that Ctrl-C is handled from the start."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from hbbo_dsl.cli.arguments import Parser, assignment, whole_number
from hbbo_dsl.cli.shell import SUCCESS, run_command, tell

if TYPE_CHECKING:
    from hbbo_dsl.bench.report import Report
    from hbbo_dsl.loading.loader import LoadedProblem

PROBLEM = "a .hbp or .nl file, or a shipped problem's name"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    # NumPy's BLAS would start a thread for each core, and nothing here calls it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return run_command(lambda: _bench(_read_flags(sys.argv[1:] if arguments is None else arguments)))


def _read_flags(arguments: Sequence[str]) -> Namespace:
    purpose = "Reproduce the HBBO paper, compare methods on equal terms, or study HBBO's parts."
    parser = Parser(prog="hbbo-bench", description=purpose)
    commands = parser.add_subparsers(dest="command", metavar="{paper,compare,study}", required=True)

    purpose = "run every experiment of the paper, and show our figures beside the printed ones"
    _add_shared_flags(commands.add_parser("paper", help=purpose, description=purpose), "hbbo-paper")

    purpose = "run methods on your problems with equal budgets, and test the differences"
    compare = commands.add_parser("compare", help=purpose, description=purpose)
    compare.add_argument("problems", nargs="+", metavar="PROBLEM", help=PROBLEM)
    about = "each a method, METHOD:NAME=VALUE:... or FILE.py:FUNCTION (default: %(default)s)"
    compare.add_argument("--methods", default="hbbo,bbo,sade", metavar="A,B", help=about)
    _add_problem_flags(compare)
    _add_shared_flags(compare, "hbbo-compare")

    purpose = "measure HBBO with other rates E and I, and with each operator taken out"
    study = commands.add_parser("study", help=purpose, description=purpose)
    study.add_argument("problems", nargs="*", metavar="PROBLEM", help=f"{PROBLEM} (default: the paper's)")
    _add_problem_flags(study)
    _add_shared_flags(study, "hbbo-study")

    if arguments and arguments[0] in commands.choices:  # only the command's own parser can suggest its flags
        return Namespace(command=arguments[0], **vars(commands.choices[arguments[0]].read(arguments[1:])))
    return parser.read(arguments)


def _add_problem_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--max-evaluations", type=whole_number(1), metavar="N", help="each run's budget (default: hbbo's)")
    for flag, noun in (("--set", "a param"), ("--option", "an option")):
        add(flag, type=assignment, action="append", default=[], metavar="NAME=VALUE", help=f"override {noun}")
    add("--objective", metavar="NAME", help="the one to use, where a problem has several")


def _add_shared_flags(command: ArgumentParser, folder: str) -> None:
    add = command.add_argument
    add("--out", default=folder, metavar="DIR", help="where the report goes (default: %(default)s)")
    add("--runs", type=whole_number(1), default=30, metavar="N", help="of each experiment (default: 30)")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="default: 0")
    add("--jobs", type=whole_number(1), metavar="N", help="threads (default: all); it changes no result")


def _bench(flags: Namespace) -> int:
    from hbbo_dsl.cli.destinations import check_destinations, deliver
    from hbbo_dsl.cli.progress import progress_bar

    measure = _prepare(flags)
    _prepare_folder(flags.out)
    with progress_bar(flags.command) as progress:
        report = measure(progress)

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


def _prepare(flags: Namespace) -> Callable[[Callable[[float], object]], "Report"]:
    """Read all the input. What is returned does the work, and takes a function to tell its progress."""
    from hbbo_dsl.bench.compare import compare
    from hbbo_dsl.bench.entrants import read_entrants
    from hbbo_dsl.bench.experiments import Effort
    from hbbo_dsl.bench.paper import paper_problems, reproduce
    from hbbo_dsl.bench.study import PAPERS, study

    effort = Effort(flags.runs, flags.seed, flags.jobs)
    if flags.command == "paper":
        return partial(reproduce, effort)
    if flags.command == "compare":
        entrants = read_entrants(flags.methods)
        return partial(compare, _users_problems(flags), entrants, flags.max_evaluations, effort)
    for name, _ in flags.option:
        if name in (f"hbbo.{setting}" for setting in PAPERS):
            raise ValueError(f"the study varies {name} itself, so --option cannot set it")
    problems = _users_problems(flags) or {name: _load(path, flags) for name, path in paper_problems().items()}
    return partial(study, problems, flags.max_evaluations, effort)


def _users_problems(flags: Namespace) -> dict[str, "LoadedProblem"]:
    """Return the problems by title, or by what was typed if titles repeat."""
    problems = {path: _load(path, flags) for path in flags.problems}
    by_title = {problem.title: problem for problem in problems.values()}
    return by_title if len(by_title) == len(problems) else problems


def _load(path: str, flags: Namespace) -> "LoadedProblem":
    from hbbo_dsl.cli.values import param_values
    from hbbo_dsl.loading.loader import load

    problem = load(path, param_values(flags.set), dict(flags.option))
    if flags.objective is not None:
        try:
            problem = problem._alone(flags.objective)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    if len(problem.objectives) > 1:
        names = ", ".join(objective.name for objective in problem.objectives)
        raise ValueError(f"{path} has several objectives ({names}); choose one with --objective")
    for warning in problem.warnings:
        tell(str(warning))
    return problem


def _prepare_folder(folder: str) -> None:
    from hbbo_dsl.bench.report import MARKDOWN_FILE
    from hbbo_dsl.report.outputs import check_writable

    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        cause = str(error.strerror).lower()
        raise ValueError(f"cannot make the folder '{folder}': {cause}\n  help: give another --out") from None
    check_writable(os.path.join(folder, MARKDOWN_FILE))
