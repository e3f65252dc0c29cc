"""A fit: its data and curves, and below them the residuals."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hbbo_core.fit import Fit
from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.model.overrides import Array
from hbbo_dsl.report.canvas import BLUE, COLOURS, GREY, INK, Panel, drawable, key_label, with_unit
from hbbo_dsl.report.fit_series import Series, fit_series
from hbbo_dsl.report.text import counted

MOST_PANELS = 4  # of data; with more kinds, all share one
ALIKE = 10  # series share a panel if they have one unit, and their ranges are within this factor
MOST_WRITTEN_OUT = 5000  # points
CROWD = 300  # more points than this are drawn smaller, and ten times as many as a picture


def fit_panel(problem: LoadedProblem, result: Result, fit: Fit) -> Panel:
    # Loops that are written out show more of how their data are used, but long ones take too long.
    model = problem.model if fit.points < MOST_WRITTEN_OUT else problem._source.model(problem._overrides)
    series = _on_one_abscissa(fit_series(model, result.x))
    if 2 * sum(len(each.data) for each in series) < fit.points:
        return Panel(3, lambda sheet: _draw_bare_residuals(sheet.subplots(), fit))
    groups = _grouped(series)
    heights = [max(3 / len(groups), 1.5)] * len(groups) + [1.3]

    def draw(sheet: SubFigure) -> None:
        *panels, last = sheet.subplots(len(heights), sharex=True, height_ratios=heights)
        colours = dict(zip((each.name for each in series), cycle(COLOURS), strict=False))
        for axes, group in zip(panels, groups, strict=True):
            _draw_data(axes, group, colours)
        panels[0].set_title("Data, and the fitted model")
        _draw_residuals(last, series, colours, fit)
        _name_abscissa(last, series)

    return Panel(sum(heights) + 0.6, draw)


def _on_one_abscissa(series: list[Series]) -> list[Series]:
    if len({each.abscissa and each.abscissa[1] for each in series}) == 1:
        return series
    return [each._replace(xs=np.arange(1.0, len(each.xs) + 1), abscissa=None, curve=None) for each in series]


def _grouped(series: Sequence[Series]) -> list[list[Series]]:
    groups: list[list[Series]] = []
    for each in series:
        if group := next((group for group in groups if _are_alike(group[0], each)), None):
            group.append(each)
        else:
            groups.append([each])
    return groups if len(groups) <= MOST_PANELS else [list(series)]


def _are_alike(one: Series, other: Series) -> bool:
    together = np.ptp(np.concatenate([one.data, other.data]))
    return one.unit == other.unit and bool(together <= ALIKE * min(np.ptp(one.data), np.ptp(other.data)))


def _draw_data(axes: Axes, group: Sequence[Series], colours: dict[str, str]) -> None:
    for each in group:
        colour = colours[each.name]
        _draw_points(axes, each.xs, each.data, colour)
        line = INK if len(group) == 1 else colour
        if each.curve:
            axes.plot(*map(drawable, each.curve), color=line, linewidth=1.2)
        else:
            axes.plot(each.xs, drawable(each.fitted), "_", color=line, rasterized=len(each.xs) > 10 * CROWD)
    units = {each.unit for each in group}
    axes.set_ylabel(with_unit(group[0].name if len(group) == 1 else "data", units.pop() * (not units), 24))
    if 1 < len(group) <= len(COLOURS):
        key = [
            Line2D([], [], color=colours[s.name], marker="o", ms=4, label=key_label(s.name)) for s in group
        ]
        axes.legend(handles=key, loc="best")


def _draw_residuals(axes: Axes, series: Sequence[Series], colours: dict[str, str], fit: Fit) -> None:
    """In the data's own unit, if they all have the same weight."""
    weights = np.concatenate([each.weights for each in series])
    is_plain = len({each.unit for each in series}) == 1 and (weights == weights[0]).all()
    for each in series:
        _draw_points(
            axes, each.xs, (each.data - each.fitted) * (1 if is_plain else each.weights), colours[each.name]
        )
    axes.axhline(0, color=GREY, linewidth=1)
    axes.set_ylabel(with_unit("data - model", series[0].unit) if is_plain else "weighted")
    left_out = fit.points - len(weights)
    axes.set_title("Residuals" + f", but for {counted(left_out, 'other')}" * bool(left_out))


def _name_abscissa(axes: Axes, series: Sequence[Series]) -> None:
    if named := [each.abscissa for each in series if each.abscissa]:
        axes.set_xlabel(with_unit(", ".join(dict(named)), named[0][1], 60))
    else:
        _count_points(axes)


def _draw_bare_residuals(axes: Axes, fit: Fit) -> None:
    _draw_points(axes, np.arange(1.0, fit.points + 1), fit.residuals, BLUE)
    axes.axhline(0, color=GREY, linewidth=1)
    axes.set_title("Residuals")
    _count_points(axes)


def _count_points(axes: Axes) -> None:
    axes.set_xlabel("point")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_points(axes: Axes, xs: Array, ys: Array, colour: str) -> None:
    size, is_picture = 4 if len(xs) <= CROWD else 2, len(xs) > 10 * CROWD
    axes.plot(drawable(xs), drawable(ys), "o", color=colour, markersize=size, mew=0, rasterized=is_picture)
