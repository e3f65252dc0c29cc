"""Params set from outside, and which of them need the text to be read again."""

import numpy as np
import pytest
from reading import errors, flat, meaning, outputs

TEXT = """
param n = 2
param load = 10
param weights = [1, 2]
param prices = [5, 7, 9]
param limit = sqrt(load - 1)
var x[1..n] in [-load, limit] start load/10
var k integer in [1, 3]
var m integer in [load/4, 9]
let factor = 1 if load < 20 else 3
minimize factor*sum(weights[i]*x[i]^n for i in 1..n) + load*prices[k] + m
subject to 2 <= x[1] + load <= 2*load
best 7
"""


def test_a_param_that_sets_no_size_or_index_is_a_run_time_input():
    model = flat(TEXT)
    assert (model.runtime, model.derived) == (("load", "weights", "prices"), ("limit",))


@pytest.mark.parametrize(
    "changes",
    [{"load": 26}, {"load": np.float32(5), "n": 2}, {"weights": np.array([3, 4])}, {"prices": (1, 2.5, 3)}],
)
def test_new_inputs_give_what_reading_again_gives(changes):
    original = flat(TEXT)
    changed = original.with_params(changes)
    assert changed.program is original.program
    assert meaning(changed) == meaning(flat(TEXT, **changes))
    assert (original.best, changed.best) == (7, None)
    assert meaning(original) == meaning(flat(TEXT))


def test_all_that_depends_on_a_param_follows_it():
    model = flat(TEXT).with_params({"load": 26, "prices": [1, 2, 3]})
    assert [variable[1:4] for variable in model.variables[::3]] == [(-26, 5, 2.6), (7, 9, None)]
    assert model.constraints[0][1:] == (2, 52)
    assert model.params["limit"] == 5
    assert outputs(model, [1, 2, 3, 8]) == [3 * 9 + 26 * 3 + 8, 27]


@pytest.mark.parametrize(
    ("changes", "line", "cause"),
    [
        ({"load": 0}, 6, "undefined"),
        ({"load": 37}, 9, "reversed"),
        ({"load": 1.005}, 7, "outside"),
        ({"n": 3}, 11, "out of range"),
        ({"n": 1.5}, 7, "whole number"),
        ({"laod": 1}, 1, "did you mean 'load'"),
        ({"k": 1}, 8, "not a param"),
        ({"load": [1, 2]}, 3, "is one number, but the value given for it is a list of 2 numbers"),
        ({"weights": 1}, 4, "is a list of 2 numbers, but"),
        ({"weights": [[1, 2]]}, 4, "a table of 1 by 2"),
        ({"weights": [1, 2, 3]}, 4, "a list of 3 numbers"),
        *(({"load": bad}, 3, "real numbers") for bad in (np.nan, None, 1j, {}, 10**400, "")),
        *(
            ({"weights": bad}, 4, "real numbers")
            for bad in ([1, [2]], ["1", "2"], np.ma.array([1, 2], mask=[0, 1]))
        ),
        ({"load": "13,600"}, 1, "13600"),
        ({"load": "heavy"}, 1, "unknown name"),
    ],
)
def test_a_faulty_value_is_sent_back_to_the_text_for_its_error(changes, line, cause):
    assert flat(TEXT).with_params(changes) is None
    error = errors(TEXT, **changes)[0]
    assert cause in str(error)
    assert error.line == line


def test_a_size_makes_another_program():
    assert flat(TEXT).with_params({"n": 1}) is None
    assert outputs(flat(TEXT, n=3, weights=[1, 2, 3]), [1, 1, 2, 1, 0])[0] == 27 + 50


def test_a_derived_param_that_is_set_becomes_an_input():
    assert flat(TEXT).with_params({"limit": 3, "load": 17}) is None
    model = flat(TEXT, limit=8).with_params({"limit": 3, "load": 17})
    assert model.variables[0].upper == 3


def test_a_list_may_change_its_length_if_the_model_follows():
    text = "param t = [1, 2]\nparam y = [1, 2]\nvar a\nminimize sum(a*t[i] - y[i] for i in 1..len(t))"
    assert outputs(flat(text, t=np.arange(4), y=np.ones(4)), [2]) == [8]
    assert "'y' is a list of 2" in errors(text, t=np.arange(4), y=np.ones(5))[0].message


def test_a_value_may_be_written_in_the_language():
    model = flat(TEXT, load="2*5 + 7", weights="[1/2, 2^3]")
    assert (model.params["load"], list(model.params["weights"])) == (17, [0.5, 8])


def test_a_condition_whose_other_branch_is_at_fault_fixes_its_params():
    text = "param p = -1\nvar x\nminimize x*sqrt(p) if p >= 0 else x"
    assert flat(text).runtime == ()
    assert outputs(flat(text, p=9), [2]) == [6]
    assert outputs(flat(text, p=9).with_params({"p": -4}) or flat(text, p=-4), [2]) == [2]
