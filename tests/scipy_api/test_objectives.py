import ctypes

import numpy as np
import pytest
from api_support import Recorded, essence
from front_support import values_of
from scipy.optimize import LinearConstraint

from hbbo_core import minimize

BOX = [(-5, 5)] * 2


def bowls(x):
    return np.square(x[0]) + np.square(x[1]), np.square(x[0] - 3) + np.square(x[1] - 4)


def test_a_function_of_two_values_has_its_front_and_every_call_is_counted():
    function = Recorded(bowls)
    result = minimize(function, BOX, objectives=2, points=30)
    values = values_of(result)
    assert len(values) == 30
    assert result.nfev == len(function.points)
    assert np.sqrt(values).sum(axis=1) == pytest.approx(5, abs=1e-6)
    assert values[[0, -1]] == pytest.approx(np.array([[0, 25], [25, 0]]), abs=1e-6)
    assert result.objectives == dict(zip(["fun[0]", "fun[1]"], bowls(result.x), strict=True))


@pytest.mark.parametrize("way", ["returned", "linear", "guard", "function"])
def test_each_kind_of_constraint_bounds_a_front(way):
    def guarded(x):
        assert way != "guard" or x.sum() <= 5
        return (bowls(x), x.sum()) if way == "returned" else bowls(x)

    keywords = {
        "returned": {"constraint_bounds": (None, 5)},
        "linear": {"constraints": LinearConstraint([1, 1], ub=5)},
        "guard": {"constraints": LinearConstraint([1, 1], ub=5, keep_feasible=True)},
        "function": {
            "constraints": {"type": "ineq", "fun": lambda x: 5 - x.sum(), "jac": lambda _: [-1, -1]}
        },
    }
    result = minimize(guarded, BOX, objectives=2, points=9, **keywords[way])
    assert values_of(result)[-1] == pytest.approx([13, 2], abs=1e-5)


@pytest.mark.parametrize(("method", "cap"), [("auto", None), ("auto", 1500), ("hbbo", 1500)])
def test_vectors_and_workers_change_no_front(method, cap):
    def search(**keywords):
        return essence(minimize(bowls, BOX, objectives=2, method=method, max_evaluations=cap, **keywords))

    assert search() == search(vectorized=True) == search(workers=map)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"objectives": 3}, "must be 3 numbers for each point, not 2"),
        ({}, "or objectives"),
        ({"objectives": 0}, "objectives must be"),
        ({"objectives": 7}, "at most 6"),
        ({"objectives": 2, "jac": True}, "jac needs one objective"),
        ({"objectives": 2, "target": 1}, "a target needs one objective"),
        ({"objectives": 2, "method": "sade"}, "sade needs one objective"),
    ],
)
def test_what_cannot_work_is_refused_by_name(keywords, words):
    with pytest.raises(ValueError, match=words):
        minimize(bowls, BOX, **keywords)


def test_a_c_function_has_one_objective():
    function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double))(lambda x: x[0])
    with pytest.raises(ValueError, match="C function"):
        minimize(function, BOX, objectives=2)
