"""Models in awkward units."""

import math

import pytest
from answers import answers, assert_all_reach, warning_of

from hbbo_core import minimize


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9, 1e14])
@pytest.mark.parametrize("misfit", ["miss[i]^2", "miss[i]^2 + 1e-30*miss[i]^4"])
def test_a_peak_whose_data_cover_little_of_the_box(unit, misfit):
    results = answers(
        f"param at[i in 1..7] = (4.8 + 0.1*i)*{unit}; param y = [0.02, 0.13, 0.62, 0.99, 0.59, 0.15, 0.01]",
        f"var height in [-inf, inf]; var centre in [0, {10 * unit}]; var width >= 0",
        "let miss[i in 1..7] = height*exp(-(at[i] - centre)^2/(2*width^2)) - y[i]",
        f"minimize sum({misfit} for i in 1..7)",
    )
    assert_all_reach(results, 0.00053278100086)
    for result in results:
        assert result.x / [1, unit, unit] == pytest.approx([0.989237, 5.198517, 0.1009982], rel=1e-6)


@pytest.mark.parametrize("origin", [0, 1.7e9, 1.7e12])
def test_a_line_through_readings_against_the_clock(origin):
    for result in answers(
        f"param y = [20.1, 20.4, 21.2, 21.4, 22.1, 22.3, 23.2, 23.4]; param t[i in 1..8] = {origin} + 5*i",
        "var slope in [-inf, inf]; var offset in [-inf, inf]",
        "minimize sum((slope*t[i] + offset - y[i])^2 for i in 1..8)",
    ):
        assert result.x[0] == pytest.approx(0.0978571428, rel=1e-7 + 1e-16 * origin)
        assert result.fun == pytest.approx(0.16392857143, rel=1e-9 + 5e-16 * origin)


@pytest.mark.parametrize("first", [10, 2010])
def test_growth_against_the_year(first):
    results = answers(
        "param assets = [255, 349, 449, 554, 658]; var a in [-inf, inf]; var b in [-inf, inf]",
        f"minimize sum((a*exp(b*({first} + i)) - assets[i])^2 for i in 1..5)",
    )
    assert_all_reach(results, 1238.3327757)
    assert [result.x[1] for result in results] == pytest.approx([0.22118093] * 10)


@pytest.mark.parametrize("most", ["1e19", "inf"])
@pytest.mark.parametrize("cost", ["{}^2", "cosh({}/50) - 1", "{0}^2 + {0}^4"])
def test_a_slope_counts_where_the_value_is_level_to_the_last_digit(most, cost):
    for result in answers(f"var n in [0, {most}]; minimize " + cost.format("(1.602e-19*1400*n - 50)")):
        assert result.x == pytest.approx([2.229356162e17])
        assert warning_of(result) == ""


@pytest.mark.parametrize("size", [1e-4, 1e8, 1e11])
def test_two_limits_that_pinch_to_an_equation(size):
    for result in answers(
        f"param s = {size}; var x in [0, 10*s]; var y in [0, 10*s]; maximize 3*x + 2*y",
        "subject to 0.1*x + 0.7*y <= 1.3*s; 0.1*x + 0.7*y >= 1.3*s; 1.3*x - y <= s",
    ):
        assert result.success
        assert result.x / size == pytest.approx([2 / 1.01, 1.59 / 1.01], rel=1e-9)


@pytest.mark.parametrize("payment", [9.5, 9.5e9, 9.5e14])
def test_an_equation_in_large_sums_is_met_or_else_rounding_is_blamed(payment):
    for result in answers(
        f"param payment = {payment}; var rate in [0, 1]",
        "subject to worth: sum(payment/(1 + rate)^k for k in 1..12) == payment*71/9.5",
    ):
        assert result.x == pytest.approx([0.0816082318], abs=1e-10)
        assert result.success or warning_of(result).startswith("only rounding keeps worth from being met")


@pytest.mark.parametrize("seed", range(10))
def test_a_wide_finite_box_is_also_sampled_evenly(seed):
    def detuning(x):
        return ((x / 1e9 - 6.3) ** 2).sum() if x.min() > 3e9 else math.nan

    assert minimize(detuning, [(0, 1e10)] * 3, seed=seed).x == pytest.approx([6.3e9] * 3, rel=1e-5)


@pytest.mark.parametrize(
    ("readings", "model", "least"),
    [
        ("0.03, 0.1, 0.35, 0.82, 1.53, 2.2, 2.63, 2.83", "a/(1 + exp(-(i - b)/c))", 0.00180017655),
        ("2.02, 0.3, -1.89, -1.25, 1.12, 1.88, -0.15, -2.02", "a*sin(b*i + c)", 0.0066948),
    ],
    ids=["log(1) gives no size", "noise far out is no better fit"],
)
def test_a_fit_with_neither_bounds_nor_a_start(readings, model, least):
    results = answers(
        f"param y = [{readings}]; var a; var b; var c; minimize sum(({model} - y[i])^2 for i in 1..8)",
        runs=20,
    )
    assert [result.fun for result in results] == pytest.approx([least] * 20, rel=1e-5)
