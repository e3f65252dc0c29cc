"""`hbbo-solve STUB -AMPL key=value...`: reads STUB.nl, solves it, and writes STUB.sol."""

import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from hbbo_core import solve
from hbbo_core.options import OPTIONS
from hbbo_core.result import Result
from hbbo_dsl.ampl.header import read_header
from hbbo_dsl.ampl.records import EmptyBoundsError
from hbbo_dsl.ampl.solution import infeasible_message, infeasible_text, message, solution_text
from hbbo_dsl.cli.arguments import number, positive_number, share, truth, whole_number
from hbbo_dsl.cli.destinations import check_destinations, deliver, report_search
from hbbo_dsl.cli.proving import with_encore
from hbbo_dsl.cli.shell import SUCCESS, tell
from hbbo_dsl.loading.loader import load_source
from hbbo_dsl.loading.source import open_source
from hbbo_dsl.syntax.diagnostics import did_you_mean

# Pyomo names the variable after the command. AMPL's own names cannot have a hyphen.
OPTION_VARIABLES = ("hbbo_options", "hbbo_solve_options", "hbbo-solve_options")

_SOLVE_KEYWORDS: dict[str, Callable[[str], object]] = {
    "method": str,
    "seed": whole_number(0),
    "runs": whole_number(1),
    "jobs": whole_number(1),
    "effort": positive_number,
    "prove": truth,
    "gap": share,
    "time_limit": positive_number,
    "max_evaluations": whole_number(1),
    "target": number,
    "checkpoint": str,
    "scheduler": str,
    "verbose": whole_number(0),
}
_ALWAYS_ON = ("wantsol",)  # other AMPL solvers need it to write the `.sol` file
_QUOTE = '"'
_ASSIGNMENT = re.compile(r"""([^\s=]+)\s*=?\s*((?:"[^"]*")+|(?:'[^']*')+|\S*)""")


def main(arguments: Sequence[str]) -> int:
    """Return 0 once STUB.sol is written, whatever it says. Bad input raises, and writes nothing."""
    stub, words = _split(arguments)
    keywords, options = _settings(words)
    source = open_source(f"{stub}.nl")
    path, (header, _) = f"{stub}.sol", read_header(source.content, source.name)
    check_destinations({"the solution": path, "checkpoint": keywords.get("checkpoint")}, [source.name])

    def answer(verdict: str, text: Callable[[], str]) -> int:
        deliver(partial(print, verdict), {path: lambda: text().encode()})
        return SUCCESS

    def report(result: Result) -> int:
        is_ampl = "solver_msg" in os.environ  # AMPL passes on all its options so
        return answer(message(result), partial(solution_text, result, header, has_own_rc=is_ampl))

    try:
        problem = load_source(source, {}, options)
    except EmptyBoundsError as error:
        verdict = infeasible_message(error.diagnostics[0].message)
        return answer(verdict, partial(infeasible_text, verdict, header))
    for warning in problem.warnings:
        tell(str(warning))
    return report_search(partial(solve, problem, **with_encore(keywords)), report)


def _split(arguments: Sequence[str]) -> tuple[str, list[str]]:
    words = [word for word in arguments if word != "-AMPL"]
    if not words:
        raise ValueError("-AMPL needs a model\n  help: hbbo-solve STUB -AMPL [key=value...]")
    stub = words[0] if os.path.isfile(f"{words[0]}.nl") else words[0].removesuffix(".nl")
    return stub, words[1:]


def _settings(words: Sequence[str]) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the keywords of `solve`, and the problem's options. The command line has the last word."""
    stated = dict(pair for name in OPTION_VARIABLES for pair in _pairs(os.environ.get(name, "")))
    stated.update(_pairs(" ".join(map(_quoted, words))))
    keywords, options = {}, {}
    for key, value in stated.items():
        if key in _SOLVE_KEYWORDS:
            keywords[key] = _read_value(key, value)
        elif key in OPTIONS:
            options[key] = value
        elif key not in _ALWAYS_ON:
            known = [*_SOLVE_KEYWORDS, *OPTIONS]
            repair = did_you_mean(key, known) or f"the options are {', '.join(known)}"
            raise ValueError(f"unknown option '{key}'\n  help: {repair}")
    return keywords, options


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """Read `key=value`, `key = value` and `key value`. Within quotes, a quote is written twice."""
    for key, value in _ASSIGNMENT.findall(text):
        if _is_quoted(value):
            value = value[1:-1].replace(2 * value[0], value[0])
        yield key.lstrip("-").replace("-", "_").lower(), value


def _quoted(word: str) -> str:
    """Keep the spaces of a value that came as one argument. JuMP adds quotes of its own, and Pyomo none."""
    key, equals, value = word.partition("=")
    is_one_value = equals and " " in value.strip() and not re.search(r"\s\S+\s*=", value)
    return (
        f'{key}="{value.replace(_QUOTE, 2 * _QUOTE)}"'
        if is_one_value and not _is_quoted(value.strip())
        else word
    )


def _is_quoted(value: str) -> bool:
    return len(value) > 1 and value[0] == value[-1] in "'\""


def _read_value(key: str, text: str) -> object:
    if not text:
        raise ValueError(f"the option {key} has no value\n  help: write {key}=VALUE")
    try:
        return _SOLVE_KEYWORDS[key](text)
    except ArgumentTypeError as error:
        raise ValueError(f"option {key}: {error}") from None
