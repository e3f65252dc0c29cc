"""The objective, the variables and the active constraints against a swept param."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hbbo_dsl.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    label,
    level_if_flat,
    param_title,
    tick_labels,
)
from hbbo_dsl.report.sentences import objective_name
from hbbo_dsl.studies.sweeps import Sweep, active_constraints

Array = NDArray[np.float64]

MOST_VARIABLE_PANELS = 7  # more variables than this share one panel
MOST_CONSTRAINTS = 12
MOST_TICKS = 5  # that name a choice's labels
MOST_MARKERS = 60
MOST_CHANGE_LINES = 12


def sweep_height(sweep: Sweep) -> float:
    """In inches."""
    return 1 + sum(_panel_heights(sweep))


def draw_sweep(sheet: SubFigure, sweep: Sweep) -> None:
    values, results = zip(*sorted(sweep, key=lambda pair: pair[0]), strict=True)
    sweep = replace(sweep, values=values, results=results)
    heights = _panel_heights(sweep)
    panels = list(sheet.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0])
    if sweep.success:
        _draw_answers(panels, sweep)
    else:
        _draw_curve(panels[0], sweep, np.array([run.max_violation for run in sweep.results]), VERMILION)
        panels[0].set_ylabel("largest violation")
    panels[-1].set_xlabel(param_title(sweep.problem, sweep.param))


def _panel_heights(sweep: Sweep) -> list[float]:
    if not sweep.success:
        return [3]
    heights = [1.8, *[2.2] * _is_crowded(sweep), *[0.85] * len(_values_shown(sweep))]
    names = _constraints_shown(sweep)
    return [*heights, 0.35 + 0.17 * len(names)] if names else heights


def _is_crowded(sweep: Sweep) -> bool:
    return len(sweep.variables) > MOST_VARIABLE_PANELS


def _values_shown(sweep: Sweep) -> dict[str, NDArray[Any]]:
    """Those that get a panel each: the variables, and what the model shows, unless either are too many."""
    variables = {} if _is_crowded(sweep) else sweep.variables
    return variables | sweep.shown if len(variables) + len(sweep.shown) <= MOST_VARIABLE_PANELS else variables


def _draw_answers(panels: Sequence[Axes], sweep: Sweep) -> None:
    legend = sweep.problem._legend
    _draw_curve(panels[0], sweep, sweep.fun, INK)
    name_panel(panels[0], objective_name(sweep.problem), legend.objective_unit)
    if _is_crowded(sweep):
        lines = [_numbers(values, legend.labels.get(name)) for name, values in sweep.variables.items()]
        panels[1].plot(sweep.values, np.array(lines).T, color=BLUE, alpha=0.4, lw=0.8)
        panels[1].set_ylabel(f"the {len(sweep.variables):,} variables")
    for axes, (name, values) in zip(
        panels[1 + _is_crowded(sweep) :], _values_shown(sweep).items(), strict=False
    ):
        _draw_value(axes, sweep, name, values)
    if names := _constraints_shown(sweep):
        _draw_activity(panels[-1], sweep, names)
    _mark_changes(panels, sweep)


def _draw_value(axes: Axes, sweep: Sweep, name: str, values: NDArray[Any]) -> None:
    legend = sweep.problem._legend
    labels = legend.labels.get(name)
    numbers = _numbers(values, labels)
    _draw_curve(axes, sweep, numbers, BLUE if name in sweep.variables else GREEN)
    name_panel(axes, name, legend.unit_of(name))
    if labels and (taken := sorted({int(number) for number in numbers[np.isfinite(numbers)]})):
        axes.lines[0].set_drawstyle("steps-mid")
        axes.set_ylim(taken[0] - 0.5, taken[-1] + 0.5)
        tick_labels(axes.yaxis, labels, range(taken[0], taken[-1] + 1), MOST_TICKS)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(3))


def _numbers(values: NDArray[Any], labels: Sequence[str] | None) -> Array:
    """Labels become their positions."""
    if values.dtype != object:
        return values
    positions = {text: position for position, text in enumerate(labels or (), 1)}
    return np.array([positions.get(value, np.nan) for value in values], float)


def name_panel(axes: Axes, name: str, unit: str) -> None:
    text = label(name, 16) + f"\n[{label(unit, 14)}]" * bool(unit)
    axes.set_ylabel(text, rotation=0, ha="right", va="center", labelpad=8)


def _draw_curve(axes: Axes, sweep: Sweep, values: Array, colour: str) -> None:
    axes.plot(sweep.values, values, "o-", color=colour, markersize=3 if len(sweep) <= MOST_MARKERS else 0)
    level_if_flat(axes, values)


def _constraints_shown(sweep: Sweep) -> list[str]:
    """Those that are ever active; if there are too many, first those that come and go."""
    feasible = [result for result in sweep.results if result.success]
    counts = Counter(name for result in feasible for name in active_constraints(result))
    chosen = set(sorted(counts, key=lambda name: counts[name] == len(feasible))[:MOST_CONSTRAINTS])
    return [name for name in counts if name in chosen]


def _draw_activity(axes: Axes, sweep: Sweep, names: Sequence[str]) -> None:
    active = [set(active_constraints(result)) if result.success else set() for result in sweep.results]
    for row, name in enumerate(names):
        spans = _spans(sweep, [name in members for members in active])
        axes.broken_barh([(start, end - start) for start, end in spans], (row - 0.3, 0.6), color=ORANGE)
    axes.set_yticks(range(len(names)), [label(name, 16) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_title("Active constraints")
    axes.grid(False, axis="y")


def _mark_changes(panels: Sequence[Axes], sweep: Sweep) -> None:
    infeasible = _spans(sweep, [not result.success for result in sweep.results])
    changes = [(step.before + step.after) / 2 for step in sweep.changes if step.feasible is None]
    for axes in panels:
        for place, span in enumerate(infeasible):
            axes.axvspan(*span, color=VERMILION, alpha=0.12, lw=0, label=None if place else "infeasible")
        for place, value in enumerate(changes if len(changes) <= MOST_CHANGE_LINES else []):
            axes.axvline(value, color=GREY, ls=":", lw=1, label=None if place else "active set changes")
    if panels[0].get_legend_handles_labels()[0]:
        panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _spans(sweep: Sweep, holds: Sequence[bool]) -> list[tuple[float, float]]:
    """The stretches of the param over which something holds. Each ends halfway to the next value."""
    values = np.array(sweep.values)
    edges = np.concatenate([values[:1], (values[:-1] + values[1:]) / 2, values[-1:]])
    switches = np.flatnonzero(np.diff([False, *holds, False]))
    return list(zip(edges[switches[::2]], edges[switches[1::2]], strict=True))
