"""Solving a problem at many values of its params or options, and gathering the answers."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hbbo_core.options import check_option
from hbbo_core.result import Result
from hbbo_core.runs.task import Task, checked_runs, make_plan
from hbbo_core.solver import attach_partial_result, solve_many
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.model.overrides import param_of
from hbbo_dsl.studies.checks import is_option

Study = TypeVar("Study")
Case = Mapping[str, float]  # the value of each param or option that varies
Results = Sequence[Result | None]  # None for a case that was never started


def solve_cases(
    problem: LoadedProblem,
    cases: Sequence[Case],
    gather: Callable[[Results, bool], Study],
    settings: Mapping[str, Any],
) -> Study:
    """`gather` makes the study from the results, and from whether they were cut short."""

    def gathered(results: Results) -> Study | None:
        if all(result is None for result in results):
            return None
        return gather(results, any(result is None or result.stop == "interrupted" for result in results))

    checked_runs(settings.get("runs", 1), len(cases))
    options = [name for name in cases[0] if is_option(problem, name)]
    for name in options:
        _check_swept_option(problem, name, list(dict.fromkeys(case[name] for case in cases)), settings)
    problems = list(_variants(problem, cases, options))
    for variant in problems if options and settings.get("method", "auto") != "auto" else ():
        # Only the method knows which of its options go together.
        Task(variant, make_plan(variant, settings["method"], options=settings.get("options")), 0).start()
    try:
        study = gathered(solve_many(problems, **settings))
    except Exception as error:
        attach_partial_result(error, gathered(getattr(error, "partial_result", [])))
        raise
    if study is None:
        raise KeyboardInterrupt
    return study


def _check_swept_option(
    problem: LoadedProblem, name: str, values: Sequence[float], settings: Mapping[str, Any]
) -> None:
    if name in (settings.get("options") or ()):
        raise ValueError(f"options and the sweep both give {name} its value")
    if settings.get("checkpoint") is not None:
        raise ValueError("a checkpoint cannot hold a sweep of an option")
    method = settings.get("method", "auto")
    plans = [make_plan(problem, method, options={name: value}) for value in values]
    if len(plans) > 1 and all(plan == plans[0] for plan in plans):
        raise ValueError(
            f"{name} has no effect on the method {method}; use the method {name.partition('.')[0]}"
        )


def _variants(
    problem: LoadedProblem, cases: Sequence[Case], options: Sequence[str]
) -> Iterator[LoadedProblem]:
    for case in cases:
        params = {name: value for name, value in case.items() if name not in options}
        try:
            # Each from the last: a param that was derived from others is then read anew only once.
            problem = problem.with_params(params) if params else problem
        except ValueError as error:
            if all(param_of(param) in problem.params for param in params):
                error.add_note(f"  note: this is with {_spelt(case)}")
            raise
        stated = {name: check_option(name, case[name]) for name in options}
        yield replace(problem, options={**problem.options, **stated}) if stated else problem


def objectives(results: Results) -> NDArray[np.float64]:
    return np.array([result.fun if result and result.success else np.nan for result in results])


def columns(results: Results, values_of: Callable[[Result], Mapping[str, Any]]) -> dict[str, NDArray[Any]]:
    """An array for each name: of numbers, with NaN for no feasible value, or of labels, with None."""
    rows = [values_of(result) if result else {} for result in results]
    answers = [row if result and result.success else {} for row, result in zip(rows, results, strict=True)]
    labelled = {name for row in rows for name, value in row.items() if isinstance(value, str)}
    return {
        name: np.array([answer.get(name) for answer in answers], object if name in labelled else float)
        for name in dict.fromkeys(name for row in rows for name in row)
    }


def first_warnings(answers: Iterable[tuple[Case, Result]], noun: str) -> tuple[str, ...]:
    warned = [(case, result) for case, result in answers if result.warnings]
    if not warned:
        return ()
    case, result = warned[0]
    others = f" ({len(warned)} {noun} have warnings)" if len(warned) > 1 else ""
    return tuple(f"with {_spelt(case)}, {warning}{others}" for warning in result.warnings)


def _spelt(case: Case) -> str:
    return " and ".join(f"{param} = {value:.15g}" for param, value in case.items())
