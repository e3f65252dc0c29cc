"""Optima on the edge of a domain, in its far pieces, and where only a limit exists."""

import math

import numpy as np
import pytest
from answers import answers, assert_all_reach

BALL = "var x[1..5] in [-2, 2]; let room = 1 - sum(x[i]^2 for i in 1..5)"


@pytest.mark.parametrize("root", ["3*sqrt(room)", "room^0.3", "5*room^0.9", "acos(1 - room)"])
def test_an_optimum_on_a_curved_edge(root):
    results = answers(BALL, f"minimize sum(i*x[i] for i in 1..5) + {root}")
    assert_all_reach(results, -math.sqrt(55), -np.arange(1, 6) / math.sqrt(55), distance=1e-5)


def test_an_optimum_just_inside_an_edge_stays_there():
    results = answers(BALL, "minimize sum(i*x[i] for i in 1..5) - 0.01*sqrt(room)")
    assert_all_reach(results, -math.sqrt(55.0001))


def test_an_edge_inside_a_constraint():
    results = answers(BALL, "minimize sum(i*x[i] for i in 1..5); subject to sqrt(room) + x[1] <= 1")
    assert_all_reach(results, -math.sqrt(55))


@pytest.mark.parametrize("lower", [-2.1, -2.01])
def test_a_domain_in_two_pieces_is_not_convex(lower):
    assert_all_reach(
        answers(f"var x in [{lower}, 10]; minimize (x^2 - 4)^1.5 + x"), -2.0023028824, [-2.006885]
    )


@pytest.mark.parametrize("term", ["(50 + i)*(1 + r[i])^-63", "(50 + i)/(1 + r[i])^63"])
def test_a_negative_power_is_a_quotient(term):
    model = f"var r[1..40] in [0, 0.05]; minimize sum({term} for i in 1..40)"
    assert_all_reach(answers(model, "subject to sum(r[i] for i in 1..40) <= 0.8"), 799.03392987)


@pytest.mark.parametrize("term", ["-p[i]*log(p[i])", "sqrt(p[i])", "p[i]^0.2"])
def test_nothing_is_gained_by_bending_constraints_against_a_steep_slope(term):
    for result in answers(
        f"var p[1..4] in [0, 1]; maximize sum({term} for i in 1..4)",
        "subject to sum(p[i] for i in 1..4) == 1; p[1] + p[2] == 1",
    ):
        assert result.success
        assert result.x[2:].sum() < 1e-15
        assert result.x[:2] == pytest.approx([0.5, 0.5], abs=1e-3)
