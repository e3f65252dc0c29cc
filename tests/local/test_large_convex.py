"""Large convex models reach full precision."""

import numpy as np
import pytest
from scipy.optimize import brentq, nnls

from hbbo_core import solve
from hbbo_dsl import loads

pytestmark = pytest.mark.usefixtures("no_compiler")

CHAIN = """
param n = 1000; var x[0..n] in [-inf, inf]; var y[0..n] in [-inf, inf]
minimize sum(y[i] for i in 0..n)/n
subject to x[0] == 0; y[0] == 1; x[n] == 1; y[n] == 1
  link[i in 1..n]: (x[i] - x[i-1])^2 + (y[i] - y[i-1])^2 <= (2/n)^2
"""
PORTFOLIO = """
param n = 500; param exposure[k in 1..10, i in 1..n] = 0; param own[i in 1..n] = 0; var w[1..n] in [0, 1]
minimize sum(sum(exposure[k, i]*w[i] for i in 1..n)^2 for k in 1..10) + sum((own[i]*w[i])^2 for i in 1..n)
subject to sum(w[i] for i in 1..n) == 1
"""


@pytest.mark.parametrize("seed", range(2))
def test_a_chain_of_a_thousand_links_hangs_as_the_forces_say(seed):
    weights = np.arange(1, 1001) - 500.5
    pull = brentq(lambda pull: (0.002 * pull / np.hypot(pull, weights)).sum() - 1, 1, 1e3)
    heights = 1 + np.r_[0, np.cumsum(0.002 * weights / np.hypot(pull, weights))]
    result = solve(loads(CHAIN), seed=seed)
    assert (result.success, result.stop) == (True, "converged")
    assert result.fun == pytest.approx(heights.sum() / 1000, rel=1e-9)


def test_a_portfolio_of_five_hundred_assets():
    rng = np.random.default_rng(0)
    exposure, own = rng.normal(0.03, 0.05, (10, 500)), rng.uniform(0.1, 0.3, 500)
    risks = np.r_[exposure, np.diag(own)]
    # The least risk for a given total is proportional to the total, so any weight on that will do.
    oracle = nnls(np.r_[risks, np.ones((1, 500))], np.r_[np.zeros(510), 1])[0]
    result = solve(loads(PORTFOLIO, {"exposure": exposure.tolist(), "own": own.tolist()}))
    assert result.stop == "converged"
    assert result.fun == pytest.approx(((risks @ oracle / oracle.sum()) ** 2).sum(), rel=1e-9)
