"""What SciPy's documentation promises of the settings that `minimize` shares with it."""

import numpy as np
import pytest
import scipy.optimize
from api_support import BOX, Recorded, bowl, essence
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from hbbo_core import minimize

pytestmark = pytest.mark.filterwarnings("error")

SLOPES = np.arange(1.0, 7)
FEW = {"max_evaluations": 2000}


def squares(x):
    return (x * x).sum(axis=0)


# Each constraint, its excess, and the least of `tilted` within it. Random points almost never meet any.
GUARDS = {
    "ball": (
        NonlinearConstraint(squares, -np.inf, 1, keep_feasible=True),
        lambda x: squares(x) - 1,
        -(91**0.5),
    ),
    "vertex": (
        LinearConstraint([[1] * 6, *-np.eye(6)], ub=[1, *[0] * 6], keep_feasible=True),
        lambda x: np.maximum(x.sum(axis=0) - 1, -x.min(axis=0)),
        -6,
    ),
    "box": (Bounds(-0.5, 0.5, keep_feasible=True), lambda x: abs(x).max(axis=0) - 0.5, -10.5),
}


def tilted(x):
    return -SLOPES @ x


@pytest.mark.parametrize("way", ["plain", "vectorized", "jac", "jac=True", "3-point"])
@pytest.mark.parametrize(("constraint", "excess", "least"), GUARDS.values(), ids=GUARDS)
def test_keep_feasible_keeps_every_call_inside_and_finds_the_optimum(constraint, excess, least, way):
    objective = Recorded(lambda x: (tilted(x), -SLOPES) if way == "jac=True" else tilted(x))
    slopes = Recorded(lambda x: -SLOPES)
    jac = {"jac": slopes, "jac=True": True, "3-point": way}.get(way)
    result = minimize(
        objective, [(-5, 5)] * 6, constraints=constraint, jac=jac, vectorized=way == "vectorized", **FEW
    )
    assert max(np.max(excess(x)) for x in objective.points + slopes.points) <= 0
    assert (result.success, result.fun) == (True, pytest.approx(least, abs=1e-4))


def test_keep_feasible_is_for_each_inequality_alone():
    both = LinearConstraint([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [1, 1, 1], [9, 9, 1], [True, False, True])
    result = minimize(objective := Recorded(bowl), BOX, constraints=both, **FEW)
    assert (np.min(objective.points, axis=0) >= 1).tolist() == [True, False, False]
    assert result.x == pytest.approx([1, 1, 1], abs=1e-6)


@pytest.mark.parametrize("method", ["hbbo", "sade"])
def test_keep_feasible_leads_a_population_inside(method):
    constraint, excess, least = GUARDS["ball"]
    objective = Recorded(tilted)
    result = minimize(
        objective, [(-50, 50)] * 6, constraints=constraint, method=method, max_evaluations=20_000
    )
    assert max(map(excess, objective.points)) <= 0
    assert result.fun == pytest.approx(least, rel=0.2)


def test_keep_feasible_with_values_that_fun_returns():
    def search(least_sum, ends):
        guard = LinearConstraint([1, 1, 1], lb=least_sum, keep_feasible=True)
        return minimize(lambda x: (bowl(x), x[:2]), BOX, constraints=guard, constraint_bounds=ends, **FEW)

    assert search(8.9, (None, [3, 3])).success
    assert search(8.9, (None, 3)).success
    with pytest.raises(ValueError, match="no point was found where the constraints with keep_feasible hold"):
        search(9.1, (None, 3))


def first_steps(count, **keywords):
    minimize(objective := Recorded(bowl), [(-9, 9)] * 2, x0=[2, -4], max_evaluations=1 + count, **keywords)
    return np.array([point - [2, -4] for point in objective.points if point.tolist() != [2, -4]])


def test_differences_are_taken_as_asked():
    assert first_steps(2, finite_diff_rel_step=0.01) == pytest.approx(np.diag([0.02, 0.04]))
    coarse = NonlinearConstraint(bowl, 0, 99, "3-point", finite_diff_rel_step=[0.1, 0.01])
    expected = np.array([[0.2, 0], [-0.2, 0], [0, 0.04], [0, -0.04]])
    assert first_steps(4, constraints=coarse) == pytest.approx(expected)
    assert np.sign(first_steps(4, jac="3-point")).tolist() == np.sign(expected).tolist()
    with pytest.raises(ValueError, match="finite_diff_rel_step of fun must be a finite number"):
        first_steps(2, finite_diff_rel_step=[1, 2, 3])


def test_a_coarse_step_sees_through_rounding():
    def rounded(x):
        return round(float(((x - 3) ** 2).sum()), 4)

    keywords = {"x0": [1.0] * 8, "jac": "3-point", "max_evaluations": 150}
    assert minimize(rounded, [(0, 9)] * 8, finite_diff_rel_step=1e-2, **keywords).fun < 1e-3


@pytest.mark.parametrize(
    ("keywords", "setting"),
    [
        ({"tol": 1e-9}, "tol"),
        ({"polish": False}, "polish"),
        ({"init": np.zeros((5, 3))}, "init"),
        ({"popsize": 50}, "popsize"),
        ({"maxiter": 9}, "maxiter"),
        ({"jac": "cs"}, "'cs' as jac"),
        ({"constraints": NonlinearConstraint(bowl, 0, 9, hess=lambda x, v: 0)}, "the hess of constraints.0."),
        (
            {"constraints": NonlinearConstraint(bowl, 0, 9, finite_diff_jac_sparsity=[[1, 1, 1]])},
            ".*sparsity.*",
        ),
    ],
)
def test_a_setting_that_only_scipy_heeds_gets_a_warning_at_the_users_line(keywords, setting):
    with pytest.warns(UserWarning, match=f"^{setting} has no effect") as caught:
        minimize(bowl, BOX, max_evaluations=5, **keywords)
    assert [warning.filename for warning in caught] == [__file__]


def test_scipys_defaults_need_no_warning():
    defaults = {"strategy": "best1bin", "tol": 0.01, "mutation": (0.5, 1), "polish": True, "popsize": 15}
    assert essence(minimize(bowl, BOX, **defaults, **FEW)) == essence(minimize(bowl, BOX, **FEW))


def test_minimize_is_a_method_of_scipys():
    points = []
    result = scipy.optimize.minimize(
        lambda x, shift: (bowl(x) + shift, 2 * x - 1),
        [9, 0, 0],
        args=2,
        method=minimize,
        jac=True,
        bounds=Bounds(-2, 3),
        constraints={"type": "ineq", "fun": lambda x: x[0] - 1},
        callback=lambda point: points.append(point) or True,
        options={"seed": 3, "maxfev": 400},
    )
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert (result.status, result.nfev, result.fun) == (0, 400, pytest.approx(3.25))
    assert points[-1] == pytest.approx([1, 0.5, 0.5])


def test_as_a_method_it_needs_no_bounds_and_takes_any_option():
    with pytest.warns(UserWarning, match="has no effect") as caught:
        result = scipy.optimize.minimize(bowl, [0, 0], method=minimize, tol=1, options={"gtol": 1, **FEW})
    assert {str(warning.message).split()[0] for warning in caught} == {"tol", "gtol"}
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-6)
