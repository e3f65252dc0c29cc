"""The plots of a design: its limits, a fit, and the map of a grid."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from hbbo_core import solve
from hbbo_dsl import loads
from hbbo_dsl.elaborate.read import read_model
from hbbo_dsl.report.fit_series import fit_series

LABELS = [r"$\frac$", "<b>&amp;"]  # the first would be an error, if it were read as mathematics
DECAY = """\
param t = [0, 1, 2, 4, 7] "min"
param y = [5.1, 2.9, 1.9, 0.7, 0.1] "g"
var a in [0, 9] "g"
var k in [0, 2] "1/min"
minimize squares({} for i in 1..5)
"""


def words_in(path):
    """Matplotlib draws text as outlines, each after a comment that spells it."""
    svg = Path(path).read_text(encoding="utf-8")
    ElementTree.fromstring(svg)
    return [html.unescape(word).replace(r"\$", "$") for word in re.findall("<!-- (.*?) -->", svg)]


def test_limits_come_nearest_first(command):
    assert command("can.hbp --plot a.svg").status == 0
    words = words_in("a.svg")
    assert [word for word in words if word in ("shelf", "capacity", "grip")][:3] == [
        "capacity",
        "grip",
        "shelf",
    ]
    assert {"95.1%", "66.5%", "3.9929 ≤ 4.2"} <= set(map(str.strip, words))


@pytest.mark.parametrize(
    "residual",
    ["y[i] - a*exp(-k*t[i])", "a*exp(-k*t[i]) - y[i]", "(y[i] - a*exp(-k*t[i]))/y[i]"],
)
def test_a_fit_is_split_into_its_data_and_its_curve(residual):
    problem = loads(DECAY.format(residual))
    a, k = x = solve(problem).x
    [series] = fit_series(problem.model, x)
    assert (series.name, series.unit, series.abscissa) == ("y", "g", ("t", "min"))
    assert series.data == pytest.approx([5.1, 2.9, 1.9, 0.7, 0.1])
    assert series.fitted == pytest.approx(a * np.exp(-k * np.array([0, 1, 2, 4, 7])))
    times, heights = series.curve
    assert len(times) > 100
    assert heights == pytest.approx(a * np.exp(-k * times))


def test_so_is_a_long_one_whose_loop_is_rolled():
    t = np.linspace(0, 7, 300)
    text = "param t = [0]; param y = [0]; var k\n"
    text += "minimize squares((y[i] - exp(-k*t[i]))/y[i] for i in 2..len(t))"
    model = read_model(text, params={"t": t, "y": 1 + t})
    [series] = fit_series(model, np.array([0.5]))
    assert (len(model.residuals), series.name, series.abscissa) == (1, "y", ("t", ""))
    assert series.xs == pytest.approx(t[1:])
    assert series.fitted == pytest.approx(np.exp(-0.5 * t[1:]))
    assert series.weights == pytest.approx(1 / (1 + t[1:]))


def test_a_fit_with_no_data_still_shows_its_residuals(command):
    command("model.hbp --plot a.svg", model="var a in [0, 9]\nminimize squares([a - 1, a^2 - 3, sin(a)])")
    assert "Residuals" in words_in("a.svg")


def test_a_map_names_its_regions(command):
    model = "param a = 1\nparam b = 1\nvar x in [0, 9]\nmaximize x\ns.t.\n one: x <= a\n two: x <= b"
    assert command("model.hbp --sweep a=-1,1,3 --sweep b=2,4 --plot a.svg", model=model).status == 0
    assert {"infeasible", "A: active: one", "B: active: two"} <= set(words_in("a.svg"))


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize(
    ("flags", "statements"),
    [
        ("", "minimize x\nsubject to c[r in t]: x >= t.a[r]"),
        ("", 'minimize squares(t[r, "LABEL"] - x*t.a[r] for r in t)'),
        ("--sweep p=-1,1", "var c in t\nminimize x + p*t.a[c]"),
        ("--sweep p=-1,1 --sweep q=1,2", "var c in t\nminimize q*x + p*t.a[c]"),
    ],
)
def test_labels_and_headings_stay_text(command, label, flags, statements):
    Path("t.csv").write_text(f"name,a,{label}\n{label},1,2.1\nplain,2,3.9\nlast,3,6\n")
    model = f'param t = table("t.csv", "name")\nparam p = 1\nparam q = 1\nvar x in [0, 9]\n{statements}'
    printed = command(f"model.hbp --plot a.svg {flags}", model=model.replace("LABEL", label))
    assert printed.status == 0, printed.err
    assert any(label in word for word in words_in("a.svg"))
