"""The adapters, with the real libraries."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize as pymoo_minimize
from scipy import optimize

import hbbo_dsl
from hbbo_core import assess, nearest_legal, to_pygmo, to_pymoo, to_scipy

# It is undefined for x < 0. Between its legal values, each of the others would do better.
MIXED = """
var x in [-2, 4]
var n integer in [0, 6]
var t in [0, 2] step 0.25
var d in {1, 2.5, 7}
var e in {0} or [1, 4]
maximize 0*sqrt(x) - (x - 2)^2 - (n - 2.7)^2 - (t - 0.8)^2 - (d - 2.3)^2 - (e - 0.6)^2
subject to 1 <= x + n <= 4.5
"""
MIXED_BEST = [1.5, 3, 0.75, 2.5, 1]
# The best is 8, at (1, 2, 3), where the equality and the range's upper end hold it.
SMOOTH = """
var x in [-5, 5]
var y in [-5, 5]
var z in [-5, 5]
maximize 11 - (x - 2)^2 - (y - 3)^2 - (z - 4)^2
subject to
  x + y == 3
  -1 <= z <= 3
"""
FRONT = "var x in [-1, 3]\nminimize cost: x^2 + 0*sqrt(x)\nmaximize life: -(x - 2)^2\n"


pytestmark = pytest.mark.usefixtures("no_compiler")


@pytest.fixture
def pygmo():
    return pytest.importorskip("pygmo")


def check_mixed(problem, x, cost):
    answer = assess(problem, nearest_legal(problem, x))
    assert answer.success
    assert answer.fun == -cost
    assert answer.x == pytest.approx(MIXED_BEST, abs=0.01)


@pytest.mark.parametrize("way", [{"maxiter": 60}, {"vectorized": True, "updating": "deferred"}])
def test_differential_evolution_solves_a_mixed_problem(way):
    problem = hbbo_dsl.loads(MIXED)
    found = optimize.differential_evolution(**to_scipy(problem), **way, popsize=8, polish=False, rng=1)
    check_mixed(problem, found.x, found.fun)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_polish_survives_an_optimum_beside_undefined_points():
    problem = hbbo_dsl.loads("var x in [-3, 3]\nvar y in [-3, 3]\nminimize sqrt(x) - y\nsubject to y <= 0.5")
    found = optimize.differential_evolution(**to_scipy(problem), popsize=8, rng=0)
    assert found.fun == pytest.approx(-0.5, abs=0.02)


def test_pymoo_solves_a_mixed_problem():
    problem = hbbo_dsl.loads(MIXED)
    found = pymoo_minimize(to_pymoo(problem), DE(pop_size=30), ("n_gen", 60), seed=1)
    check_mixed(problem, found.X, found.F[0])


def test_pygmo_solves_a_mixed_problem(pygmo):
    problem = hbbo_dsl.loads(MIXED)
    population = pygmo.population(to_pygmo(problem), 40, seed=1)
    found = pygmo.algorithm(pygmo.gaco(gen=100, ker=20, seed=1)).evolve(population)
    check_mixed(problem, found.champion_x, found.champion_f[0])


@pytest.mark.parametrize(("tolerance", "best"), [({}, 8), ({"equality_tolerance": 1}, 9.5)])
def test_minimize_gets_exact_slopes_and_only_a_stated_tolerance(tolerance, best):
    keywords = to_scipy(hbbo_dsl.loads(SMOOTH, options=tolerance), "minimize")
    assert keywords["jac"](np.zeros(3)).tolist() == [-4, -6, -8]
    assert -optimize.minimize(**keywords).fun == pytest.approx(best, abs=1e-9)


def test_minimize_takes_open_bounds_a_start_and_held_variables():
    problem = hbbo_dsl.loads(
        "var x start -2\nvar y >= 0\nvar n binary\nminimize (x^2 - 1)^2 + y - log(y) + n"
    )
    found = optimize.minimize(
        **to_scipy(hbbo_dsl.fix(problem, {"n": 1}), "minimize"), method="SLSQP", tol=1e-12
    )
    assert abs(found.x) == pytest.approx([1, 1, 1], abs=1e-4)
    assert to_scipy(hbbo_dsl.fix(problem, {"n": 1}), "minimize")["x0"].tolist() == [-2, 1, 1]


def test_pygmo_gets_exact_slopes(pygmo):
    adapted = to_pygmo(hbbo_dsl.loads(SMOOTH))
    assert (adapted.get_nec(), adapted.get_nic()) == (1, 2)
    found = pygmo.algorithm(pygmo.nlopt("slsqp")).evolve(pygmo.population(adapted, 1, seed=1))
    assert found.champion_x == pytest.approx([1, 2, 3])
    mixed, x = to_pygmo(hbbo_dsl.loads(MIXED)), np.array([1, 2.2, 0.3, 3, 0.7])
    assert mixed.gradient(x) == pytest.approx(pygmo.estimate_gradient(mixed.fitness, x), abs=1e-5)


@pytest.mark.parametrize("options", [{}, {"equality_tolerance": 1e-3, "inequality_tolerance": 1e-5}])
@pytest.mark.parametrize("limit", ["x == 1", "1 <= x <= 2", "x == 1 or x >= 3", "sqrt(x - 1) <= 5"])
def test_each_library_calls_feasible_just_what_hbbo_does(limit, options, pygmo):
    problem = hbbo_dsl.loads(f"var x in [0, 4]\nminimize x\nsubject to {limit}", options=options)
    offsets = np.outer([-1, 1], 3 * 10.0 ** np.arange(-11, 0)).ravel()
    points = np.concatenate([1 + offsets, 2 + offsets])[:, np.newaxis]
    expected = [assess(problem, x).success for x in points]
    assert 0 < sum(expected) < len(points)
    [limits], adapted = to_scipy(problem)["constraints"], to_pygmo(problem)
    assert (limits.fun(points.T) <= limits.ub).all(axis=0).tolist() == expected
    assert (to_pymoo(problem).evaluate(points)[1] <= 0).all(axis=1).tolist() == expected
    assert list(map(adapted.feasibility_x, points)) == expected


@pytest.mark.filterwarnings("ignore:invalid value")  # pymoo's crowding, among the undefined points
def test_several_objectives_keep_their_senses(pygmo):
    problem = hbbo_dsl.loads(FRONT)
    assert to_pygmo(problem).batch_fitness([0.5, -1]).tolist() == [0.25, 2.25, np.inf, np.inf]
    by_pymoo = pymoo_minimize(to_pymoo(problem), NSGA2(pop_size=20), ("n_gen", 20), seed=1).X
    population = pygmo.population(to_pygmo(problem), 20, seed=1)
    by_pygmo = pygmo.algorithm(pygmo.nsga2(gen=20, seed=1)).evolve(population).get_x()
    for x in (by_pymoo, by_pygmo):
        assert (x.min(), x.max()) == pytest.approx((0, 2), abs=0.1)


def test_nearest_legal_rounds_clips_and_leaves_gaps():
    problem = hbbo_dsl.loads(MIXED + "var k integer in [0, 2.5] or [5.5, 8]")
    points = [[9, 2.6, 0.3, 5, 0.4, 3.4], [0.1, -3, 1.9, 1.8, 0.6, 4.6]]
    assert nearest_legal(problem, points).tolist() == [[4, 3, 0.25, 7, 0, 2], [0.1, 0, 2, 2.5, 1, 6]]


def test_what_an_adapter_returns_can_be_copied_and_pickled(pygmo):
    problem, x = hbbo_dsl.loads(SMOOTH), np.array([1.0, 2, 3])
    for adapted, cost in [
        (to_scipy(problem), lambda each: each["func"](x)),
        (to_scipy(problem, "minimize"), lambda each: each["fun"](x)),
        (to_pymoo(problem), lambda each: each.evaluate(x)[0][0]),
        (to_pygmo(problem), lambda each: each.fitness(x)[0]),
    ]:
        assert (
            cost(adapted) == cost(copy.deepcopy(adapted)) == cost(pickle.loads(pickle.dumps(adapted))) == -8
        )


@pytest.mark.parametrize(
    ("adapt", "model", "complaint"),
    [
        (to_scipy, FRONT, "one objective, but the problem has cost, life"),
        (to_scipy, "var x >= 0\nminimize x", r"finite box, but x lies in \[0, inf\]"),
        (to_pymoo, "var x >= 0\nminimize x", "pymoo needs a finite box"),
        (lambda problem: to_scipy(problem, "minimize"), MIXED, "cannot search n"),
        (lambda problem: to_scipy(problem, "shgo"), MIXED, "not 'shgo'"),
        (lambda problem: nearest_legal(problem, [1, 2]), MIXED, "points of 5 variables"),
    ],
)
def test_what_cannot_be_adapted_is_refused(adapt, model, complaint):
    with pytest.raises(ValueError, match=complaint):
        adapt(hbbo_dsl.loads(model))


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.core.problem", None)
    with pytest.raises(ImportError, match="pip install pymoo"):
        to_pymoo(hbbo_dsl.loads(SMOOTH))


def test_importing_the_core_loads_no_adapter():
    code = (
        "import sys, hbbo_core; print({'hbbo_core.adapters', 'scipy', 'pymoo', 'pygmo'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
