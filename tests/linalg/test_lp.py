"""Both LP solvers against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from hbbo_core.linalg.highs import Highs
from hbbo_core.linalg.simplex import DualSimplex

OPTIMAL, INFEASIBLE = 0, 1


def random_lp(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 25), rng.integers(1, 50)
    matrix = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.4)
    matrix[np.arange(m), rng.integers(n, size=m)] = 1
    centre = matrix @ rng.uniform(-1, 1, n) + rng.normal(0, 2 * (seed % 3 == 0), m)
    ends = (
        centre[:, None]
        + np.c_[-rng.choice([0, 1, np.inf], m), rng.choice([0, 2, np.inf], m, p=[0.1, 0.4, 0.5])]
    )
    return matrix, ends, np.c_[-rng.uniform(1, 3, n), rng.uniform(1, 3, n)], 10 ** rng.uniform(-6, 6, n)


@pytest.mark.parametrize("solver", [DualSimplex, Highs])
@pytest.mark.parametrize("seed", range(30))
def test_the_multipliers_prove_the_optimum_or_that_there_is_none(solver, seed):
    matrix, ends, box, units = random_lp(seed)
    m, n = matrix.shape
    oracle = milp(np.eye(n)[0], constraints=LinearConstraint(matrix, *ends.T), bounds=box.T)
    status, point, multipliers = solver(n, m, m * n).solve_dense(
        matrix / units, ends, box * units[:, None], 0
    )
    sides = np.where(multipliers > 0, *ends.T)
    multipliers = np.where(np.isfinite(sides), multipliers, 0)
    least, totals = multipliers[multipliers != 0] @ sides[multipliers != 0], multipliers @ matrix
    most = (totals[:, None] * box).max(axis=1)
    if not oracle.success:
        assert (status, most.sum() < least) == (INFEASIBLE, True)
        return
    assert (status, point[0] / units[0]) == (OPTIMAL, pytest.approx(oracle.fun, abs=1e-5))
    if oracle.fun > box[0, 0] + 1e-6:
        assert (least - most[1:].sum()) / totals[0] == pytest.approx(oracle.fun, abs=1e-5)
