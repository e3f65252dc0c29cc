"""Multipliers against solving again at a moved end, and conflicts."""

from dataclasses import replace

import pytest

from hbbo_core import solve
from hbbo_core.problem import Problem
from hbbo_dsl import load, loads


def with_moved_end(problem, k, shift):
    constraints = list(problem.constraints)
    constraints[k] = constraints[k]._replace(
        lower=constraints[k].lower + shift, upper=constraints[k].upper + shift
    )
    plain = Problem(problem.title, problem.sense, problem.variables, (), problem._functions, problem.options)
    return replace(plain, constraints=tuple(constraints))


@pytest.mark.parametrize(
    "name", ["welded_beam", "spring", "g03", "g04", "g05", "g07", "g10", "speed_reducer"]
)
def test_multipliers_predict_the_objective_at_a_moved_end(name):
    problem = load(f"problems/{name}.hbp")
    result = solve(problem)
    assert any(report.multiplier for report in result.constraints)
    for k, report in enumerate(result.constraints):
        shift = 1e-6 * abs(result.fun / report.multiplier) if report.multiplier else 1e-6
        below, above = (solve(with_moved_end(problem, k, side * shift)).fun for side in (-1, 1))
        assert (above - below) / (2 * shift) == pytest.approx(
            report.multiplier, rel=1e-4, abs=1e-4 * (not report.active)
        )


def test_a_constraint_that_only_limits_the_least_violation_is_not_blamed():
    problem = loads("""
        var a in [0, 1]; var b in [0, 1]
        subject to
          whole: a + b == 1
          rich: 44*a + 60*b >= 70
          fibre: 7*a + b >= 4
    """)
    assert solve(problem).conflict == ("whole", "rich")


def test_separate_conflicts_are_all_named():
    problem = loads("""
        var a in [0, 9]; var b in [0, 9]; var c in [0, 9]
        subject to
          a_low: 5*a <= 5; a_high: a >= 2; idle: c <= 3; b_low: b^2 <= 1; b_high: 9*b >= 18
    """)
    assert solve(problem).conflict == ("a_low", "a_high", "b_low", "b_high")


def test_a_conflict_among_integers_names_both_sides():
    problem = loads("var k integer in [0, 9]; subject to low: 3*k <= 7; high: 2*k >= 5; idle: k <= 8")
    assert solve(problem).conflict == ("low", "high")


def test_the_default_tolerance_is_not_spent_but_a_stated_one_is():
    text = "var u in [-5, 5]; var v in [-5, 5]; minimize (u^2 + v - 11)^2 + (u + v^2 - 7)^2\n"
    text += "subject to u^2 + v^2 == 9\n"
    for result in solve(loads(text), runs=10).runs:
        assert result.x @ result.x == pytest.approx(9, abs=1e-12)
    for result in solve(loads(text + "option equality_tolerance = 0.01"), runs=10).runs:
        assert result.x @ result.x == pytest.approx(9.01, abs=1e-12)
