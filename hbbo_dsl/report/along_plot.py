"""How the variables and the active constraints change along a front."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hbbo_core.activity import negligible_move
from hbbo_core.readings import labelled
from hbbo_dsl.report.canvas import BLUE, ORANGE, VERMILION, Panel, drawable, label, tick_labels
from hbbo_dsl.report.front import Front
from hbbo_dsl.report.front_plot import objective_titles
from hbbo_dsl.report.sweep_plot import MOST_CONSTRAINTS, MOST_TICKS, MOST_VARIABLE_PANELS, name_panel
from hbbo_dsl.report.text import figure, listed, shortened
from hbbo_dsl.studies.sweeps import active_constraints

Array = NDArray[np.float64]
Painter = Callable[[Axes, Array], None]  # given an objective's value at each point

MOST_POINTS = 400  # more would only hide each other, and each costs the slopes of all the constraints
MOST_STRIPES = 32
STEADY = 100  # a variable that changes by fewer negligible moves is constant
VALUE_HEIGHT, STRIPE_HEIGHT = 0.85, 0.15  # in inches


def along_panel(front: Front) -> Panel | None:
    """A variable that changes has a row of plots; among many, only a stripe, unless it has labels."""
    places, moving = front.sample(MOST_POINTS), _moving(front)
    if not moving:
        return None
    variables, labels = front.result._variables, front.result._legend.labels
    plotted = [j for j in moving if len(moving) <= MOST_VARIABLE_PANELS or variables[j].name in labels]
    plotted = sorted(plotted[:MOST_VARIABLE_PANELS])
    rows = [(VALUE_HEIGHT, partial(_draw_value, front, j, front.x[places, j])) for j in plotted]
    if striped := [j for j in moving if j not in plotted]:
        chosen = sorted(striped[:MOST_STRIPES])
        rows.append((_height(chosen), partial(_draw_stripes, front, chosen, places, len(striped))))
    active = [active_constraints(front.point(place)) for place in places]
    if counts := Counter(name for names in active for name in names):
        kept = set(sorted(counts, key=lambda name: counts[name] == len(places))[:MOST_CONSTRAINTS])
        names = [each.name for each in front.result._constraints if each.name in kept]
        rows.append((_height(names), partial(_draw_activity, names, active, len(counts))))
    heights, painters = zip(*rows, strict=True)
    steady = [shortened(variables[j].name, 16) for j in sorted({*range(len(variables))} - {*moving})]
    return Panel(0.9 + sum(heights), partial(_draw, front, places, heights, painters, steady))


def _moving(front: Front) -> list[int]:
    """The variables that change, first those that cross most of their domain."""
    shares = {}
    for j, (variable, values) in enumerate(zip(front.result._variables, front.x.T, strict=True)):
        low, high = float(values.min()), float(values.max())
        size, width = max(-low, high), variable.upper - variable.lower
        if high - low > STEADY * negligible_move(variable, size):
            shares[j] = (high - low) / (width if np.isfinite(width) else size)
    return sorted(shares, key=lambda j: -shares[j])


def _height(stripes: Sequence[object]) -> float:
    return 0.3 + STRIPE_HEIGHT * len(stripes)


def _draw(
    front: Front,
    places: Sequence[int],
    heights: Sequence[float],
    painters: Sequence[Painter],
    steady: Sequence[str],
    sheet: SubFigure,
) -> None:
    """Of two objectives, the first tells the second. More have no one order, and get a column each."""
    count = 1 if len(front.names) == 2 else len(front.names)
    grid = sheet.subplots(len(heights), count, sharex="col", height_ratios=heights, squeeze=False)
    for j, (column, title) in enumerate(zip(grid.T, objective_titles(front, 72 // count), strict=False)):
        values = drawable(front.values[:, j])
        for axes, paint in zip(column, painters, strict=True):
            paint(axes, values[places])
            axes.axvline(values[front.knee], color=VERMILION, ls=":", lw=1.2)
            if j:
                axes.set_ylabel("")
                axes.tick_params(labelleft=False)
        axes.set_xlabel(title.replace(" [", "\n[") if count > 3 else title)
        axes.xaxis.set_major_locator(MaxNLocator(max(8 // count, 2)))
    constant = f" Constant: {label(listed(steady, 4), 60)}." if steady else ""
    sheet.suptitle(f"Along the front; the knee is dotted.{constant}", x=0.01, ha="left", size=10, weight=400)


def _draw_value(front: Front, j: int, values: Array, axes: Axes, across: Array) -> None:
    variable, legend = front.result._variables[j], front.result._legend
    if labels := legend.labels.get(variable.name):
        taken = np.unique(values)  # labels that are never chosen get no room
        values = np.searchsorted(taken, values).astype(float) + 1
        names = [labels[int(position) - 1] for position in taken]
        axes.set_ylim(0.5, len(names) + 0.5)
        tick_labels(axes.yaxis, names, range(1, len(names) + 1), MOST_TICKS)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=variable._is_integer))
    axes.plot(across, drawable(values), "o", color=BLUE, ms=2.5, mew=0)
    name_panel(axes, variable.name, legend.unit_of(variable.name))


def _draw_stripes(
    front: Front, chosen: Sequence[int], places: Sequence[int], count: int, axes: Axes, across: Array
) -> None:
    names = []
    for row, j in enumerate(chosen):
        name, values = front.result._variables[j].name, front.x[:, j]
        low, high = float(values.min()), float(values.max())
        _stripe(axes, row, across, len(across), c=values[places], cmap="Blues", vmin=1.2 * low - high / 5)
        ends = (figure(labelled(end, front.result._legend.labels.get(name)), 3) for end in (low, high))
        names.append(f"{label(name, 16)}: {label(' to '.join(ends), 22)}")
    _name_stripes(axes, names, count, "Variables, from pale to dark")


def _draw_activity(
    names: Sequence[str], active: Sequence[Sequence[str]], count: int, axes: Axes, across: Array
) -> None:
    for row, name in enumerate(names):
        _stripe(axes, row, across[[name in members for members in active]], len(across), color=ORANGE)
    _name_stripes(axes, [label(name, 16) for name in names], count, "Active constraints")


def _stripe(axes: Axes, row: int, across: Array, points: int, **colours: object) -> None:
    """A tick for each point, and so none in a gap."""
    width = np.clip(400 * axes.get_position().width / points, 1, 4)
    axes.scatter(across, np.full(len(across), row), 60, marker="|", lw=width, rasterized=True, **colours)  # type: ignore[arg-type]


def _name_stripes(axes: Axes, names: Sequence[str], count: int, title: str) -> None:
    axes.set_yticks(range(len(names)), names, size=8)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_title(title + f" ({len(names)} of {count:,})" * (count > len(names)))
