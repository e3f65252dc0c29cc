"""The flags of `hbbo-solve`, and the combinations of them that make no sense."""

import argparse
import math
import os
import re
from collections.abc import Iterator, Sequence
from itertools import product

from hbbo_dsl.cli.arguments import Parser, assignment, number, positive_number, share, whole_number

MOST_SWEEP_VALUES = 100_000
PLOT_FORMATS = ("png", "svg", "pdf")
OUTPUTS = ("plot", "csv", "report", "checkpoint")
STUDIES = ("sensitivity", "alternatives")

EPILOG = """\
examples:
  hbbo-solve welded_beam
  hbbo-solve beam.hbp --set P=7000 --runs 30 --report beam.html
  hbbo-solve beam.hbp --sweep P=4000:8000:21 --plot loads.png
  hbbo-solve pump.hbp --fix 'pipe=DN 100' --sensitivity --alternatives 3
  hbbo-solve model.nl -AMPL          (as Pyomo, JuMP and AMPL call it)

exit status: 0 feasible, 1 no feasible point found, 2 bad input, 130 interrupted"""


def read_flags(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    flags = parser.read(arguments)
    flags.command = [parser.prog, *arguments]
    if flags.problem is None and flags.evaluate and "=" not in flags.evaluate[-1]:
        flags.problem = flags.evaluate.pop()  # --evaluate takes every word after it
    if flags.problem is None and not (flags.list or flags.version):
        parser.error("no problem given", "try 'hbbo-solve welded_beam', or see hbbo-solve --help")
    for mistake in _clashes(flags):
        parser.error(*mistake)
    return flags


def _clashes(flags: argparse.Namespace) -> Iterator[tuple[str, str | None]]:
    """Each combination that makes no sense, with its repair."""
    swept = [name for name, _ in flags.sweep or ()]
    if len(swept) > 2:
        yield "--sweep varies one param, or two for a grid", "give the others their values with --set"
    if len(set(swept)) < len(swept):
        yield f"--sweep names '{swept[0]}' twice", "a grid needs two different params"
    for name, flag in product(swept, ("set", "option")):
        if name in dict(getattr(flags, flag)):
            yield f"--{flag} and --sweep both give '{name}' its value", "drop one of them"
    for flag in (*OUTPUTS, *STUDIES):
        if getattr(flags, flag) and (flags.check or flags.evaluate is not None):
            yield f"--{flag} needs a search, and --check and --evaluate make none", None
    for flag in STUDIES:
        if getattr(flags, flag) and swept:
            yield f"--{flag} is about one answer, and --sweep gives many", "choose one value with --set"
    if flags.points and flags.objective is not None:
        yield "--points sizes a front, and --objective gives one answer", "drop one of them"
    if flags.fix and flags.evaluate is not None:
        yield "--fix holds a variable in a search, and --evaluate makes none", "give the value to --evaluate"


def idle_flags(flags: argparse.Namespace) -> Iterator[str]:
    """Say which flags the method ignores. A file's own `option` lines may rightly be meant for another."""
    if flags.method != "auto" and flags.effort != 1:
        yield f"--effort has no effect on --method {flags.method}"
    if flags.method != "auto" and flags.prove:
        yield f"--prove has no effect on --method {flags.method}"
    for name, _ in flags.option:
        if flags.method == "auto" and "." in name:
            yield f"--option {name} has no effect without --method {name.partition('.')[0]}"


def file_format(path: str) -> str:
    return os.path.splitext(path)[1].lower().removeprefix(".")


def _parser() -> Parser:
    parser = Parser(
        prog="hbbo-solve",
        usage="hbbo-solve PROBLEM [options]",
        description="Find the best feasible point of a constrained optimization problem.",
        epilog=EPILOG,
    )
    add = parser.add_argument
    add("problem", nargs="?", metavar="PROBLEM", help="a .hbp or .nl file, a shipped problem, or - for stdin")
    add("-v", "--version", action="store_true", help="show the version")
    add("--list", action="store_true", help="list the shipped problems")
    _add_model_flags(parser)
    _add_search_flags(parser)
    _add_output_flags(parser)
    return parser


def _add_model_flags(parser: Parser) -> None:
    group = parser.add_argument_group("the model")
    for flag, noun in [("--set", "a param"), ("--option", "an option")]:
        about = f"override {noun}; may repeat"
        group.add_argument(
            flag, type=assignment, action="append", default=[], metavar="NAME=VALUE", help=about
        )
    about = "hold a variable at a value or a label; may repeat"
    group.add_argument("--fix", action="append", default=[], metavar="NAME=VALUE", help=about)
    group.add_argument("--objective", metavar="NAME", help="solve for just one of several objectives")
    add = group.add_mutually_exclusive_group().add_argument
    add("--check", action="store_true", help="describe the model without solving it")
    add("--evaluate", nargs="+", action="extend", metavar="NAME=VALUE", help="report on one given point")
    about = "solve for each value of a param or an option; or NAME=V1,V2,...; twice, a grid"
    add("--sweep", type=_sweep, action="append", metavar="NAME=A:B:COUNT", help=about)


def _add_search_flags(parser: Parser) -> None:
    group = parser.add_argument_group("the search")
    add = group.add_argument
    add("--method", default="auto", metavar="NAME", help="auto (the default), hbbo, bbo or sade")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="the first run's seed (default: 0)")
    add("--runs", type=whole_number(1), default=1, metavar="N", help="independent runs, with statistics")
    add("--jobs", type=whole_number(1), metavar="N", help="threads to use (default: all)")
    add("--effort", type=positive_number, default=1, metavar="X", help="how long auto looks (default: 1)")
    choose = group.add_mutually_exclusive_group().add_argument
    choose("--prove", action="store_true", default=None, help="go on until the answer is proved")
    choose("--no-prove", action="store_false", dest="prove", help="only search")
    add("--gap", type=share, metavar="G", help="the relative gap that counts as proved (default: 1e-4)")
    add("--points", type=_points, metavar="N", help="the most points on a front (default: 100)")
    add("--time-limit", type=positive_number, metavar="S", help="cap each run at S seconds")
    add("--max-evaluations", type=whole_number(1), metavar="N", help="cap each run at N points")
    add("--target", type=number, metavar="V", help="stop at a feasible point at least as good as V")
    add("--checkpoint", type=_file, metavar="FILE", help="save as it goes; resume if FILE is there")
    add("--scheduler", metavar="ADDRESS", help="spread runs and sweeps over a Dask cluster")


def _add_output_flags(parser: Parser) -> None:
    add = parser.add_argument_group("the output").add_argument
    add("--json", action="store_true", help="print one JSON object instead of tables")
    add("--all", action="store_true", help="print every row, even if they outgrow the screen")
    add("--sensitivity", action="store_true", help="give the change in the objective for each param")
    add("--alternatives", type=_alternatives, metavar="N", help="look for the N next best designs")
    about = "log the search on stderr; twice, its iterations too"
    add("--verbose", action="count", default=0, help=about)
    add("--plot", type=_plot_file, metavar="FILE", help="draw the answer, front or sweep: .png, .svg or .pdf")
    add("--csv", type=_file, metavar="FILE", help="write a row for each run, value, cell or point")
    add("--report", type=_report_file, metavar="FILE.html", help="write a self-contained web page")


def _alternatives(text: str) -> int:
    """Too many are refused now, and not after the search."""
    from hbbo_dsl.studies.alternatives import MOST_ALTERNATIVES

    return _count(text, MOST_ALTERNATIVES)


def _points(text: str) -> int:
    from hbbo_core.runs.task import MOST_POINTS

    return _count(text, MOST_POINTS)


def _count(text: str, most: int) -> int:
    if (count := whole_number(1)(text)) > most:
        raise argparse.ArgumentTypeError(f"must be at most {most:,}, not {text}")
    return count


def _file(text: str) -> str:
    if text in ("", "-"):
        raise argparse.ArgumentTypeError("give the name of a file")
    return os.path.expanduser(text)  # the shell leaves the ~ in --csv=~/runs.csv


def _plot_file(text: str) -> str:
    if file_format(text) not in PLOT_FORMATS:
        raise argparse.ArgumentTypeError(f"'{text}' must end in .png, .svg or .pdf")
    return _file(text)


def _report_file(text: str) -> str:
    if file_format(text) not in ("html", "htm", ""):
        raise argparse.ArgumentTypeError(f"'{text}' must end in .html; a browser can print that as a PDF")
    return _file(text)


def _sweep(text: str) -> tuple[str, list[float]]:
    from hbbo_dsl.studies.checks import check_numeric

    name, values = assignment(text)
    try:
        check_numeric(name)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if ":" in values:
        return name, _evenly_spaced(values)
    if re.search(r"\d,0\d", values):
        raise argparse.ArgumentTypeError(f"commas separate the values in '{values}'; write 6000, not 6,000")
    return name, [_finite(value) for value in values.strip("[]").split(",")]


def _evenly_spaced(text: str) -> list[float]:
    if text.count(":") != 2:
        raise argparse.ArgumentTypeError(f"expected FIRST:LAST:COUNT, such as 4000:8000:21, not '{text}'")
    *ends, count_text = text.split(":")
    first, last = map(_finite, ends)
    count = number(count_text)
    if not count.is_integer() or not (1 if first == last else 2) <= count <= MOST_SWEEP_VALUES:
        complaint = f"COUNT is the number of values, from 2 to {MOST_SWEEP_VALUES:,}, not {count_text}"
        raise argparse.ArgumentTypeError(complaint)
    # In exact arithmetic on the digits as typed, 0:1:11 passes through 0.3 and not 0.30000000000000004.
    from decimal import Decimal

    start, span = Decimal(repr(first)), Decimal(repr(last)) - Decimal(repr(first))
    return [float(start + span * step / (int(count) - 1)) for step in range(int(count) - 1)] + [last]


def _finite(text: str) -> float:
    if not math.isfinite(value := number(text)):
        raise argparse.ArgumentTypeError(f"a sweep needs finite values, not {text}")
    return value
