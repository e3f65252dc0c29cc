"""Fits of so many points that a sample goes first."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from hbbo_core import solve
from hbbo_dsl import loads

T = np.linspace(0, 10, 20_000)
PEAK = """\
param t = [0]
param y = [0]
var h in [0, 10]
var m in [0, 10]
var w in [0.001, 5]
var c in [-2, 2]
minimize squares(h*exp(-((t[i] - m)/w)^2) + c - y[i] for i in 1..len(t))
"""


def peak(h, m, w, c):
    return h * np.exp(-(((T - m) / w) ** 2)) + c


def fit(truth, text=PEAK):
    y = peak(*truth) + 0.05 * np.random.default_rng(0).standard_normal(len(T))
    exact = least_squares(lambda x: peak(*x) - y, truth, xtol=1e-14, ftol=1e-14)
    return loads(text, {"t": T, "y": y}), exact


@pytest.mark.parametrize("width", [0.5, 0.02])
def test_the_answer_is_that_of_all_the_points(width, capfd):
    problem, exact = fit([2, 6.2, width, 0.5])
    result = solve(problem, verbose=1)
    assert "sample rounds" in capfd.readouterr().err
    assert result.fun == pytest.approx(2 * exact.cost, rel=1e-10)
    errors = np.sqrt(np.diag(np.linalg.inv(exact.jac.T @ exact.jac)) * result.fun / (len(T) - 4))
    assert list(result.fit.errors.values()) == pytest.approx(errors, rel=1e-3)


def test_a_constraint_holds_and_has_its_multiplier():
    limited = [fit([2, 6.2, 0.5, 0.5], f"{PEAK}subject to h + c <= {limit}")[0] for limit in (2, 2.0001)]
    tight, looser = (solve(problem) for problem in limited)
    assert tight.x[0] + tight.x[3] == pytest.approx(2, abs=1e-8)
    assert tight.constraints[0].multiplier == pytest.approx((looser.fun - tight.fun) / 1e-4, rel=1e-3)


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    problem, path = fit([2, 6.2, 0.5, 0.5])[0], tmp_path / "fit.ckpt"

    def interrupt(result):
        if result.nfev:
            raise KeyboardInterrupt

    assert solve(problem, checkpoint=path, callback=interrupt).stop == "interrupted"
    resumed, unbroken = solve(problem, checkpoint=path), solve(problem)
    assert (resumed.fun, resumed.nfev) == (unbroken.fun, unbroken.nfev)


@pytest.mark.parametrize("cap", [1, 5])
def test_a_run_that_is_cut_short_has_a_true_value(cap):
    problem = fit([2, 6.2, 0.5, 0.5])[0]
    result = solve(problem, max_evaluations=cap)
    assert result.nfev == cap
    assert result.fun == pytest.approx(problem.evaluate(result.x)[0], rel=1e-12)


def test_a_whole_number_among_the_variables():
    problem, _ = fit([2, 6, 0.5, 0.5], PEAK.replace("var m in", "var m integer in"))
    assert solve(problem).x == pytest.approx([2, 6, 0.5, 0.5], abs=0.01)
