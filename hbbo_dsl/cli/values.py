"""The values of `--set` and `--evaluate`."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Iterable, Iterator

from hbbo_core.problem import Problem
from hbbo_dsl.cli.arguments import assignment, number


def param_values(assignments: Iterable[tuple[str, str]]) -> dict[str, float | str]:
    """Plain numbers need no parser. Anything else, such as `2*pi` or `[1, 2]`, is left to the language."""
    return {name: float(text) if _is_plain_number(text) else text for name, text in assignments}


def _is_plain_number(text: str) -> bool:
    is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) is not None
    return is_number and math.isfinite(float(text))


def point(problem: Problem, words: Iterable[str]) -> dict[str, float]:
    """Reads `h=0.2`, `x[1,2]=3`, `x=[1,2,3]` for all the entries of x, and `h=0.2,l=3.5`."""
    values: dict[str, float] = {}
    parts = (part for word in words for part in re.split(r",(?=[^,=\]]+(?:\[[^\]]*\])?=)", word))
    try:
        for name, value in (entry for part in parts for entry in _entries(problem, *assignment(part))):
            if name in values:
                raise ArgumentTypeError(f"'{name}' is given twice")
            values[name] = value
    except ArgumentTypeError as error:
        raise ValueError(f"argument --evaluate: {error}") from None
    return values


def _entries(problem: Problem, name: str, text: str) -> Iterator[tuple[str, float]]:
    if not text.startswith("["):
        return iter([(re.sub(r",\s+", ",", name), number(text))])
    numbers = [number(part.strip("[] ")) for part in text.split(",")]
    names = [variable.name for variable in problem.variables if variable.name.startswith(f"{name}[")]
    if len(names) != len(numbers):
        raise ArgumentTypeError(f"'{name}' has {len(names)} entries, but the list has {len(numbers)}")
    return zip(names, numbers, strict=True)
