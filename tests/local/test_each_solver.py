"""Each solver alone, from one start, against the optimality conditions and against SciPy."""

import numpy as np
import pytest
from convex import CONVEX, SIZE, convex_problem

from hbbo_core.evaluate.run import Run
from hbbo_core.local.interior import InteriorPoint
from hbbo_core.local.kkt import Kkt
from hbbo_core.local.lagrangian import AugmentedLagrangian
from hbbo_core.local.nlp import Nlp
from hbbo_core.local.solver import LocalSolver
from hbbo_core.local.sqp import Sqp
from hbbo_dsl import loads

# Problem 71 of Hock and Schittkowski.
HS71 = """
var x[1..4] in [1, 5]
minimize x[1]*x[4]*(x[1] + x[2] + x[3]) + x[3]
subject to x[1]*x[2]*x[3]*x[4] >= 25; sum(x[i]^2 for i in 1..4) == 40
"""


def interior_point_with_no_fallback(nlp):
    return InteriorPoint(nlp, Kkt(nlp.derivatives, lambda: True), LocalSolver(nlp))


@pytest.fixture(params=[Sqp, interior_point_with_no_fallback, AugmentedLagrangian])
def solve(request, no_compiler):
    def solve_from(text, start, params=None, **limits):
        problem = loads(text, params)
        run = Run(problem._space, problem._functions.evaluator(), problem.sense == "maximize", **limits)
        return run, *request.param(Nlp(run)).solve_from(start)

    return solve_from


def test_the_end_is_a_kkt_point(solve):
    run, x, outputs, multipliers = solve(HS71, [1, 5, 5, 1])
    assert outputs == pytest.approx([17.0140173, 25, 40], abs=1e-6)
    slopes = run.evaluator.slopes(x)
    reduced_costs = slopes[0] - multipliers @ slopes[1:]
    assert reduced_costs[1:] == pytest.approx(0, abs=1e-5)
    assert x[0] == 1
    assert reduced_costs[0] > 0
    assert multipliers[0] > 0


@pytest.mark.parametrize("seed", range(6))
def test_a_convex_problem_ends_where_slsqp_does(solve, seed):
    rng = np.random.default_rng(seed)
    params, _, oracle = convex_problem(rng)
    _, x, outputs, _ = solve(CONVEX, rng.uniform(-1, 1, SIZE), params)
    assert outputs[0] == pytest.approx(oracle.fun, abs=1e-5)
    assert x == pytest.approx(oracle.x, abs=1e-4)


def test_a_curved_valley_is_followed_to_its_end(solve):
    _, x, _, _ = solve("var x in [-2, 2]; var y in [-2, 2]; maximize -100*(y - x^2)^2 - (1 - x)^2", [-1.2, 1])
    assert x == pytest.approx([1, 1], abs=1e-5)


def test_a_fixed_variable_stays_and_an_undefined_trial_is_backed_out_of(solve):
    run, x, _, _ = solve("var x in [-50, 50]; var y in [2, 2]; minimize x - y*log(x)", [20, 2])
    assert x.tolist() == [pytest.approx(2, abs=1e-6), 2]
    assert run.undefined > 0


def test_an_infeasible_problem_is_given_up(solve):
    run, *_ = solve("var x in [-3, 3]; minimize x; subject to x^2 <= 1; x >= 2", [0.5], max_evaluations=10**5)
    assert not run.feasible
    assert run.stop is None


def test_the_budget_is_kept(solve):
    run, *_ = solve(HS71, [1, 5, 5, 1], max_evaluations=4)
    assert (run.evaluations, run.stop) == (4, "max_evaluations")
