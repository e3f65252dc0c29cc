"""The SQP against SciPy's SLSQP, and the solvers for large models against closed forms."""

import numpy as np
import pytest
from convex import CONVEX, convex_problem
from scipy import optimize, special

import hbbo_core
from hbbo_dsl import loads


@pytest.mark.parametrize("seed", range(12))
def test_one_solve_agrees_with_slsqp(seed):
    params, arguments, oracle = convex_problem(np.random.default_rng(seed))
    with_slopes = hbbo_core.solve(loads(CONVEX, params), max_evaluations=100)
    by_differences = hbbo_core.minimize(max_evaluations=500, **arguments)
    for result in (with_slopes, by_differences):
        assert result.success
        assert result.fun == pytest.approx(oracle.fun, abs=1e-6)
        assert result.x == pytest.approx(oracle.x, abs=1e-4)


def test_duplicate_and_dependent_constraints_do_no_harm():
    problem = loads("""
        var x[1..3] in [-9, 9]
        minimize sum((x[i] - i)^2 for i in 1..3)
        subject to x[1] + x[2] == 1; 2*x[1] + 2*x[2] == 2; x[1] + x[2] <= 1
          x[1] + x[2] + x[3] == 1; x[3] >= 0
    """)
    assert hbbo_core.solve(problem, max_evaluations=40).x == pytest.approx([0, 1, 0], abs=1e-9)


def test_a_start_whose_linearisation_is_inconsistent():
    problem = loads("var x in [-3, 3] start 0.01; minimize (x - 0.5)^2; subject to x^2 >= 4")
    assert hbbo_core.solve(problem, max_evaluations=20).x == pytest.approx([2])


def test_a_large_model_is_projected_onto_the_simplex():
    problem = loads("""
        param n = 1000
        var x[1..n] in [0, 1]
        minimize sum((x[i] - sin(i)/50)^2 for i in 1..n)
        subject to sum(x[i] for i in 1..n) == 1
    """)
    wanted = np.sin(np.arange(1, 1001)) / 50
    level = optimize.brentq(lambda level: np.maximum(wanted - level, 0).sum() - 1, -1, 1, xtol=1e-15)
    result = hbbo_core.solve(problem)
    assert result.success
    assert result.x == pytest.approx(np.maximum(wanted - level, 0), abs=1e-7)
    assert result.constraints[0].multiplier == pytest.approx(-2 * level, rel=1e-4)


def test_a_large_model_with_many_curved_constraints():
    problem = loads("""
        param n = 200
        var x[1..n] in [-2, 2]; var y[1..n] in [-2, 2]
        maximize sum(x[i]*cos(i) + y[i]*sin(i) for i in 1..n)
        subject to disc[i in 1..n]: x[i]^2 + y[i]^2 <= 1
    """)
    result = hbbo_core.solve(problem)
    assert result.success
    assert result.fun == pytest.approx(200, rel=1e-8)


def test_a_large_control_problem_agrees_with_least_squares():
    n, h = 400, 0.01
    problem = loads(f"""
        var p[0..{n}]; var u[1..{n}]
        minimize sum(p[i]^2 + u[i]^2 for i in 1..{n})
        subject to p[0] == 1; step[i in 1..{n}]: p[i] == p[i - 1] + {h}*u[i]
    """)
    response = np.vstack([h * np.tri(n), np.eye(n)])
    controls = np.linalg.lstsq(response, np.r_[-np.ones(n), np.zeros(n)], rcond=None)[0]
    result = hbbo_core.solve(problem, max_evaluations=60)  # enough only for Newton steps
    assert result.success
    assert result.x[n + 1 :] == pytest.approx(controls, abs=1e-8)
    assert result.constraints[0].multiplier == pytest.approx(2 * result.fun, rel=1e-6)


def test_the_distribution_of_most_entropy_is_exponential():
    problem = loads("""
        param n = 500
        var p[1..n] in [0, 1]
        maximize -sum(p[i]*log(p[i]) for i in 1..n)
        subject to sum(p[i] for i in 1..n) == 1; sum(p[i]*i/n for i in 1..n) == 0.3
    """)
    values = np.arange(1, 501) / 500
    rate = optimize.brentq(lambda rate: special.softmax(rate * values) @ values - 0.3, -9, 9, xtol=1e-14)
    result = hbbo_core.solve(problem)
    assert result.x == pytest.approx(special.softmax(rate * values), rel=1e-6)
    assert result.nfev < 5000  # it is seen to be convex


@pytest.mark.parametrize("seed", range(3))
def test_a_long_chain_hangs_right_from_a_tangled_start(seed):
    problem = loads("""
        param n = 200
        var x[0..n] in [0, 2]; var y[0..n] in [-2, 1]
        minimize sum(y[i] for i in 0..n)/n
        subject to x[0] == 0; y[0] == 0; x[n] == 1; y[n] == 0
          link[i in 1..n]: (x[i] - x[i - 1])^2 + (y[i] - y[i - 1])^2 == (2/n)^2
    """)
    weight_below = np.arange(200) - 99.5  # each link lies along the force that it carries
    pull = optimize.brentq(lambda pull: (0.01 * pull / np.hypot(pull, weight_below)).sum() - 1, 1, 1e3)
    heights = np.cumsum(0.01 * weight_below / np.hypot(pull, weight_below))
    result = hbbo_core.solve(problem, seed=seed, max_evaluations=3000)
    assert result.success
    assert result.x[202:] == pytest.approx(heights, abs=1e-7)


@pytest.mark.parametrize("term", ["a*b", "a/b", "a^b", "hypot(a, b)", "atan2(a, b)", "sin(a*b)*sqrt(a)"])
def test_second_derivatives_give_newtons_pace(term):
    """With a wrong curvature, the steps would still converge, but not in so few evaluations."""
    problem = loads(f"""
        param n = 400
        var x[0..n] in [0.5, 3] start 1.7; let f(a, b) = {term}
        minimize sum(f(x[i - 1], x[i]) + 4*(x[i] - 1.5 - sin(i)/4)^2 for i in 1..n) + 4*(x[0] - 1.5)^2
    """)
    early, late = (hbbo_core.solve(problem, max_evaluations=count) for count in (14, 1000))
    assert early.x == pytest.approx(late.x, abs=1e-6)


def test_a_large_model_that_is_infeasible_says_so():
    problem = loads("""
        param n = 150
        var x[1..n] in [0, 9]
        minimize sum(x[i]^2 for i in 1..n)
        subject to rise[i in 2..n]: x[i] >= x[i - 1]; high: x[1] >= 2; low: x[3] <= 1
    """)
    result = hbbo_core.solve(problem, effort=0.05)
    assert not result.success
    assert result.conflict == ("rise[2]", "rise[3]", "high", "low")
