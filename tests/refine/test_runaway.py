"""Unbounded objectives, limits that are never reached, and optima that only look like either."""

import math

import pytest
from answers import answers, warning_of

from hbbo_core import minimize, solve
from hbbo_dsl import loads

UNBOUNDED = "the objective seems unbounded as "


@pytest.mark.parametrize(
    ("model", "motion"),
    [
        ("var x in [-1, 2]; minimize x^2 + 1/(x - 0.3)", "x nears 0.3"),
        ("var x in [0, 3]; maximize tan(x)", "x nears 1.570796"),
        ("var y in [0, 1]; var x in [1e6, 9e6]; maximize 1/(x - 4e6)^2 - y", "x nears 4000000"),
        ("var x in [0, 1]; minimize log(x) + x", "x nears 0"),
        ("var x in [0, 5]; minimize log(abs(x - 2)) + x", "x nears 2"),
        ("var x in [0, 1]; var y in [1, 2]; maximize y/sqrt(x)", "x nears 0"),
        ("var x >= 0; minimize -exp(x)", "x grows"),
        ("var x <= 0; var y in [0, 1]; maximize 2^-x + y", "x falls"),
        ("var x >= 1; maximize log(x)", "x grows"),
    ],
)
def test_an_unbounded_objective_is_named_with_its_variable(model, motion):
    for result in answers(model):
        assert warning_of(result) == UNBOUNDED + motion
        assert result.message.endswith("the objective seems unbounded.")


@pytest.mark.parametrize(
    ("model", "end"),
    [
        ("var x >= 1; minimize 1/x", "infinity"),
        ("var x >= 0; maximize x/(1 + x)", "infinity"),
        ("var x in [-inf, inf]; minimize 3 + exp(x)", "minus infinity"),
        ("var y in [-1, 1]; var x in [-inf, inf]; maximize atan(x) - y^2", "infinity"),
    ],
)
def test_a_limit_that_is_never_reached_is_not_called_unbounded(model, end):
    for result in answers(model):
        assert warning_of(result).startswith(f"x runs off toward {end},")
        assert "unbounded" not in result.message


@pytest.mark.parametrize(
    "model",
    [
        "var x in [1e-300, 1]; minimize log(x) + x",
        "var x in [-1, 2]; minimize -1/((x - 0.3)^2 + 1e-12)",
        "var x in [-1, 2]; minimize abs(x - 0.3)^0.2",
        "var x in [0, 700]; minimize -exp(x)",
        "var x >= 0; minimize max(5 - x, 0)",
        "var x >= 0; var idle in [-inf, inf]; minimize (x - 1)^2",
        "var x >= 0; minimize x + 1e24/x",
        "var x in [0, 1]; minimize x*log(x)",
    ],
)
def test_a_true_optimum_gets_no_warning(model):
    assert {warning_of(result) for result in answers(model)} == {""}


@pytest.mark.parametrize(
    ("function", "bounds", "warning"),
    [
        (lambda x: x[0] ** 2 + 1 / (x[0] - 0.3 or math.nan), (-1, 2), UNBOUNDED + "x[0] nears 0.3"),
        (lambda x: math.log(x[0] or math.nan), (0, 1), UNBOUNDED + "x[0] nears 0"),
        (lambda x: 1 / x[0], (1, math.inf), "x[0] runs off"),
    ],
)
def test_a_python_function_is_judged_alike(function, bounds, warning):
    for seed in range(3):
        assert warning_of(minimize(function, [bounds], seed=seed)).startswith(warning)


@pytest.mark.parametrize("model", ["var x in [0, 1]; minimize log(x)", "var x >= 1; minimize 1/x"])
def test_a_checkpoint_keeps_the_warning(model, tmp_path):
    first, again = (solve(loads(model), checkpoint=tmp_path / "saved") for _ in range(2))
    assert (again.stop, again.warnings) == (first.stop, first.warnings)
    assert warning_of(again)
