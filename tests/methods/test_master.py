"""The master's bounds, and whole runs on the models that it is for."""

import math
import subprocess
import sys

import highspy
import numpy as np
import pytest
from mixed_integer import generators, holdings, lot_sizing, one_machine
from mixed_models import bound_in, check_master, masters_bound, mixed_model
from scipy.optimize import linprog
from searches import start

from hbbo_core import solve
from hbbo_dsl import loads

pytestmark = [pytest.mark.usefixtures("no_compiler"), pytest.mark.filterwarnings("error")]

MODELS = {
    "lot sizing": lot_sizing,
    "lot sizing with a careless M": lambda: lot_sizing(big=1e12),
    "a count of holdings": holdings,
    "either-or": one_machine,
    "either-or by min": lambda: one_machine("min(t[i] + time[i] - t[j], t[j] + time[j] - t[i]) <= 0"),
    "separable squares": generators,
}

# Convex, though the rules of composition do not show it. Each has its least value.
BOX = "var x in [0.5, 4]; var y in [0.5, 4]; var b binary; minimize b + "
CONVEX = {
    "a norm": ("sqrt(x^2 + y^2 + 2); subject to x + y >= 2", 2),
    "a quadratic with a cross term": ("x^2 + x*y + y^2; subject to x + y >= 2", 3),
    "a monomial": ("8/(x*y) + x + y", 6),
    "a geometric mean": ("5 - sqrt(x*y); subject to x + y <= 4", 3),
    "a square over a variable": ("x^2/y + y; subject to x >= 1", 2),
    "a perspective": ("y*exp(x/y); subject to x >= 2", 2 * math.e),
    "a linear fraction": ("3 - 9*x/(x + 1) + x", -1),
}

# Each has numbers that HiGHS could take amiss, and its least value.
WILD = {
    "a quadratic in units far apart": (
        "var x in [-3, 3]; var u in [-2e7, 3e7]; var b binary; minimize b - (x^2 + x*u/1e7 + (u/1e7)^2)",
        -27,
    ),
    "a solution that fails its last check": (
        "var x in [-3, 3]; var b binary; minimize 2.5*cosh(x)^2 - 2*sinh(-2.5*sinh(x))",
        2.5 * math.cosh(3) ** 2 - 2 * math.sinh(2.5 * math.sinh(3)),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_with_no_options_the_optimum_is_found_and_proved(name):
    text, best = MODELS[name]()
    result = solve(loads(text))
    assert result.fun == pytest.approx(best, rel=1e-7)
    assert (result.proved, result.bound <= best) == (True, True)


@pytest.mark.parametrize("name", CONVEX)
def test_tangents_alone_close_a_convex_model(name):
    text, best = CONVEX[name]
    search = start(loads(BOX + text), "auto", prove=False, gap=1e-7, target=-9, max_evaluations=10**8)
    search.hasten()
    while search.run.work < 1e9 and bound_in(search) < best - 1e-5:
        search.advance(0)
    assert best - 1e-5 <= bound_in(search) <= best
    assert search.proof_state()["breaks"].size == 0


@pytest.mark.parametrize("name", WILD)
@pytest.mark.parametrize("is_started", [False, True])
def test_wild_numbers_give_no_false_bound(name, is_started):
    text, best = WILD[name]
    problem = loads(text)
    incumbent = [0] * len(problem.variables) if is_started else None
    assert masters_bound(problem, 2e7, incumbent) <= best + 1e-9 * abs(best)


def test_random_models_give_no_false_bound():
    """HiGHS drops nodes in three of the last four, and in the last its presolve is misled."""
    closed = [check_master(mixed_model(seed), 2e7) for seed in (*range(60), 363, 768, 2835, 3672)]
    assert sum(closed) > 20


def test_a_bound_says_whether_it_rests_on_highs():
    by_highs, by_intervals = solve(loads(lot_sizing()[0])), solve(loads(BOX + "x*y"), prove=True)
    assert (by_highs.proved, by_highs.rigorous, "HiGHS" in str(by_highs)) == (True, False, True)
    assert (by_intervals.proved, by_intervals.rigorous, "HiGHS" in str(by_intervals)) == (True, True, False)


def test_without_a_proof_the_master_still_searches():
    text, best = lot_sizing()
    result = solve(loads(text), prove=False)
    assert (result.fun, result.bound, result.stop) == (pytest.approx(best), None, "converged")


def test_a_plan_that_cannot_be_met_is_proved_so():
    text, best = lot_sizing(24)
    limit = f"subject to sum(setup[t]*runs[t] + stock[t] for t in 1..n) <= {best - 0.5}"
    result = solve(loads(text + limit), prove=True)
    assert (result.success, result.proved) == (False, True)


def test_a_large_linear_model_has_its_multipliers_in_the_users_terms():
    rng = np.random.default_rng(0)
    uses, gains = rng.integers(1, 99, (6, 250)), rng.integers(1, 99, 250)
    result = solve(
        loads(f"""
            param use = {uses.tolist()}; param gain = {gains.tolist()}; var x[1..250] in [0, 1]
            maximize sum(gain[j]*x[j] for j in 1..250)
            subject to c[i in 1..6]: sum(use[i, j]*x[j] for j in 1..250) <= 2000
        """)
    )
    oracle = linprog(-gains, uses, [2000] * 6, bounds=(0, 1))
    assert (result.proved, result.fun) == (True, pytest.approx(-oracle.fun, rel=1e-8))
    multipliers = [abs(each.multiplier) for each in result.constraints]
    assert multipliers == pytest.approx(-oracle.ineqlin.marginals, abs=1e-6)


def test_the_users_own_highs_may_have_other_options():
    def run_theirs():
        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 3)
        theirs.addVar(0, 1)
        return theirs.run()

    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert run_theirs() == highspy.HighsStatus.kOk
        assert solve(loads(lot_sizing()[0])).proved
        assert run_theirs() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_small_continuous_models_never_import_highs():
    code = """if True:
        import sys, hbbo_core, hbbo_dsl
        for name in "g01", "g09", "g10", "welded_beam":
            assert hbbo_core.solve(hbbo_dsl.load(name), prove=True).proved
        print("highspy" in sys.modules)
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
