"""Runs a user's function as a method. Its points pass through a Run, as those of our own methods do."""

import os
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from hbbo_core.adapters import Array, Box
from hbbo_core.evaluate.run import Run
from hbbo_core.methods.search import Findings
from hbbo_core.problem import Constraint, OptionValue, Problem
from hbbo_core.result import Result
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Plan, Task
from hbbo_core.sides import with_tolerances
from hbbo_core.support.arguments import real_points

ROUNDING = 1e-12  # of the bounds' size: a point that is no farther outside the box was meant to be in it
MOST_REFUSALS = 1000  # in a run; a function that gets so many is ignoring them


class Contest(NamedTuple):
    """All that the function is given. docs/workbench.md describes it."""

    lower: Array
    upper: Array
    start: Array
    sense: str
    constraints: tuple[Constraint, ...]
    budget: int
    settings: Mapping[str, OptionValue | None]
    seed: int
    random: np.random.Generator
    grade: Callable[[ArrayLike], tuple[Array, Array]]
    evaluate: Callable[[ArrayLike], Array]


class BudgetSpent(BaseException):
    """Ends the function. It is no Exception, so that the function's own handlers let it pass."""


class BadPoint(BaseException):
    """Ends the command, and passes those handlers too."""


def referee(
    function: Callable[[Contest], object],
    problem: Problem,
    plan: Plan,
    seeds: list[int],
    progress: Callable[[float], object],
) -> Result:
    """Call the function once for each seed. The plan has its name, and hbbo's settings."""
    problem, outcomes = with_tolerances(problem, plan.tolerances), []
    for seed in seeds:
        try:
            outcomes.append(_Bout(Task(problem, plan, seed)).carry_out(function))
        except ValueError as error:
            error.add_note(f"  note: this is on {problem.title}, with seed {seed}")
            raise
        progress(len(outcomes) / len(seeds))
    return Result(problem, plan.method, plan.tolerances, outcomes)


class _Bout:
    """One run."""

    def __init__(self, task: Task) -> None:
        problem, plan, _ = self._task = task
        self._box = box = Box(problem)
        self._margin = ROUNDING * np.maximum(abs(box.lower), abs(box.upper))
        evaluator, maximize = problem._functions.evaluator(), problem.sense == "maximize"
        self._run = Run(problem._space, evaluator, maximize, *plan.tolerances, plan.max_evaluations)
        self._refusals = 0

    def carry_out(self, function: Callable[[Contest], object]) -> Outcome:
        problem, plan, seed = self._task
        contest = Contest(
            self._box.lower.copy(),
            self._box.upper.copy(),
            np.array([variable.start for variable in problem.variables], float),
            problem.sense,
            problem.constraints,
            self._run.max_evaluations,
            dict(plan.settings),
            seed,
            np.random.default_rng(seed),
            self._grade,
            self._evaluate,
        )
        with suppress(BudgetSpent):
            function(contest)
        if not self._run.evaluations:
            raise ValueError(
                f"{plan.method} evaluated no point; it must call contest.grade or contest.evaluate"
            )
        self._run.halt("converged")
        return Outcome.of(self._run, seed, Findings())

    def _grade(self, points: ArrayLike) -> tuple[Array, Array]:
        return self._charge(self._legal(points))

    def _evaluate(self, points: ArrayLike) -> Array:
        self._charge(legal := self._legal(points))
        return self._task.problem.evaluate(legal)

    def _charge(self, points: Array) -> tuple[Array, Array]:
        rows, left = np.atleast_2d(points), self._run.max_evaluations - self._run.evaluations
        cost, violation = self._run.grade(rows)
        if len(rows) > left or not left:
            self._refuse(BudgetSpent("the budget is spent"))
        return (cost, violation) if points.ndim == 2 else (cost[0], violation[0])

    def _legal(self, points: ArrayLike) -> Array:
        """How to repair a point outside the box is a part of a method, so it is not done for the function."""
        box = self._box
        try:
            given = real_points(points, len(box.lower))
        except ValueError as error:
            self._refuse(BadPoint(error))
        is_inside = (box.lower - self._margin <= given) & (given <= box.upper + self._margin)
        if not is_inside.all():
            place = tuple(np.argwhere(~is_inside)[0])
            name, lower, upper, *_ = self._task.problem.variables[place[-1]]
            value = float(given[place])
            self._refuse(BadPoint(f"{name} = {value!r} is outside its bounds, [{lower!r}, {upper!r}]"))
        return box.legal(given)

    def _refuse(self, refusal: BaseException) -> NoReturn:
        self._refusals += 1
        if self._refusals <= MOST_REFUSALS:
            raise refusal
        # No exception gets out of a loop around a bare `except:`, not even Ctrl-C's, so the process must end.
        caller = next(frame for frame in reversed(traceback.extract_stack()) if frame.filename != __file__)
        show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""  # which the progress bar hides
        print(
            f"{show_cursor}error: {caller.filename}:{caller.lineno}: {refusal}, but the function goes on",
            "  help: a bare 'except:' keeps it from being stopped; write 'except Exception:'",
            sep="\n",
            file=sys.stderr,
            flush=True,
        )
        os._exit(2)
