"""Overriding one entry of a list param."""

import pytest

import hbbo_dsl
from hbbo_core import assess
from hbbo_dsl import ModelError

MODEL = """
param base = 10
param cost = [1, 2, 3]
param m[i in 0..1, j in 1..2] = base*i + j
let total = sum(cost)
var x in [0, 1]
minimize x + total + 100*m[1, 1] + 10000*m[1, 2]
"""


def numbers(problem):
    return problem.params["cost"].tolist(), problem.params["m"].ravel().tolist()


@pytest.mark.parametrize(
    ("params", "cost", "m"),
    [
        ({"cost[2]": 5}, [1, 5, 3], [1, 2, 11, 12]),
        ({"cost[2]": "2*4", "cost[3]": 0}, [1, 8, 0], [1, 2, 11, 12]),
        ({"cost[2]": 5, "cost": [7, 8, 9]}, [7, 5, 9], [1, 2, 11, 12]),
        ({"cost[2]": 5, "cost": [4, 4, 4]}, [4, 5, 4], [1, 2, 11, 12]),
        ({"cost": [1, 1, 1, 1], "cost[4]": 6}, [1, 1, 1, 6], [1, 2, 11, 12]),
        ({"m[1, 1]": 7, "base": 20}, [1, 2, 3], [1, 2, 7, 22]),
    ],
)
def test_an_entry_is_replaced_with_or_without_the_cache(params, cost, m):
    plain = hbbo_dsl.loads(MODEL)
    for problem in (hbbo_dsl.loads(MODEL, params), hbbo_dsl.loads(MODEL, params), plain.with_params(params)):
        assert numbers(problem) == (cost, m)
        assert assess(problem, {"x": 0}).fun == sum(cost) + 100 * m[2] + 10000 * m[3]


def test_later_changes_keep_an_entry_until_its_list_is_replaced():
    problem = hbbo_dsl.loads(MODEL, {"cost[1]": 9, "m[1,1]": 7}).with_params({"base": 20})
    assert numbers(problem) == ([9, 2, 3], [1, 2, 7, 22])
    problem = problem.with_params({"cost": [4, 5, 6]}).with_params({"m[1, 1]": 8})
    assert numbers(problem) == ([4, 5, 6], [1, 2, 8, 22])


def test_an_entry_can_be_swept():
    swept = hbbo_dsl.sweep(hbbo_dsl.loads(MODEL), "cost[2]", [0, 5])
    assert swept.fun.tolist() == [121104, 121109]


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"cost[0]": 1}, "from cost[1] to cost[3]"),
        ({"m[1]": [1, 2]}, "from m[0,1] to m[1,2]"),
        ({"cost[2": 1}, "no entry 'cost[2'"),
        ({"cost[2]": [1, 2]}, "'cost[2]' is one number"),
        ({"cost[2]": None}, "'cost[2]' is not made of real numbers"),
        ({"cots[2]": 1}, "did you mean 'cost'"),
        ({"total[1]": 1}, "it is a let"),
    ],
)
def test_a_faulty_entry_is_named(params, words):
    with pytest.raises(ModelError) as caught:
        hbbo_dsl.loads(MODEL, params)
    assert words in str(caught.value)
