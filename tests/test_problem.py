"""A problem's values and slopes, against plain Python."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import hbbo_dsl

VARIABLES = """
param p = 3
var x in [0.5, 2]
var n integer in [1, 4]
var y in {0} or [1, 2]
"""
LIMITS = """
subject to
  p*x*y <= 5
  x + n^2 == 6
  1 <= exp(y/4) - x <= 2
  sin(x) >= n*y
"""
ONE = f"{VARIABLES}maximize p*x^2*n - cos(y){LIMITS}"
TWO = f"{VARIABLES}maximize gain: p*x^2*n - cos(y)\nminimize loss: x*y^3{LIMITS}"
# More than one block of them. Most are outside the box, between whole numbers, or in the gap.
POINTS = np.random.default_rng(0).uniform(-4, 5, (1003, 3))


def plain(point, count, p=3):
    x, n, y = point
    objectives = [p * x**2 * n - math.cos(y), x * y**3]
    return np.array([*objectives[:count], p * x * y, x + n**2, math.exp(y / 4) - x, math.sin(x) - n * y])


@pytest.fixture(params=["native", "portable"])
def evaluator(request, monkeypatch):
    if request.param == "portable":
        monkeypatch.setenv("HBBO_EVALUATOR", "portable")


@pytest.mark.usefixtures("evaluator")
@pytest.mark.parametrize(("model", "count"), [(ONE, 1), (TWO, 2)], ids=["one", "two"])
def test_values_and_slopes_are_those_of_plain_python_anywhere(model, count):
    problem = hbbo_dsl.loads(model)
    assert [sense for _, sense in problem.objectives] == ["maximize", "minimize"][:count]
    rows = problem.evaluate(POINTS)
    np.testing.assert_allclose(rows, [plain(point, count) for point in POINTS], rtol=1e-12, atol=1e-12)
    for point in POINTS[:20]:
        steps = [plain(point + step, count) - plain(point - step, count) for step in 1e-6 * np.eye(3)]
        np.testing.assert_allclose(problem.jacobian(point), np.transpose(steps) / 2e-6, atol=1e-6)


def test_one_point_gives_one_row_however_it_is_spelt(no_compiler):
    problem = hbbo_dsl.loads(TWO)
    for point in ([1, 2, 3], (Fraction(1), 2, 3.0), np.float32([1, 2, 3]), np.array([3.0, 2, 1])[::-1]):
        assert problem.evaluate(point) == pytest.approx(plain([1, 2, 3], 2))
        assert problem.jacobian(point)[1].tolist() == [27, 0, 27]
    assert [problem.evaluate(POINTS[:count]).shape for count in (0, 1, 3)] == [(0, 6), (1, 6), (3, 6)]


def test_other_params_and_a_pickle_have_their_own_values(no_compiler):
    problem = hbbo_dsl.loads(ONE)
    first = problem.evaluate([1, 2, 3])
    other = pickle.loads(pickle.dumps(problem.with_params({"p": 7})))
    assert other.evaluate([1, 2, 3]) == pytest.approx(plain([1, 2, 3], 1, p=7))
    problem.evaluate([2, 2, 2])
    assert first == pytest.approx(plain([1, 2, 3], 1))
    assert pickle.loads(pickle.dumps(problem)).evaluate([1, 2, 3]).tolist() == first.tolist()


def test_only_what_is_undefined_is_nan(no_compiler):
    problem = hbbo_dsl.loads("var x in [0, 9]\nmaximize x^2\nsubject to sqrt(x) <= 2")
    np.testing.assert_equal(problem.evaluate([[-1], [4]]), [[1, np.nan], [16, 2]])
    np.testing.assert_equal(problem.jacobian([-1]), [[-2], [np.nan]])


@pytest.mark.parametrize(
    ("points", "complaint"),
    [
        ([1, 2], r"points of 3 variables, not the shape \(2,\)"),
        (np.ones((3, 5)), r"points of 3 variables, not the shape \(3, 5\)"),
        (np.ones((2, 2, 3)), r"not the shape \(2, 2, 3\)"),
        (1.5, r"not the shape \(\)"),
        ([[1, 2, 3], [1, 2]], "rows of unequal length"),
        ([1, "2", 3], "real numbers, not '2'"),
        ([1, None, 3], "real numbers, not None"),
        (np.array([1j, 2, 3]), "real numbers, not 1j"),
        ({"x": 1, "n": 2, "y": 3}, "real numbers, not {'x'"),
    ],
)
def test_what_is_no_point_is_refused(points, complaint, no_compiler):
    problem = hbbo_dsl.loads(ONE)
    for function in (problem.evaluate, problem.jacobian):
        with pytest.raises(ValueError, match=complaint):
            function(points)


def test_jacobian_takes_one_point(no_compiler):
    with pytest.raises(ValueError, match=r"one point, not the shape \(2, 3\)"):
        hbbo_dsl.loads(ONE).jacobian(POINTS[:2])
