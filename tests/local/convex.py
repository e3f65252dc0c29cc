"""A family of convex problems, each solved by SciPy's SLSQP."""

import numpy as np
from scipy import optimize

SIZE = 6
CONVEX = f"""
param a = [[0]]; param b = [0]; param centre = [[0]]
var x[1..{SIZE}] in [-1, 1]
minimize sum(exp(sum(a[i, j]*x[j] for j in 1..{SIZE})) + b[i]*x[i] for i in 1..{SIZE})
subject to
  ball[k in 1..3]: sum((x[j] - centre[k, j])^2 for j in 1..{SIZE}) <= 1.5
  sum(x[j]*j for j in 1..{SIZE}) == 0.3
"""


def convex_problem(rng):
    """Return params for CONVEX, the same problem as arguments of `minimize`, and SLSQP's result."""
    a, b, centres = (
        rng.normal(size=(SIZE, SIZE)),
        5 * rng.normal(size=SIZE),
        rng.uniform(-0.4, 0.4, (3, SIZE)),
    )
    constraints = [
        {"type": "ineq", "fun": lambda x: 1.5 - ((x - centres) ** 2).sum(axis=1)},
        {"type": "eq", "fun": lambda x: x @ np.arange(1, SIZE + 1) - 0.3},
    ]
    arguments = {
        "fun": lambda x: np.exp(a @ x).sum() + b @ x,
        "bounds": [(-1, 1)] * SIZE,
        "constraints": constraints,
    }
    oracle = optimize.minimize(x0=np.zeros(SIZE), method="SLSQP", tol=1e-13, **arguments)
    return {"a": a, "b": b, "centre": centres}, arguments, oracle
