"""Warnings about tolerances and rounding, and answers that must not get them."""

import pickle
from pathlib import Path

import pytest
from answers import answers, warning_of

from hbbo_core import solve
from hbbo_dsl import load, loads

SECTION = "var width in [0.01, 0.05]; var height in [0.01, 0.02]; minimize width*height"
EXCHANGER = """
var outlet in [30, 80]; var area in [1, 100]
let a = 90 - (20 + (90 - outlet)); let b = outlet - 20
minimize 100*area - 80*(90 - outlet)
subject to duty: 0.5*area*(a - b)/log(a/b) >= 2*(90 - outlet)
"""


@pytest.mark.parametrize("need", ["width*height^3/12 == 5e-7", "(width*height)^4 >= 5e-10"])
def test_a_requirement_that_the_tolerance_swamps(need):
    for result in answers(SECTION, f"subject to stiffness: {need}"):
        assert warning_of(result).startswith("the tolerance swamps stiffness:")


def test_a_tiny_requirement_that_can_be_met_is_met():
    for result in answers(SECTION, "subject to width*height^3/12 == 2e-8"):
        assert result.x == pytest.approx([0.03, 0.02])
        assert result.warnings == ()


def test_an_equation_that_no_double_meets():
    for result in answers("var x in [1, 2]; subject to huge: 2^60*x^2 == 2^61"):
        assert not result.success
        assert warning_of(result).startswith("only rounding keeps huge from being met")


def test_an_equation_that_is_out_of_reach_is_not_blamed_on_rounding():
    assert {warning_of(result) for result in answers("var x in [1, 2]; subject to 2^60*x^2 == 2^63")} == {""}


def test_noise_in_a_constraint_is_not_passed_off_as_an_optimum():
    for result in answers(EXCHANGER):
        assert warning_of(result).startswith("rounding decides duty:")


def test_noise_in_the_objective():
    for result in answers("var x in [1e-9, 1e-7]; maximize (1 - cos(x))/x^2"):
        assert warning_of(result).startswith("rounding decides the objective:")


@pytest.mark.parametrize(
    "model",
    [
        "var x in [0, 5]; minimize x; subject to floor(x) >= 2",
        "var x in [0, 5]; minimize (x if x >= 0.1 + 0.2 else 9)",
        "var x in [0, 5]; minimize 1e12 + (x - 1)^2; subject to 1e9*x >= 3e9",
    ],
)
def test_a_step_or_a_large_term_is_not_noise(model):
    assert {warning_of(result) for result in answers(model)} == {""}


def test_a_point_that_is_in_doubt_is_not_called_proved():
    result = solve(loads(f"{SECTION}; subject to width*height^3/12 == 5e-7"), prove=True)
    assert (result.gap <= 1e-4, result.proved) == (True, False)
    assert "the point itself is in doubt" in result.message


def test_a_warning_survives_pickling():
    result = solve(loads(EXCHANGER))
    assert warning_of(pickle.loads(pickle.dumps(result))) == warning_of(result) != ""


@pytest.mark.parametrize("path", sorted(Path("problems").glob("*.hbp")), ids=lambda path: path.stem)
def test_no_shipped_problem_is_warned_about(path):
    assert solve(load(path), effort=0.1).warnings == ()
