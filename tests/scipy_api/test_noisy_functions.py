"""Stochastic simulations."""

import math
import pickle
from collections import Counter
from statistics import median

import numpy as np
import pytest
from api_support import BOX, Recorded, bowl
from simulators import LIMITED, Newsvendor, cantilever, excess_mass

from hbbo_core import minimize


def with_noise(function, size, seed=0):
    draws = np.random.default_rng(seed)
    return lambda x: function(x) + size * draws.normal()


@pytest.mark.parametrize("keywords", [{}, {"noisy": True}, {"batch": 16}, {"integrality": True}])
def test_the_answer_is_good_and_its_estimate_honest(keywords):
    shops = [Newsvendor(seed) for seed in range(15)]
    results = [
        minimize(shop, shop.BOUNDS, rng=s, max_evaluations=1500, **keywords) for s, shop in enumerate(shops)
    ]
    assert median(Newsvendor.excess(result.x) for result in results) < 0.02
    misses = np.array([(each.fun - Newsvendor.expected(each.x)) / each.fun_error for each in results])
    assert abs(misses.mean()) < 0.8  # three times the error of that mean
    assert 0.5 < misses.std() < 1.7
    assert [result.nfev for result in results] == [len(shop.costs) for shop in shops]


def test_a_lucky_first_estimate_does_not_stand():
    draws, counts = np.random.default_rng(0), Counter()

    def simulate(x):
        """The first point to be repeated gives the same low value, again and again."""
        counts[key := x.tobytes()] += 1
        is_lucky = 1 < counts[key] <= 6 and counts.total() < 30
        return -5 + 1e-3 * draws.normal() if is_lucky else bowl(x) + 0.3 * draws.normal()

    result = minimize(simulate, BOX, noisy=True, max_evaluations=1500)
    assert result.history[0, 1] == pytest.approx(-5, abs=0.1)
    assert result.fun == pytest.approx(1, abs=0.2)


def test_the_estimate_is_the_mean_of_fresh_calls():
    result = minimize(Newsvendor(0), Newsvendor.BOUNDS, max_evaluations=800, keep_calls=True)
    repeats = result.calls.fun[(result.calls.x == result.x).all(axis=1)]
    assert result.fun == pytest.approx(repeats.mean())
    assert result.fun_error == pytest.approx(repeats.std(ddof=1) / math.sqrt(len(repeats)))
    assert f"the means of {len(repeats)} calls" in result.warnings[0]
    assert result.history[-1, 1] == result.fun
    assert (
        result.to_dict()["objective_error"]
        == pickle.loads(pickle.dumps(result)).fun_error
        == result.fun_error
    )


@pytest.mark.parametrize(
    "keywords",
    [
        {"jac": lambda x: 2 * (x - 0.5)},
        {"finite_diff_rel_step": 0.1},
        {"bounds": [(0, 2)] * 3, "integrality": True},
    ],
)
def test_noise_is_noticed_without_differences_of_our_own(keywords):
    assert minimize(with_noise(bowl, 0.1), **{"bounds": BOX} | keywords, max_evaluations=400).fun_error > 0


def test_noise_is_noticed_where_it_is_only_near_the_optimum():
    draws = np.random.default_rng(0)
    result = minimize(lambda x: bowl(x) + 0.05 * draws.normal() * (bowl(x) < 1.2), BOX, max_evaluations=1500)
    assert result.fun == pytest.approx(bowl(result.x), abs=0.04)
    assert result.fun_error > 0


@pytest.mark.parametrize("noisy", [None, True])
def test_a_start_is_not_lost_when_noise_is_found(noisy):
    def far_well(x):
        return min(bowl(x) + 50, 2 * (x - 7) @ (x - 7))

    result = minimize(
        with_noise(far_well, 0.1), [(-9, 9)] * 6, x0=[7.2] * 6, noisy=noisy, max_evaluations=900
    )
    assert far_well(result.x) < 0.3


def test_noisy_overrides_the_detection():
    lucky = minimize(function := Recorded(with_noise(bowl, 0.1)), BOX, noisy=False, max_evaluations=300)
    assert (lucky.fun, lucky.fun_error) == (min(function.values), None)
    steady = minimize(bowl, BOX, noisy=True, max_evaluations=300)
    assert (steady.fun, steady.fun_error) == (pytest.approx(1), 0)


def test_the_last_digits_are_no_noise():
    assert minimize(with_noise(bowl, 1e-13), BOX, max_evaluations=300).fun_error is None


def test_faint_noise_leaves_the_search_global():
    def wells(x):
        return 3 - math.exp(-((x + 2) @ (x + 2)) / 4) - 1.5 * math.exp(-((x - 3) @ (x - 3)))

    results = [
        minimize(with_noise(wells, 1e-6, s), [(-5, 5)] * 2, rng=s, max_evaluations=6000) for s in range(7)
    ]
    assert median(result.fun for result in results) < 1.51


def test_a_noisy_constraint_is_kept_with_room_to_spare():
    def simulate(x, draws):
        mass, (deflection,) = cantilever(x)
        return mass, [deflection + 0.02 * draws.normal()]

    results = [
        minimize(simulate, **LIMITED, args=(np.random.default_rng(s),), rng=s, max_evaluations=2000)
        for s in range(9)
    ]
    assert max(cantilever(result.x)[1][0] for result in results) <= 1.002
    assert median(map(excess_mass, results)) < 0.02


def test_luck_does_not_reach_a_target():
    keywords = {"noisy": True, "max_evaluations": 600}
    assert minimize(with_noise(bowl, 0.3), BOX, target=0.7, **keywords).stop == "max_evaluations"
    assert minimize(with_noise(bowl, 0.3), BOX, target=1.6, **keywords).stop == "target"


def test_an_answer_that_was_never_repeated_says_so():
    result = minimize(with_noise(bowl, 0.3), BOX, noisy=True, max_evaluations=4)
    assert math.isnan(result.fun_error)
    assert "one lucky call" in result.warnings[0]


def test_noise_never_passes_for_convergence():
    assert minimize(with_noise(bowl, 0.1), BOX, effort=0.1).stop == "effort"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"noisy": "yes"}, "noisy must be True, False or None"),
        ({"noisy": True, "method": "hbbo"}, "noisy needs the method auto"),
        ({"batch": 4, "objectives": 2}, "batch needs one objective"),
        ({"batch": 0}, "batch must be a whole number"),
        ({"batch": 10**9}, "batch must be at most"),
        ({"on_error": "ignore"}, "on_error must be 'raise' or 'undefined'"),
        ({"call_timeout": 0}, "call_timeout must be more than 0"),
        ({"x0": [[0, 0, 0], [0, 9, 0]]}, r"x0\[1\] gives x\[1\] the value 9"),
        ({"x0": np.zeros((2, 2, 3))}, "x0 must be a point, or a row for each"),
        ({"x0": np.zeros((101, 3)), "method": "hbbo"}, "hbbo has a population of 100"),
    ],
)
def test_bad_keywords_are_refused_before_any_call(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(function := Recorded(bowl), BOX, **keywords)
    assert not function.points
