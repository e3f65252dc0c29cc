"""Each fact in the table of operations, against the operation's own values."""

import numpy as np
import pytest

from hbbo_core.evaluate.operations import OPERATIONS, apply
from hbbo_core.interval.rules import facts_of

COMPUTED = [operation for operation in OPERATIONS.values() if operation.formula]
ENDS = [-7, -2, -1, -0.6, 0, 0.3, 0.5, 1, 2, 3, 6.5]
STEPS = 9


def boxes(operation):
    """Yield a grid over each of many boxes, the values there, a range to hold them to, and the facts."""
    rng = np.random.default_rng(operation.code)
    for _ in range(300):
        a, b, y = np.sort(rng.choice(ENDS, (3, 2)))
        if operation.name == "WHOLE_POWER":
            b[:] = rng.choice([-3, -2, -1, 3, 4])
        elif rng.random() < 0.4:
            fixed = a if operation.arity > 1 and rng.random() < 0.5 else b
            fixed[1] = fixed[0]
        grid = np.meshgrid(np.linspace(*a, STEPS), np.linspace(*b, STEPS), indexing="ij")
        with np.errstate(all="ignore"):
            values = np.vectorize(apply)(operation.code, *grid, grid[1])
        yield grid, np.where(np.isfinite(values), values, np.nan), y, facts_of(operation.code, a, b, y)


def outside(interval, numbers):
    return (numbers < interval["low"] - 1e-12) | (numbers > interval["high"] + 1e-12)


@pytest.mark.parametrize("operation", COMPUTED, ids=lambda operation: operation.name)
def test_the_domain_the_range_and_the_inverse_lose_no_point(operation):
    for grid, values, y, facts in boxes(operation):
        assert np.isnan(values[outside(facts["domain"], grid[0])]).all()
        assert not outside(facts["range"], values).any()
        held = (y[0] <= values) & (values <= y[1])
        for interval, operand in zip(facts["inverse"], grid, strict=True):
            assert not outside(interval, operand[held]).any()


@pytest.mark.parametrize("operation", COMPUTED, ids=lambda operation: operation.name)
def test_monotony_holds_between_poles(operation):
    for grid, values, _, facts in boxes(operation):
        for which in range(min(operation.arity, 2)):
            rises = np.diff(values, axis=which)
            assert not (facts["is_rising"] and (rises < 0).any())
            with np.errstate(all="ignore"):  # over a tiny step, which crosses no pole
                nudged = [operand + 1e-9 * (k == which) for k, operand in enumerate(grid)]
                rises = (np.vectorize(apply)(operation.code, *nudged, nudged[1]) - values)[1:-1, 1:-1]
            if grid[which].min() < grid[which].max():
                assert facts["may_rise"][which] or not (rises > 1e-12).any()
                assert facts["may_fall"][which] or not (rises < -1e-12).any()


@pytest.mark.parametrize("operation", COMPUTED, ids=lambda operation: operation.name)
def test_curvature_holds_along_rows_columns_and_diagonals(operation):
    for _, values, _, facts in boxes(operation):
        for line in (*values, *values.T, values.diagonal(), values[::-1].diagonal()):
            bends = np.diff(line, 2) / (1 + abs(line[1:-1]))
            assert not (facts["is_convex"] and (bends < -1e-9).any())
            assert not (facts["is_concave"] and (bends > 1e-9).any())


def test_the_table_does_claim_something():
    facts = facts_of(OPERATIONS["LOG"].code, (1, np.e), (0, 0), (0, 0.5))
    assert facts["domain"] == {"low": 0, "high": np.inf}
    assert facts["range"] == pytest.approx({"low": 0, "high": 1})
    assert facts["inverse"][0] == pytest.approx({"low": 1, "high": np.exp(0.5)})
    assert facts["is_concave"]
    assert not facts["may_fall"][0]
