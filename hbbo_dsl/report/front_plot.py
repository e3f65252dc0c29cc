"""A front among its objectives. Its points are never joined, since nothing is known of what lies between."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from hbbo_dsl.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Panel,
    drawable,
    key_label,
    label,
    with_unit,
)
from hbbo_dsl.report.front import KNEE, Front
from hbbo_dsl.report.text import figure

END_STYLES = tuple(zip((GREEN, ORANGE, PURPLE, INK, SKY, GREY), "sD^vPX", strict=True))
MOST_LINES = 400
PLANE_HEIGHT, SPACE_HEIGHT, PARALLEL_HEIGHT = 3.6, 4.4, 3.6  # in inches


def front_panel(front: Front) -> Panel:
    views = {2: (PLANE_HEIGHT, _draw_plane), 3: (SPACE_HEIGHT, _draw_space)}
    height, view = views.get(len(front.names), (PARALLEL_HEIGHT, _draw_parallel))
    return Panel(height, partial(_draw, front, view))


def objective_titles(front: Front, length: int) -> list[str]:
    return [with_unit(name, unit, length) for name, unit in zip(front.names, front.units, strict=True)]


def _draw(front: Front, view: Callable[[SubFigure, Front], Axes], sheet: SubFigure) -> None:
    handles, names = view(sheet, front).get_legend_handles_labels()
    sheet.legend(handles, names, loc="outside lower center", ncols=min(len(names), 4))


def _marks(front: Front) -> Iterator[tuple[int, dict[str, Any]]]:
    """The place of each end and of the knee, and how it is drawn. Ends may coincide, so are hollow."""
    hollow = {"ms": 9, "mfc": "none", "mew": 1.6}
    for (name, place), (colour, shape) in zip(front.ends.items(), END_STYLES, strict=False):
        yield place, {"label": key_label(name, 22), "color": colour, "marker": shape, **hollow}
    yield front.knee, {"label": key_label(KNEE), "color": VERMILION, "marker": "*", "ms": 15, "mec": "white"}


def _draw_marks(axes: Axes, front: Front) -> None:
    for place, style in _marks(front):
        axes.plot(*drawable(front.values[[place]]).T, ls="", zorder=5, **style)


def _draw_plane(sheet: SubFigure, front: Front) -> Axes:
    axes = sheet.subplots()
    axes.plot(*drawable(front.values).T, "o", color=BLUE, ms=3.5, mew=0)
    _draw_marks(axes, front)
    across, up = (
        f"{title}, {each.sense}d"
        for title, each in zip(objective_titles(front, 22), front.objectives, strict=True)
    )
    axes.set(xlabel=across, ylabel=up)
    return axes


def _draw_space(sheet: SubFigure, front: Front) -> Axes:
    """Seen from beyond the worst corner, with a shade for the height, which perspective alone would hide."""
    axes: Any = sheet.add_subplot(projection="3d", computed_zorder=False)
    axes.scatter(*drawable(front.values).T, c=front.shares[:, 2], cmap="Blues_r", vmax=1.6, s=14, alpha=1)
    _draw_marks(axes, front)
    axes.view_init(24, 40)
    for axis, title, each in zip(
        (axes.xaxis, axes.yaxis, axes.zaxis), objective_titles(front, 22), front.objectives, strict=True
    ):
        axis.set_label_text(title)
        axis.set_major_locator(MaxNLocator(4))
        axis.set_inverted(each.sense == "maximize")
    axes.set_box_aspect((1, 1, 0.8), zoom=0.92)
    return axes  # type: ignore[no-any-return]


def _draw_parallel(sheet: SubFigure, front: Front) -> Axes:
    """Parallel coordinates: an upright axis for each objective, and a line across them for each point."""
    axes, places = sheet.subplots(), np.arange(len(front.names))
    lines = [np.column_stack([places, shares]) for shares in front.shares[front.sample(MOST_LINES)]]
    axes.add_collection(LineCollection(lines, color=BLUE, alpha=0.25, lw=0.7))
    for place, style in _marks(front):
        axes.plot(front.shares[place], clip_on=False, **style)
    for j, (values, shares) in enumerate(zip(front.values.T, front.shares.T, strict=True)):
        axes.text(j, -0.07, figure(float(values[shares.argmin()]), 4), ha="center", va="top")
        axes.text(j, 1.07, figure(float(values[shares.argmax()]), 4), ha="center", va="bottom")
    pairs = zip(front.names, front.units, strict=True)
    axes.set_xticks(places, [label(name, 14) + f"\n[{label(unit, 12)}]" * bool(unit) for name, unit in pairs])
    axes.set_yticks([0, 1], ["best", "worst"])
    axes.set(xlim=(-0.4, len(places) - 0.6), ylim=(-0.17, 1.17), title="A line for each point")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    return axes
