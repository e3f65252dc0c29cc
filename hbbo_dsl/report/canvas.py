"""The look that all plots share, and their way into a file. Importing this imports Matplotlib."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hbbo_dsl.report.text import printable, shortened

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#222222", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)

STYLE: dict[str, Any] = {
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "font.size": 9,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 160,
    "svg.hashsalt": "hbbo",  # the same picture gives the same file
}
UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def canvas(width: float, height: float) -> Iterator[Figure]:
    """A figure of this size in inches. Draw and `render` it inside the block, where the style holds."""
    with matplotlib.style.context(STYLE, after_reset=True):
        yield Figure(figsize=(width, height))


def render(figure: Figure, file_format: str) -> bytes:
    """The figure as a `png`, `svg` or `pdf` file."""
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # it is drawn as a box
        figure.savefig(stream, format=file_format, metadata=UNDATED[file_format])
    return stream.getvalue()


def level_if_flat(axes: Axes, values: NDArray[np.float64]) -> None:
    """Keep rounding noise from filling the height of a panel whose values are all but equal."""
    finite = values[np.isfinite(values)]
    if finite.size and np.ptp(finite) <= 1e-6 * (size := abs(finite[0]) or 1e-3):
        axes.set_ylim(finite[0] - size / 10, finite[0] + size / 10)


def literal(text: str) -> str:
    """A user's text as a label: Matplotlib would read what lies between dollar signs as TeX."""
    return printable(text).replace("$", r"\$")


def label(name: str, length: int = 30) -> str:
    """A user's name for something, cut to a length that leaves room for the plot."""
    return literal(shortened(name, length))
