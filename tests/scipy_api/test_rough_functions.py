"""Deterministic simulations whose differences mislead: rounded, jittery, stepped or undefined."""

import math
from statistics import median

import numpy as np
import pytest
from api_support import Recorded, essence
from simulators import (
    DEFLECTION_PRICE,
    LIMITED,
    SEGMENTS,
    cantilever,
    excess_mass,
    printed,
    step_response,
    tilted_bowl,
)

import hbbo_dsl
from hbbo_core import minimize, solve

SEEDS = range(7)


def single_precision(x):
    mass, values = cantilever(x)
    return float(np.float32(mass)), np.float32(values)


def jittery(x):
    """As an iteration that stops at a tolerance is."""
    mass, (deflection,) = cantilever(x)
    return mass, [deflection * (1 + 1e-6 * math.sin(1e9 * (x @ [1, 2, 3, 5, 7])))]


def only_the_constraint_printed(x):
    return cantilever(x)[0], printed(6)(x)[1]


@pytest.mark.parametrize(
    "simulate", [printed(6), printed(9), single_precision, jittery, only_the_constraint_printed]
)
def test_lost_digits_cost_little(simulate):
    results = [minimize(simulate, **LIMITED, rng=seed, max_evaluations=200) for seed in SEEDS]
    assert median(map(excess_mass, results)) < 1e-3
    assert all(result.fun_error is None for result in results)


def test_central_differences_are_fitted_to_the_noise_too():
    function = lambda x: float(f"{tilted_bowl(12, 10)(x) + 1:.5g}")  # noqa: E731
    assert minimize(function, [(-5, 5)] * 12, jac="3-point", max_evaluations=600).fun < 1.001


@pytest.mark.parametrize("digits", [3, 4, 6, 17])
@pytest.mark.parametrize("budget", [150, 1000])
def test_multipliers_and_activity_are_right_or_absent(digits, budget):
    def simulate(x):
        mass, (deflection,) = cantilever(x)
        return mass, [deflection, x[0]]

    keywords = {"constraint_bounds": (None, [1, 15]), "max_evaluations": budget}
    results = [minimize(printed(digits, simulate), SEGMENTS, rng=seed, **keywords) for seed in SEEDS]
    for tight, slack in (result.constraints for result in results if excess_mass(result) < 0.01):
        assert tight.multiplier is None or tight.multiplier == pytest.approx(DEFLECTION_PRICE, rel=0.1)
        assert tight.active is not False or digits == 17
        assert not slack.multiplier
        assert not slack.active
    if digits >= 6 and budget == 1000:
        assert sum(result.constraints[0].multiplier is not None for result in results) >= 5


@pytest.mark.parametrize("seed", [1, 9])
def test_rounding_that_hides_from_the_estimate_of_noise_gives_no_multiplier(seed):
    (limit,) = minimize(printed(4), **LIMITED, rng=seed, max_evaluations=1000).constraints
    assert limit.multiplier is None
    assert limit.active is not False


def test_the_edge_of_the_domain_is_followed():
    def simulate(x):
        mass, (deflection,) = cantilever(x)
        return mass if deflection <= 1 else math.nan

    results = [minimize(simulate, SEGMENTS, rng=seed, max_evaluations=2000) for seed in SEEDS]
    assert median(map(excess_mass, results)) < 1e-3


def test_a_settling_time_is_met_with_little_effort():
    limits = [1.05, 5]
    grid = [step_response((p, i)) for p in np.linspace(0, 2, 41) for i in np.linspace(0, 1, 41)]
    least = min(effort for effort, values in grid if np.all(np.less_equal(values, limits)))
    keywords = {"constraint_bounds": (None, limits), "max_evaluations": 600}
    results = [minimize(step_response, [(0, 10), (0, 5)], rng=seed, **keywords) for seed in SEEDS]
    assert median(result.fun if result.success else math.inf for result in results) <= least


def test_a_staircase_is_descended():
    bowl = tilted_bowl(6)
    stairs = lambda x: math.floor(100 * math.sqrt(bowl(x)))  # noqa: E731
    assert median(minimize(stairs, [(-5, 5)] * 6, rng=seed, max_evaluations=1500).fun for seed in SEEDS) == 0


def test_so_is_one_in_formulas():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(20, 20)))[0]
    problem = hbbo_dsl.loads(
        """
        param turn[1..20, 1..20] = 0
        var x[1..20] in [-5, 5]
        minimize floor(1000*sqrt(sum(1.6^i * sum(turn[i, j]*(x[j] - 1) for j in 1..20)^2 for i in 1..20)))
        """,
        params={"turn": rotation},
    )
    assert solve(problem, target=0, effort=0.5, prove=False).fun == 0


def test_a_separable_function_with_many_basins_is_solved():
    def rastrigin(x):
        return float(np.sum((x - 1) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1)))))

    assert median(minimize(rastrigin, [(-5, 5)] * 6, rng=s, max_evaluations=6000).fun for s in SEEDS) < 1e-6


def test_coupled_integers_are_found_in_few_calls():
    keywords = {"integrality": [True] * 4 + [False] * 2, "max_evaluations": 600}
    assert median(minimize(tilted_bowl(6), [(-20, 20)] * 6, rng=s, **keywords).fun for s in SEEDS) < 1e-8


@pytest.mark.parametrize("batch", [1, 8])
@pytest.mark.parametrize("integrality", [True, [True, True, False]])
def test_no_point_is_paid_for_twice(integrality, batch):
    def repeats(**keywords):
        function = Recorded(lambda x: float(np.sin(x @ [1, 2, 3]) + x @ x / 50))
        result = minimize(function, [(0, 9)] * 3, integrality=integrality, batch=batch, **keywords)
        assert result.nfev == len(function.points)
        return result.nfev - len({point.tobytes() for point in function.points})

    assert repeats(noisy=False, max_evaluations=900) == 0
    assert repeats(max_evaluations=900) <= 3  # which look for noise


@pytest.mark.parametrize("batch", [1, 8])
def test_a_search_that_persists_ends_when_no_point_is_left(batch):
    keywords = {"integrality": True, "target": -1, "max_evaluations": 10**6, "noisy": False}
    result = minimize(lambda x: x @ x, [(0, 7)] * 2, batch=batch, **keywords)
    assert (result.stop, result.nfev, result.fun) == ("converged", 64, 0)


@pytest.mark.parametrize("keywords", [{"effort": 0.02}, {"effort": 0.07, "integrality": True}])
def test_workers_change_nothing_even_at_the_cap_on_work(keywords):
    def rough(x):
        return float(f"{np.sin(7 * x).sum() + x @ x:.5g}")

    for seed in range(4):
        alone, shared = (minimize(rough, [(-9, 9)] * 4, rng=seed, workers=w, **keywords) for w in (None, map))
        assert essence(alone) == essence(shared)
