import ctypes
import math
import pickle
import subprocess
import sys
import time
import traceback
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import sympy
from api_support import BOX, SMALL, SMALL_COUNT, Recorded, bowl, essence, raising_at
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import hbbo_dsl
from hbbo_core import minimize

METHODS = ["auto", "hbbo", "bbo", "sade"]
DOUBLES = ctypes.POINTER(ctypes.c_double)


def ackley(x):
    spread, ripple = np.sqrt(np.mean(x**2, axis=0)), np.mean(np.cos(2 * np.pi * x), axis=0)
    return 20 + np.e - 20 * np.exp(-0.2 * spread) - np.exp(ripple)


def test_scipys_constrained_example_gives_a_better_answer():
    limit = LinearConstraint([[1, 1]], -np.inf, 1.9)
    result = minimize(rosen, Bounds([0.0, 0.0], [2.0, 2.0]), constraints=limit, rng=1)
    assert result.success
    assert result.fun <= 0.0011352416852625719
    assert result.x == pytest.approx([0.96632622, 0.93367155], abs=1e-4)
    assert result.x.sum() <= 1.9 + 1e-15


@pytest.mark.parametrize(
    ("function", "bounds", "keywords", "solution"),
    [
        (rosen, [(0, 2)] * 5, {}, 1),
        (ackley, [(-5, 5)] * 2, {"rng": 1}, 0),
        (ackley, [(-5, 5)] * 2, {"vectorized": True, "updating": "deferred", "rng": 1}, 0),
        (ackley, [(-5, 5)] * 2, {"polish": partial(scipy.optimize.minimize, method="SLSQP")}, 0),
    ],
)
@pytest.mark.filterwarnings("ignore:.* has no effect in hbbo")
def test_scipys_other_examples_reach_their_optima(function, bounds, keywords, solution):
    result = minimize(function, bounds, target=1e-6, **keywords)
    assert result.x == pytest.approx(solution, abs=1e-2)
    assert result.fun <= 1e-6


@pytest.mark.parametrize(
    "constraints",
    [
        NonlinearConstraint(lambda x: x[0], 1, np.inf),
        NonlinearConstraint(lambda x: x[:2], [1, -9], 9, jac=lambda x: np.eye(3)[:2]),
        LinearConstraint([1, 0, 0], lb=1),
        LinearConstraint(scipy.sparse.eye(3).tocsr(), [1, -9, -9], 9),
        Bounds([1, -9, -9], 9),
        {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (1,)},
        [{"type": "eq", "fun": lambda x: x[0] - 1, "jac": lambda x: [1, 0, 0]}, Bounds(-9, 9)],
    ],
)
def test_each_kind_of_constraint_is_met(constraints):
    result = minimize(bowl, BOX, constraints=constraints)
    assert result.x == pytest.approx([1, 0.5, 0.5], abs=1e-5)
    assert result.constraints[0].active
    assert result.constraints[0].multiplier == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("x0", [None, [2, 2, 2]])
@pytest.mark.parametrize("method", METHODS)
def test_each_function_is_called_once_a_point_and_nfev_is_the_count(method, x0):
    objective, limits = Recorded(bowl), Recorded(lambda x: [x[0], x[1]])
    constraints = [NonlinearConstraint(limits, 1, np.inf), NonlinearConstraint(limits, -9, 9)]
    result = minimize(
        objective, BOX, constraints=constraints, x0=x0, method=method, runs=2, max_evaluations=300
    )
    result.to_dict()
    assert len(objective.points) == result.nfev
    assert np.array_equal(objective.points, limits.points)
    assert len(result.constraints) == 4


def test_learning_the_number_of_constraints_does_not_change_the_search():
    def search(lower):
        return essence(minimize(bowl, BOX, constraints=NonlinearConstraint(lambda x: x[:2], lower, np.inf)))

    assert search(1) == search([1, 1])


def test_one_call_may_return_the_constraints_too():
    together = Recorded(lambda x: (bowl(x), [1 - x[0], x[1] - 9]))
    result = minimize(together, BOX, constraint_bounds=(None, 0))
    assert result.x == pytest.approx([1, 0.5, 0.5], abs=1e-5)
    assert [report.name for report in result.constraints] == ["values[0]", "values[1]"]
    assert result.nfev == len(together.points)


def test_a_gradient_saves_calls_in_either_form():
    bounds = [(-2, 2)] * 8
    both = Recorded(lambda x: (rosen(x), rosen_der(x)))
    apart, joint = (
        minimize(rosen, bounds, jac=rosen_der, target=1e-8),
        minimize(both, bounds, jac=True, target=1e-8),
    )
    assert apart.stop == "target"
    assert apart.njev > 0
    assert apart.nfev == joint.nfev == len(both.points) < minimize(rosen, bounds, target=1e-8).nfev


def test_points_stay_in_the_box_and_integers_are_whole():
    objective = Recorded(lambda x: float(np.sum((x - [7.3, -5, 0.4, 1]) ** 2)))
    result = minimize(
        objective, [(0.5, 9.5), (0, 1), (-3, 3), (2, 2)], integrality=[True, False, False, False]
    )
    points = np.array(objective.points)
    assert np.all((points >= [1, 0, -3, 2]) & (points <= [9, 1, 3, 2]))
    assert np.all(points[:, 0] == np.round(points[:, 0]))
    assert result.x == pytest.approx([7, 0, 0.4, 2], abs=1e-5)
    assert repr(result.variables["x[0]"]) == "7"


def test_missing_bounds_and_a_start():
    objective = Recorded(lambda x: (x[0] - 30) ** 2 + (x[1] + 4) ** 2)
    result = minimize(objective, [(0, None), (None, None)], x0=[1, 1])
    assert result.x == pytest.approx([30, -4], abs=1e-4)
    assert [1, 1] in [point.tolist() for point in objective.points]


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, np.ma.masked])
def test_an_undefined_value_ranks_last_and_is_counted(bad):
    objective = Recorded(lambda x: bad if x[0] < 1 else bowl(x))
    result = minimize(objective, BOX, **SMALL)
    assert result.x[0] >= 1
    assert result.undefined == sum(point[0] < 1 for point in objective.points) > 0


def test_an_infeasible_problem_is_no_success():
    result = minimize(bowl, BOX, constraints=LinearConstraint([1, 1, 1], lb=10))
    assert (result.success, result.conflict) == (False, ("constraints[0]",))
    assert result.maxcv == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration])
@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_an_exception_reaches_the_caller_with_the_best_point(method, kind):
    objective = raising_at(25, kind("at 25"))
    with pytest.raises(kind, match="at 25") as caught:
        minimize(objective, BOX, method=method)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "fragile"
    best = caught.value.partial_result
    assert (best.nfev, best.fun) == (24, min(objective.values))


def test_an_exception_at_the_first_call_has_no_partial_result():
    with pytest.raises(KeyError) as caught:
        minimize(raising_at(1, KeyError()), BOX, constraints={"type": "ineq", "fun": sum})
    assert caught.value.partial_result is None


def test_ctrl_c_inside_the_function_gives_the_best_point():
    objective = raising_at(25, KeyboardInterrupt())
    result = minimize(objective, BOX)
    assert (result.stop, result.nfev, result.fun) == ("interrupted", 24, min(objective.values))


def test_a_slow_function_stops_at_the_first_call_past_the_time_limit():
    result = minimize(lambda x: time.sleep(0.02) or bowl(x), BOX, method="hbbo", time_limit=0.01)
    assert (result.stop, result.nfev) == ("time_limit", 1)


def test_functions_may_keep_and_alter_their_argument():
    def vandal(x):
        value = bowl(x)
        x[:] = 1e9
        return value

    buffer = np.empty(2)

    def reusing(x):
        buffer[:] = x[:2]
        return buffer

    def search(objective, limits, **keywords):
        return minimize(objective, BOX, constraints=NonlinearConstraint(limits, 1, 2), **SMALL, **keywords)

    keeper = Recorded(bowl)
    expected = essence(search(keeper, lambda x: x[:2]))[1]
    assert essence(search(vandal, reusing))[1] == essence(search(vandal, reusing, workers=map))[1] == expected
    assert [*map(bowl, keeper.points)] == keeper.values


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_vectorized_functions_give_the_same_answer_in_fewer_calls(method):
    def search(objective, vectorized):
        limits = NonlinearConstraint(lambda x: np.array([x[0], x[1] * x[2]]), 1, 2)
        keywords = {"constraints": limits, "method": method, "max_evaluations": 600}
        return essence(minimize(objective, BOX, vectorized=vectorized, **keywords))

    objective = Recorded(lambda x: x[0] * x[0] + x[1] * x[1] + x[2] * x[2])
    together = search(objective, vectorized=True)
    assert {point.shape[0] for point in objective.points} == {3}
    assert (
        len(objective.points)
        < sum(point.shape[1] for point in objective.points)
        == together[0]["evaluations"]
    )
    assert together == search(objective, vectorized=False)


@pytest.mark.parametrize("value", [1, True, np.float32(1), np.array([[1.0]]), [1], Fraction(1)])
def test_any_real_number_is_an_objective(value):
    assert minimize(lambda x: value, BOX, max_evaluations=3).fun == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"fun": lambda x: x}, "the value of fun must be one number for each point, not 3"),
        ({"fun": lambda x: (1.0, x)}, "pass constraint_bounds"),
        ({"fun": lambda x: None}, "the value of fun must be real and numeric, not None"),
        ({"fun": lambda x: "1"}, "must be real and numeric, not '1'"),
        ({"fun": lambda x: np.complex128(1j)}, "must be real and numeric"),
        ({"fun": sympy.Symbol("x") ** 2}, "hbbo_dsl.from_sympy"),
        ({"fun": hbbo_dsl.loads("var x")}, "give a loaded problem to hbbo_core.solve"),
        ({"max_evaluations": np.array([1, 2])}, "max_evaluations must be a whole number"),
        ({"fun": 3}, "fun must be a function"),
        ({"vectorized": True, "method": "hbbo"}, r"has the shape \(\), but a vectorized function"),
        ({"jac": lambda x: [1, 2]}, r"the value of jac must have the shape \(3,\), not \(2,\)"),
        ({"jac": True}, "fun must return a tuple of the value of fun and the gradient from fun"),
        ({"jac": "exact"}, "jac must be a function, or None for finite differences, not 'exact'"),
        ({"constraints": {"type": "eq", "fun": sum, "jac": True}}, "only fun can return its own gradient"),
        ({"callback": lambda: None}, r"callback must take \(intermediate_result\) or \(x, convergence\)"),
        ({"bounds": [0, 1]}, r"a \(lower, upper\) pair for each variable"),
        ({"bounds": []}, "there are no variables"),
        ({"bounds": [(0, 1), (2, 1)]}, r"between the bounds of x\[1\], 2.0 and 1.0"),
        ({"bounds": [(0, math.nan)]}, "no number lies between"),
        ({"bounds": [(0.2, 0.8)], "integrality": True}, r"x\[0\] is an integer, but none lies"),
        ({"integrality": [True, False]}, r"integrality has the shape \(2,\)"),
        ({"x0": [0, 0]}, r"x0 has the shape \(2,\)"),
        ({"x0": [0, 0, 7]}, r"x0 gives x\[2\] the value 7.0"),
        ({"constraints": sum}, "must be a NonlinearConstraint"),
        ({"constraints": {"type": "le", "fun": sum}}, "a 'type' of 'eq'"),
        ({"constraints": {"type": "eq", "func": sum}}, "did you mean 'fun'"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, r"has the shape \(1, 2\), for 3 variables"),
        ({"constraints": Bounds([0, 0], [1, 1])}, "has 3 values, but bounds for 2"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, r"constraints\[0\] must be 2 numbers"),
        ({"constraints": NonlinearConstraint(lambda x: x[x > 0], 0, 1)}, r"constraints\[0\] must be"),
        ({"constraint_bounds": 0}, "constraint_bounds must be a pair"),
        ({"rng": 1, "seed": 1}, "either rng or seed"),
        ({"workers": 0}, "workers must be a whole number"),
        ({"workers": 2, "scheduler": "unused"}, "either scheduler"),
        ({"max_evaluation": 9}, "did you mean 'max_evaluations'"),
    ],
)
def test_a_mistake_is_named(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minimize(**{"fun": bowl, "bounds": BOX, **keywords})


def test_the_rest_of_scipys_keywords_are_accepted(capsys):
    tuning = {"strategy": "rand1bin", "tol": 1e-3, "mutation": 0.5, "recombination": 0.9, "init": "sobol"}
    shifted = Recorded(lambda x, a, b: bowl(x) + a * b)
    with pytest.warns(UserWarning, match="has no effect"):
        result = minimize(func=shifted, bounds=BOX, args=(2, 3), maxiter=1, popsize=4, disp=True, **tuning)
    assert result.nfev == 2 * 4 * 3
    assert result.fun >= 7
    assert capsys.readouterr().out.endswith(f"f(x) = {result.fun}\n")


@pytest.mark.parametrize(
    ("args", "received"),
    [((2, 3), (2, 3)), ([2, 3], (2, 3)), (np.array([2, 3]), (2, 3)), (np.array(2), (2,)), ("ab", ("ab",))],
)
def test_args_are_unpacked_as_in_scipy(args, received):
    assert minimize(lambda x, *rest: rest == received, BOX, args, max_evaluations=1).fun == 1


@pytest.mark.parametrize(
    "keywords",
    [
        {"jac": "3-point"},
        {"jac": np.False_},
        {"max_evaluations": math.inf},
        {"time_limit": math.inf},
        {"jobs": -1},
    ],
)
def test_other_spellings_of_a_default_change_nothing(keywords):
    assert essence(minimize(bowl, BOX, **SMALL, **keywords)) == essence(minimize(bowl, BOX, **SMALL))


def test_a_start_alone_gives_the_number_of_variables():
    assert minimize(bowl, x0=[9, -7], max_evaluations=500).x == pytest.approx([0.5, 0.5], abs=1e-4)


@pytest.mark.parametrize(
    "source",
    [int, lambda seed: 2**127 + seed, np.random.default_rng, np.random.RandomState, np.random.SeedSequence],
)
def test_each_source_of_randomness_repeats(source):
    first, again, other = (minimize(bowl, BOX, rng=source(seed), **SMALL) for seed in (1, 1, 2))
    assert first.fun == again.fun == minimize(bowl, BOX, seed=first.seed, **SMALL).fun != other.fun


def test_both_forms_of_callback():
    seen = []

    def new(intermediate_result):
        seen.append(intermediate_result.fun)
        if len(seen) == 3:
            raise StopIteration

    def old(xk, convergence):
        seen.append((bowl(xk), convergence))
        xk[:] = 1e9
        return convergence >= 0.5

    result = minimize(bowl, BOX, callback=new, **SMALL)
    assert (result.stop, result.fun, len(seen)) == ("callback", seen[-1], 3)
    result = minimize(bowl, BOX, callback=old, **SMALL)
    assert (result.stop, bowl(result.x)) == ("callback", seen[-1][0])
    assert seen[-2][1] < 0.5 <= seen[-1][1]


@pytest.mark.parametrize(
    "callback",
    [
        lambda xk, *, convergence: len(xk) == 3 and convergence < 1,
        lambda xk, **rest: len(xk) == 3 and rest["convergence"] < 1,
        lambda xk: len(xk) == 3,
        lambda so_far: len(so_far.x) == 3,
    ],
)
def test_looser_forms_of_callback(callback):
    assert minimize(bowl, BOX, callback=callback, **SMALL).stop == "callback"


def test_a_result_pickles_although_its_function_does_not():
    result = minimize(
        lambda x: bowl(x), BOX, constraints={"type": "ineq", "fun": lambda x: x[0] - 1}, **SMALL
    )
    assert essence(pickle.loads(pickle.dumps(result))) == essence(result)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    source = tmp_path_factory.mktemp("c") / "functions.c"
    source.write_text("""
        int PyGILState_Check(void);
        int calls, calls_with_gil;
        double point(double *x) {
            calls++, calls_with_gil += PyGILState_Check();
            double value = (x[0] - 1) * (x[0] - 1) + x[1] * x[1];
            x[0] = 1e9;
            return value;
        }
        double int_point(int n, double *x) { return n == 3 ? point(x) : 0; }
        double long_point(long n, double *x) { return n == 3 ? point(x) : 0; }
        double point_int(double *x, int n) { return n == 3 ? point(x) : 0; }
        double point_long(double *x, long n) { return n == 3 ? point(x) : 0; }
        double first(double *x) { return x[0]; }
    """)
    linking = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    shared = source.with_suffix(".so")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-ffp-contract=off", *linking, source, "-o", shared], check=True
    )
    return ctypes.CDLL(str(shared))


def declared(library, name, roles):
    types = {"point": DOUBLES, "int": ctypes.c_int, "long": ctypes.c_long}
    function = library[name]
    function.restype, function.argtypes = ctypes.c_double, [types[role] for role in roles.split("_")]
    return function


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", ["point", "int_point", "long_point", "point_int", "point_long"])
def test_c_functions_run_without_the_gil(library, name, workers):
    def search(objective, limit, **keywords):
        constraints = [NonlinearConstraint(limit, 2, np.inf), LinearConstraint([0, 1, 1], 0, 1)]
        return essence(minimize(objective, BOX, constraints=constraints, **SMALL, **keywords))[1]

    calls = ctypes.c_int.in_dll(library, "calls")
    calls.value = 0
    in_c = search(declared(library, name, name), declared(library, "first", "point"), workers=workers)
    assert in_c == search(lambda x: (x[0] - 1) * (x[0] - 1) + x[1] * x[1], lambda x: x[0])
    assert ctypes.c_int.in_dll(library, "calls_with_gil").value == 0
    assert workers > 1 or calls.value == SMALL_COUNT


def test_a_c_function_that_cannot_be_called_safely_is_refused(library):
    with pytest.raises(TypeError, match="must be declared"):
        minimize(library["point"], BOX)
    with pytest.raises(ValueError, match="cannot be given args"):
        minimize(declared(library, "point", "point"), BOX, args=(1,))


def test_a_numba_cfunc_beside_a_python_constraint():
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(intc, CPointer(float64))")
    def objective(n, x):
        return (x[0] - 1) ** 2 + x[n - 1] ** 2

    result = minimize(objective, [(-3, 3)] * 2, constraints={"type": "ineq", "fun": lambda x: x[0] - 2})
    assert result.x == pytest.approx([2, 0], abs=1e-5)


def test_only_numpy_is_imported():
    script = """if True:
        import sys, numpy
        before = set(sys.modules)
        from hbbo_core import minimize
        minimize(sum, [(0, 1)], constraints={"type": "ineq", "fun": sum})
        print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
    """
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name for name in imported if "cython" not in name} <= {"hbbo_core", "numpy"}
