"""The parts that search by values alone, each against what theory or a plain twin gives."""

import itertools

import numpy as np
import pytest
from api_support import BOX, Recorded, bowl
from simulators import tilted_bowl

from hbbo_core import Optimizer, minimize
from hbbo_core.evaluate.memo import Memo


def test_cma_learns_a_rotated_and_scaled_bowl():
    """Quadratics fit a logarithm badly, so it is mostly the ranks that count here."""

    def calls_needed(condition):
        function = tilted_bowl(8, condition)
        keywords = {"batch": 10, "target": -18, "max_evaluations": 20000}
        return minimize(lambda x: np.log(function(x)), [(-5, 5)] * 8, **keywords).nfev

    assert calls_needed(1) < 1500
    assert calls_needed(1e6) < 4500


@pytest.mark.parametrize("seed", range(5))
def test_the_models_step_is_the_optimum_of_a_quadratic_program(seed):
    draws = np.random.default_rng(seed)
    root, normal = draws.normal(size=(3, 3)), draws.normal(size=3)
    hessian, centre = root @ root.T + np.eye(3), draws.uniform(-1, 1, 3)
    direction = np.linalg.solve(hessian, normal)
    best = centre - direction * 0.5 / (normal @ direction)  # where normal (x - centre) = -0.5

    def function(x):
        return (x - centre) @ hessian @ (x - centre), normal @ (x - centre)

    result = minimize(function, [(-5, 5)] * 3, constraint_bounds=(None, -0.5), batch=20, max_evaluations=100)
    assert result.x == pytest.approx(best, abs=1e-4)


def test_an_optimum_in_a_corner_is_reached_exactly():
    assert (
        minimize(lambda x: np.log(x.sum()), [(1, 9)] * 12, batch=12, max_evaluations=1500).x.tolist()
        == [1] * 12
    )


@pytest.mark.parametrize("batch", [1, 6])
@pytest.mark.parametrize("bounds", [[(2, 2)], [(2, 2), (0, 1)], [(-1e308, 1e308)] * 2, [(0, 1e-300)] * 2])
def test_odd_boxes_give_legal_points(bounds, batch):
    function = Recorded(lambda x: float(f"{np.abs(x).max():.3g}"))
    minimize(function, bounds, batch=batch, max_evaluations=400)
    lower, upper = np.transpose(bounds)
    assert np.all((lower <= function.points) & (function.points <= upper))


@pytest.mark.parametrize("outlier", [1e20, 1e308, np.inf])
def test_a_penalty_for_failure_does_not_spoil_the_models(outlier):
    result = minimize(lambda x: outlier if x[0] > 1 else bowl(x), BOX, batch=10, max_evaluations=300)
    assert result.fun == pytest.approx(1, abs=1e-6)


def test_every_legal_point_is_proposed_before_any_repeat():
    optimizer, seen = Optimizer([(0, 3), (-2, 2), (7, 7)], integrality=True, noisy=False), []
    for _ in range(5):
        seen += map(tuple, points := optimizer.ask(4))
        optimizer.tell(points, map(bowl, points))
    assert sorted(seen) == list(itertools.product(range(4), range(-2, 3), [7]))


def test_the_memo_agrees_with_a_dictionary():
    rows = np.random.default_rng(0).integers(-9, 9, (3000, 4)).astype(float)
    memo, twin = Memo(3, 1, 1, keeps_all=True), {tuple(row[:3]): row[3] for row in rows}
    memo.load(rows)
    for x in itertools.product(range(-9, 9), repeat=3):
        outputs = memo.outputs_at(-np.negative(x, dtype=float) if any(x) else [-0.0] * 3)
        assert (None if outputs is None else outputs[0]) == twin.get(x)
