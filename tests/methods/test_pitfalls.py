"""Small problems on which optimizers are known to go wrong. Each must come out right on 30 seeds."""

import math
from functools import partial

import pytest
from answers import answers as answers_to
from answers import assert_all_reach

from hbbo_core import solve
from hbbo_dsl import loads

ROSENBROCK = "100*(v - u^2)^2 + (1 - u)^2"

answers = partial(answers_to, runs=30)


def test_a_contradiction_blames_only_its_two_sides():
    for result in answers(
        "var u in [-5, 5]; var v in [-5, 5]; minimize 4*v - u",
        "subject to over: v - u >= 1; idle: u + v <= 20; under: u - v >= 0",
    ):
        assert not result.success
        assert result.conflict == ("over", "under")
        assert sum(report.violation for report in result.constraints) == pytest.approx(1)


def test_a_rounding_error_does_not_rule_out_a_choice():
    results = answers("var u binary; var v binary; maximize u + v; subject to 0.1*u + 0.2*v <= 0.3")
    assert_all_reach(results, 2, [1, 1], distance=0)


def test_an_equality_is_met_and_not_just_approached():
    results = answers("var u[1..3] in [0, 2]; minimize u[1]^2 + u[2]^2 + u[3]^2; subject to u[1] + u[2] == 1")
    assert_all_reach(results, 0.5, [0.5, 0.5, 0])
    for result in results:
        assert result.x[0] + result.x[1] == pytest.approx(1, abs=1e-14)
        assert result.constraints[0].multiplier == pytest.approx(1)


def test_equal_bounds_fix_a_variable():
    assert_all_reach(answers(f"var u in [2, 2]; var v in [-5, 5]; minimize {ROSENBROCK}"), 1, [2, 4])


def test_an_optimum_at_the_edge_of_the_domain():
    results = answers("var u in [-2, 3]; var v in [-2, 3]; minimize (sqrt(u)^2 + 1)^2 + v^2")
    assert_all_reach(results, 1, [0, 0])


def test_an_optimum_with_an_infinite_slope_and_no_upper_bounds():
    for result in answers(
        "var u >= 0; var v >= 0; let gain(a, b) = sqrt(a + 0.7*b) - sqrt(0.7*b)",
        "maximize gain(u, v) + gain(v, u); subject to u + v <= 2",
    ):
        assert result.fun == pytest.approx(math.sqrt(2), rel=1e-9)
        assert sorted(result.x) == pytest.approx([0, 2], abs=1e-9)


def test_a_large_constant_does_not_end_the_search_early():
    results = answers(f"var u in [-5, 5]; var v in [-5, 5]; minimize 1e6 + {ROSENBROCK}")
    assert_all_reach(results, 1e6, [1, 1], distance=1e-3)


def test_a_feasible_set_with_no_interior():
    results = answers(
        "var u[1..4] in [0, 1]; minimize (u[2] - 0.25)^2 + 1 - u[1]",
        "subject to u[2] + u[3] == 1; u[1] + u[2] + u[3] + u[4] <= 1",
    )
    assert_all_reach(results, 1, [0, 0.25, 0.75, 0])


def test_a_lone_feasible_point_where_the_slope_vanishes():
    results = answers(
        f"var u in [-2, 2]; var v in [-1, 3]; minimize {ROSENBROCK}; subject to 1e10*(u^2 + v^2) == 0"
    )
    assert_all_reach(results, 1, [0, 0])
    assert {result.constraints[0].multiplier for result in results} == {None}


def test_unbounded_integers_that_rounding_down_would_make_infeasible():
    results = answers(
        "var k[1..3] integer in [0, inf]; minimize 6400*k[1] + 1900*k[2] + 200*k[3]",
        "subject to 10000*k[1] + 2500*k[2] + 250*k[3] >= 7",
    )
    assert_all_reach(results, 200, [0, 0, 1], distance=0)


def test_an_unbounded_objective_ends_promptly_with_a_warning():
    for result in answers("var u >= 0; var v in [0, 1]; minimize v^2 - u"):
        assert result.nfev < 100_000
        assert ["unbounded" in warning and " u " in warning for warning in result.warnings] == [True]


def test_values_that_span_ninety_orders_of_magnitude():
    results = answers(
        "var u in [-100, 100]; var v in [-100, 100]; maximize v/u; subject to 5^v == 5*u; 2^v + 8^v == 130"
    )
    v = math.log2(5)
    assert_all_reach(results, v / 5 ** (v - 1), [5 ** (v - 1), v])


def test_a_bound_that_a_constraint_implies_does_not_take_its_place():
    for result in answers(
        "var on binary; var u >= 0; var v >= 0; maximize 3*u + v - on",
        "subject to u <= 130*on; u + v <= 1000",
    ):
        assert result.x == pytest.approx([1, 130, 870], abs=1e-11)
        assert [report.multiplier for report in result.constraints] == pytest.approx([2, 1])


def test_a_domain_that_random_points_never_hit():
    results = answers(
        "var u[1..20] in [0, 1]; maximize sum(log(u[i] - u[i - 1]) for i in 2..20)",
    )
    assert_all_reach(results, -19 * math.log(19), [i / 19 for i in range(20)])


def test_a_value_that_is_tiny_for_its_range():
    results = answers(
        "param volts = [0.4, 0.5, 0.6, 0.7]; var leak in [1e-15, 1]; var slope in [1, 100]",
        "minimize sum((log(leak) + slope*volts[i] - log(2e-12) - 30*volts[i])^2 for i in 1..4)",
    )
    for result in results:
        assert result.x == pytest.approx([2e-12, 30], rel=1e-5, abs=0)


def test_a_huge_m_does_not_let_a_closed_site_supply():
    results = answers(
        "param fixed = [90, 40, 55, 70]; param unit = [1, 9, 4, 3]",
        "var open[1..4] binary; var flow[1..4] >= 0",
        "minimize sum(fixed[i]*open[i] + unit[i]*flow[i] for i in 1..4)",
        "subject to sum(flow[i] for i in 1..4) >= 10; link[i in 1..4]: flow[i] <= 1e8*open[i]",
    )
    assert_all_reach(results, 95, [0, 0, 1, 0, 0, 0, 10, 0])


def test_a_charge_for_each_value_that_is_not_zero():
    results = answers(
        "param wanted = [2, 0.3, -1.5, -0.2]; var u[1..4] in [-5, 5]",
        "minimize sum((u[i] - wanted[i])^2 + (0 if u[i] == 0 else 1) for i in 1..4)",
    )
    assert_all_reach(results, 2.13, [2, 0, -1.5, 0])


def test_a_linear_program_that_is_unbounded_along_an_equality():
    problem = loads("var u >= 0; var v >= 0; maximize u + v; subject to u - 3*v == 0.1")
    for result in solve(problem, runs=4, effort=0.02).runs:
        assert any("unbounded" in warning for warning in result.warnings)


def test_many_variables_that_are_each_rugged():
    problem = loads("""
        var u[1..100] in [-5, 5]
        minimize sum((u[i] - sin(i))^2 + 10 - 10*cos(2*pi*(u[i] - sin(i))) for i in 1..100)
    """)
    for result in solve(problem, runs=4, target=1e-9).runs:
        assert result.x == pytest.approx([math.sin(i) for i in range(1, 101)], abs=1e-5)


def test_a_huge_optimum_is_not_called_unbounded():
    for result in answers("var u >= 0; var v >= 0; minimize (u - 4e10)^2 + (v - 2e10)^2; subject to u == v"):
        assert result.x == pytest.approx([3e10, 3e10])
        assert result.warnings == ()
