"""A quadratic that is known to be convex needs only a few rounds, and no other may be taken for one."""

import numpy as np
import pytest

from hbbo_core import solve
from hbbo_dsl import loads

HEAD = "param q = [[1]]\nparam n = len(q)\nvar x[1..n] in [-1, 2]\nlet form = x @ q @ x\n"


def matrix(size, least):
    basis = np.linalg.qr(np.random.default_rng(size).standard_normal((size, size)))[0]
    return basis @ np.diag(np.linspace(least, 3, size)) @ basis.T


@pytest.mark.parametrize(
    ("text", "least", "is_convex"),
    [
        ("minimize form - x[1]", 0.1, True),
        ("minimize form - x[1]", 0, True),
        ("minimize form - x[1]", -1e-4, False),
        ("maximize x[1] - form", 0.1, True),
        ("maximize form", 0.1, False),
        ("maximize sum(x)\ns.t. form <= 1", 0.1, True),
        ("maximize sum(x)\ns.t. -form >= -1", 0.1, True),
        ("minimize sum(x)\ns.t. form >= 1", 0.1, False),
        ("minimize sum(x)\ns.t. form == 1", 0.1, False),
        ("minimize form - x[1]\ns.t. x[1]*x[2] <= 0.01", 0.1, False),
        ("minimize form - x[1]*x[2]*x[3]", 0.1, False),
    ],
)
def test_rounds(text, least, is_convex):
    result = solve(loads(HEAD + text, {"q": matrix(5, least)}), prove=False)
    assert (result.rounds < 10) == is_convex


def test_a_large_dense_one_is_solved_once():
    q, pull = matrix(400, 0.5), np.linspace(-0.1, 0.1, 400)
    result = solve(loads(f"{HEAD}param b = [0]\nminimize form - 2*b @ x", {"q": q, "b": pull}))
    assert result.x == pytest.approx(np.linalg.solve(q, pull), abs=1e-8)
    assert (result.rounds, result.stop) == (1, "converged")
