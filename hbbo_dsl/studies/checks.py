"""Checks on the arguments that the studies share."""

from collections.abc import Iterable

import numpy as np

from hbbo_core.options import OPTIONS
from hbbo_core.runs.task import METHODS
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.model.overrides import param_of


def check_loaded(study: str, problem: object) -> None:
    if not isinstance(problem, LoadedProblem):
        raise TypeError(f"{study} takes a problem from hbbo_dsl.load or loads, not {type(problem).__name__}")


def is_option(problem: LoadedProblem, name: str) -> bool:
    """Or one that is misspelt, or lacks its method's prefix. A param of the same name comes first."""
    is_known = any(name in (option, option.partition(".")[2]) for option in OPTIONS)
    has_prefix = name.startswith(tuple(f"{method}." for method in METHODS))
    return (is_known or has_prefix) and param_of(name) not in problem.params


def check_numeric(name: str) -> None:
    if name in OPTIONS and (choices := OPTIONS[name].choices):
        example = ",".join(f"{name.replace('.', ':')}={choice}" for choice in choices[:2])
        raise ValueError(
            f"a sweep needs numbers, and {name} is a word; try hbbo-bench compare --methods {example}"
        )


def with_objective(problem: LoadedProblem, name: str | None) -> LoadedProblem:
    """As the `objective` of `solve` chooses."""
    return problem if name is None else problem._alone(name)


def swept_values(param: str, values: Iterable[float]) -> tuple[float, ...]:
    check_numeric(param)
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    numbers = tuple(float(value) for value in values) if is_list else ()
    if not numbers or not np.isfinite(numbers).all():
        raise ValueError(f"a sweep of '{param}' needs one number or more, all finite")
    return numbers
