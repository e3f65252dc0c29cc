"""Median error against evaluations, with a quartile band: as numbers, and as a picture."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hbbo_core.runs.task import METHODS
from hbbo_dsl.bench.experiments import Array, Sample
from hbbo_dsl.bench.report import PICTURE_FORMATS, WORDS, Picture, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 250
KEY_LENGTH = 60  # of a method's name in the legend
DASHES = ("-", "--", "-.", ":")  # so that the curves differ in print too
CAPTION = (
    "The error is the distance from the best feasible objective so far to the best value known. Lines are "
    "medians over the runs, and bands reach from the first quartile to the third. A line begins once half "
    "of the runs are feasible, and rests on the dotted floor once its error is lost in rounding."
)


class Curve(NamedTuple):
    method: str
    evaluations: Array
    quartiles: Array  # three rows; infinite where too few runs are feasible


class Panel(NamedTuple):
    """The methods on one problem."""

    name: str
    reference: float  # NaN if there is no best value and no run is feasible
    curves: Sequence[Curve]


def panel(samples: Sequence[Sample]) -> Panel:
    first = samples[0]
    known = [sample.result.fun for sample in samples if sample.result.success]
    if first.experiment.problem.best is not None:
        known.append(first.experiment.problem.best)
    reference = min(known, key=lambda value: first.sign * value, default=math.nan)
    evaluations = np.unique(np.ceil(np.arange(1, POINTS + 1) * float(first.experiment.budget) / POINTS))
    curves = [
        Curve(sample.experiment.label, evaluations, _quartiles(sample.errors(reference, evaluations)))
        for sample in samples
    ]
    return Panel(first.experiment.name, reference, curves)


def median_errors(curve: Curve, shares: Sequence[float]) -> list[float | str]:
    """The median error after some shares of the budget."""
    places = np.searchsorted(curve.evaluations, np.array(shares) * curve.evaluations[-1])
    return [error if error < math.inf else "infeasible" for error in curve.quartiles[1, places].tolist()]


def curves_sheet(name: str, panels: Sequence[Panel]) -> Sheet:
    headings = ("problem", "method", "evaluations", "first_quartile", "median_error", "third_quartile")
    rows = [
        [
            each.name,
            curve.method,
            int(evaluations),
            *(error if error < math.inf else None for error in errors),
        ]
        for each in panels
        for curve in each.curves
        for evaluations, *errors in np.vstack([curve.evaluations, curve.quartiles]).T.tolist()
    ]
    return Sheet(name, dict.fromkeys(headings, WORDS), rows)


def picture(name: str, panels: Sequence[Panel]) -> Picture:
    from hbbo_dsl.report.canvas import canvas, key_label, label, render

    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    width, methods = max(3.5 * columns, 5), [curve.method for curve in panels[0].curves]
    keys = [method.upper() if method in METHODS else key_label(method, KEY_LENGTH) for method in methods]
    abreast = max(min(int(width / (0.7 + 0.07 * max(map(len, keys)))), len(keys)), 1)
    height = max(2.6 * rows + 0.3, 3.5) + 0.2 * ((len(keys) - 1) // abreast)
    with canvas(width, height) as figure:
        for place, each in enumerate(panels):
            axes = figure.add_subplot(rows, columns, place + 1)
            letter = f"({chr(ord('a') + place)}) " if 1 < len(panels) <= 26 else ""
            axes.set_title(letter + label(each.name))
            _draw(axes, each)
            _set_ticks(axes)
        handles = figure.axes[0].lines[: len(keys)]
        figure.legend(handles, keys, loc="outside upper center", ncols=abreast, handlelength=3)
        return Picture(name, CAPTION, {kind: render(figure, kind) for kind in PICTURE_FORMATS})


def _quartiles(errors: Array) -> Array:
    """Between two runs, the mean; NumPy's own interpolation would turn an infinite error into NaN."""
    lower, higher = (
        np.quantile(errors, [0.25, 0.5, 0.75], axis=0, method=way) for way in ("lower", "higher")
    )
    return np.asarray(lower / 2 + higher / 2)


def _draw(axes: "Axes", panel: Panel) -> None:
    from hbbo_dsl.report.canvas import COLOURS, GREY

    errors = np.array([curve.quartiles for curve in panel.curves])
    floor, ceiling = _range(errors, panel.reference)
    axes.set(xlabel="evaluations", xlim=(0, panel.curves[0].evaluations[-1]))
    axes.set(ylabel=r"error, $|f - f^{\ast}\!|$", yscale="log")
    for curve, colour, dashes in zip(panel.curves, cycle(COLOURS), cycle(DASHES), strict=False):
        low, median, high = np.where(
            curve.quartiles[1] < math.inf, curve.quartiles.clip(floor, ceiling), np.nan
        )
        axes.fill_between(curve.evaluations, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(curve.evaluations, median, color=colour, linestyle=dashes)
    if (errors[:, 1] <= floor).any():
        axes.axhline(floor, color=GREY, linestyle=":", linewidth=0.8, zorder=1)
    if not np.isfinite(errors[:, 1]).any():
        axes.text(0.5, 0.5, "Too few runs were feasible.", color=GREY, ha="center", transform=axes.transAxes)
        axes.set_ylim(floor, ceiling)


def _set_ticks(axes: "Axes") -> None:
    from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.minorticks_off()
    bottom, top = axes.get_ylim()
    if top < 300 * bottom:  # too few decades to label them alone
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:.3g}")


def _range(errors: Array, reference: float) -> tuple[float, float]:
    """The least error that means anything, and the largest to show."""
    shown = errors[(errors > 0) & (errors < math.inf)].clip(1e-150, 1e150)  # Matplotlib overflows beyond
    if not shown.size:
        return 1e-16, 1.0
    floor = max(shown.min() / 10, min(4 * np.finfo(float).eps * abs(reference), 1e150))
    return float(floor), float(max(shown.max(), floor))
