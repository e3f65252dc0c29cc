"""The QP against its own optimality conditions, and against SciPy."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize

from hbbo_core.linalg.qp import solve_qp


def random_qp(seed, consistent):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 25), rng.integers(0, 30)
    root = rng.normal(size=(n, n))
    hessian = (root @ root.T + 0.1 * np.eye(n)) * 10.0 ** rng.integers(-6, 1)
    rows = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.uniform(0.1, 1))
    if m > 3:
        rows[-1], rows[-2] = rows[0], rows[1] + rows[2]  # dependent on purpose
    inside = rng.uniform(-1, 1, n)
    middle = np.concatenate([inside, rows @ inside + (0 if consistent else rng.normal(size=m))])
    below, above = rng.choice([0, 0.5, np.inf], size=(2, n + m))
    return hessian, rng.normal(size=n), rows, middle - below, middle + above


@pytest.mark.parametrize("consistent", [True, False])
def test_solutions_meet_the_optimality_conditions(consistent):
    for seed in range(400):
        hessian, gradient, rows, lower, upper = random_qp(seed, consistent)
        n, cap = len(gradient), 1e4 if consistent else 3.0
        guess = np.random.default_rng(seed).integers(0, 3, len(lower)) * (seed % 2)
        step, multipliers = solve_qp(hessian, gradient, rows, lower, upper, np.full(len(rows), cap), guess)
        normals = np.vstack([np.eye(n), rows])
        values, slack = normals @ step, 1e-7 * max(1, abs(step).max())
        caps = np.concatenate([np.full(n, np.inf), np.full(len(rows), cap)])

        assert hessian @ step + gradient == pytest.approx(normals.T @ multipliers, abs=1e-6), seed
        assert np.all(abs(multipliers) <= caps * (1 + 1e-9)), seed
        assert np.all((values <= lower + slack)[multipliers > 1e-8]), seed
        assert np.all((values >= upper - slack)[multipliers < -1e-8]), seed
        assert np.all((multipliers == caps)[values < lower - slack]), seed
        assert np.all((multipliers == -caps)[values > upper + slack]), seed


def test_agrees_with_scipy():
    compared = 0
    for seed in range(60):
        hessian, gradient, rows, lower, upper = random_qp(seed, consistent=True)
        hessian /= abs(hessian).max()
        n = len(gradient)
        step, _ = solve_qp(hessian, gradient, rows, lower, upper, np.full(len(rows), np.inf), 0)
        equal = lower[n:] == upper[n:]
        groups = [equal, ~equal & (np.isfinite(lower[n:]) | np.isfinite(upper[n:]))]
        theirs = minimize(
            lambda d, b=hessian, g=gradient: (d @ b @ d / 2 + g @ d, b @ d + g),
            np.zeros(n),
            jac=True,
            method="SLSQP",
            bounds=Bounds(lower[:n], upper[:n]),
            constraints=[LinearConstraint(rows[k], lower[n:][k], upper[n:][k]) for k in groups if k.any()],
            options={"ftol": 1e-13, "maxiter": 500},
        )
        ours = step @ hessian @ step / 2 + gradient @ step
        values = np.concatenate([step, rows @ step])
        assert np.all((lower - 1e-9 <= values) & (values <= upper + 1e-9)), seed
        if theirs.success:
            assert ours <= theirs.fun + 1e-6, seed
            compared += ours == pytest.approx(theirs.fun, abs=1e-6)  # SLSQP can stall on dependent rows
    assert compared >= 25
