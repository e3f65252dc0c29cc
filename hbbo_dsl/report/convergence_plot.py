"""How the best point improved as the search went on."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from numpy.typing import NDArray

from hbbo_core.result import Result
from hbbo_dsl.compile.loading import LoadedProblem
from hbbo_dsl.report.canvas import BLUE, GREEN, GREY, SKY, VERMILION, label
from hbbo_dsl.report.sentences import objective_name

Array = NDArray[np.float64]
Measure = Callable[[Array], Array]  # of a history's rows; NaN where it does not apply

MOST_RUNS = 50
LOG_RATIO = 100  # positive values that span more than this get a logarithmic axis


def draw_convergence(sheet: SubFigure, problem: LoadedProblem, result: Result) -> None:
    if not (result.success and problem._has_objective):
        axes = sheet.subplots()
        _draw_violation(axes, result)
    elif len(set(_curve(result, _feasible_objective)[1])) < 2:
        axes = sheet.subplots()
        _draw_objective(axes, problem, result)
    else:
        top, axes = sheet.subplots(2, sharex=True)
        _draw_objective(top, problem, result)
        _draw_gap(axes, result)
    first = axes.dataLim.x0 if np.isfinite(axes.dataLim.x0) else 1
    last = max(run.evaluations for run in result.runs)
    axes.set_xlim(min(first, last / 10) / 1.25, last * 1.25)
    axes.set_xscale("log")
    axes.set_xlabel("evaluations")


def _draw_objective(axes: Axes, problem: LoadedProblem, result: Result) -> None:
    axes.set_title(f"Best feasible {label(objective_name(problem))} so far")
    values = _draw_runs(axes, result, _feasible_objective, BLUE)
    if values.size and 0 < values.min() < values.max() / LOG_RATIO:
        axes.set_yscale("log")
    if problem.best is not None:
        axes.axhline(problem.best, color=GREEN, linestyle="--", linewidth=1, label="best known", zorder=1)
    if problem.best is not None or len(result.runs) > 1:
        axes.legend(loc="best")


def _draw_gap(axes: Axes, result: Result) -> None:
    """The late, small gains, which the objective's own axis is too coarse to show."""
    axes.set_title("Distance from the final value")
    _draw_runs(axes, result, lambda rows: abs(_feasible_objective(rows) - result.fun), BLUE)
    axes.set_yscale("log")  # on which the last step, to 0, leaves by the bottom


def _draw_violation(axes: Axes, result: Result) -> None:
    axes.set_title("Least sum of violations so far")
    values = _draw_runs(axes, result, lambda rows: rows[:, 2], BLUE if result.success else VERMILION)
    if not values.size:
        axes.text(0.5, 0.5, "No point tried was defined.", color=GREY, ha="center", transform=axes.transAxes)
    elif 0 < values.min() < values.max() / LOG_RATIO:
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    if values.size and len(result.runs) > 1:
        axes.legend(loc="best")


def _feasible_objective(rows: Array) -> Array:
    return np.where(rows[:, 2] == 0, rows[:, 1], np.nan)


def _draw_runs(axes: Axes, result: Result, measure: Measure, colour: str) -> Array:
    """Draw the best run over the others, and return the values that it shows."""
    others = [run for run in result.runs if run.seed != result.seed][:MOST_RUNS]
    for place, run in enumerate(others):
        name = None if place else "other runs"
        axes.step(*_curve(run, measure), where="post", color=SKY, alpha=0.6, linewidth=0.8, label=name)
    evaluations, values = _curve(result, measure)
    axes.step(evaluations, values, where="post", color=colour, label="best run" if others else None)
    axes.plot(evaluations[-1:], values[-1:], "o", color=colour, markersize=4)
    return values


def _curve(run: Result, measure: Measure) -> tuple[Array, Array]:
    """The steps of one run, carried on to its last evaluation."""
    values = measure(run.history)
    shown = abs(values) < 1e150  # Matplotlib overflows on more, and NaN fails this too
    evaluations, values = run.history[shown, 0], values[shown]
    return np.append(evaluations, [run.evaluations] * len(values[-1:])), np.append(values, values[-1:])
