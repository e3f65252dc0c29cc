"""Discrete models, against SciPy's exact solvers."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linear_sum_assignment, milp

from hbbo_core import minimize, solve
from hbbo_dsl import loads


@pytest.mark.parametrize("seed", range(6))
def test_a_mixed_integer_linear_program(seed):
    rng = np.random.default_rng(seed)
    uses, gains = rng.integers(1, 30, (4, 18)), rng.integers(10, 60, 18)
    stocks = uses.sum(axis=1) * 0.9
    problem = loads(f"""
        param use = {uses.tolist()}; param gain = {gains.tolist()}; param stock = {stocks.tolist()}
        var k[1..15] integer in [0, 3]; var x[16..18] in [0, 3]
        let amount[j in 1..18] = k[j] if j <= 15 else x[j]
        maximize sum(gain[j]*amount[j] for j in 1..18)
        subject to c[i in 1..4]: sum(use[i, j]*amount[j] for j in 1..18) <= stock[i]
    """)
    oracle = milp(
        -gains,
        integrality=np.arange(18) < 15,
        bounds=(0, 3),
        constraints=LinearConstraint(uses, ub=stocks),
        options={"mip_rel_gap": 0},
    )
    assert solve(problem, seed=seed).fun == pytest.approx(-oracle.fun, rel=1e-7)


def test_an_assignment_whose_equalities_no_single_move_keeps():
    costs = np.random.default_rng(0).integers(1, 99, (7, 7))
    problem = loads(f"""
        param cost = {costs.tolist()}
        var pick[1..7, 1..7] binary
        minimize sum(cost[i, j]*pick[i, j] for i in 1..7, j in 1..7)
        subject to
          row[i in 1..7]: sum(pick[i, j] for j in 1..7) == 1
          column[j in 1..7]: sum(pick[i, j] for i in 1..7) == 1
    """)
    assert solve(problem).fun == costs[linear_sum_assignment(costs)].sum()


def test_a_model_that_is_undefined_between_its_legal_values():
    problem = loads("""
        var k[1..6] integer in [0, 40]; var x in [0, 1]
        minimize sum((k[i] - 5.3*i)^2 + sqrt(floor(k[i]) - k[i]) for i in 1..6) + (x - 0.5)^2
    """)
    assert solve(problem).x == pytest.approx([5, 11, 16, 21, 26.5, 32, 0.5], abs=0.5)
    assert solve(problem).fun == pytest.approx(0.09 + 0.16 + 0.01 + 0.04 + 0.25 + 0.04)


def test_a_small_space_is_enumerated_once():
    seen = []
    result = minimize(
        lambda x: seen.append(tuple(x)) or np.sin(x[0] * x[1]),
        [(1, 5), (1, 4)],
        integrality=True,
        noisy=False,
    )
    assert sorted(seen) == [(i, j) for i in range(1, 6) for j in range(1, 5)]
    assert result.fun == min(np.sin(i * j) for i, j in seen)


def test_a_needle_among_steps_and_catalogue_values_is_found():
    problem = loads("""
        var a in {0.1, 0.7, 3, 44}; var b in [0, 5] step 0.25; var c integer in [-40, 40]
        minimize 0 if a == 3 and b == 4.75 and c == -17 else 1
    """)
    assert solve(problem).variables == {"a": 3, "b": 4.75, "c": -17}
