import json
import math
import tracemalloc

import numpy as np
import pytest
from api_support import BOX, SMALL, VESSEL, bowl

import hbbo_dsl
from hbbo_core import assess, minimize, solve

MIXED = """
problem "<script>alert(1)</script> & co"
param scale = 1
var x in [0, 10]
var count integer in [0, 9]
var plate in [0.5, 6] step 0.25
var flag binary
var fixed in [2, 2]
maximize x + count + plate + flag + fixed
subject to
  cap: scale*x <= scale*4
  band: 1 <= count + plate <= 20
  tie: flag == 1
"""
POINT = {"x": 4, "count": 9, "plate": 0.5, "flag": 1}


@pytest.fixture(scope="module")
def mixed():
    return hbbo_dsl.loads(MIXED)


def test_a_point_is_reported_by_name(mixed):
    result = assess(mixed, POINT)
    assert (result.success, result.fun, result.max_violation, result.stop) == (True, 16.5, 0, None)
    assert json.dumps(result.variables) == '{"x": 4.0, "count": 9, "plate": 0.5, "flag": 1, "fixed": 2.0}'
    assert result.at_bounds == {"count": "upper", "plate": "lower"}
    assert [report[:4] for report in result.constraints] == [
        ("cap", 0, 0, True),
        ("band", 8.5, 0, False),
        ("tie", 0, 0, True),
    ]


def test_an_infeasible_point_names_its_violations(mixed):
    result = assess(mixed, [5, 0, 0.5, 1, 2])
    assert (result.success, result.max_violation, result.conflict) == (False, 1, ("cap", "band"))
    assert [report[1:4] for report in result.constraints[:2]] == [(-1, 1, False), (-0.5, 0.5, False)]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({**POINT, "cuont": 1}, "unknown variable 'cuont'; did you mean 'count'"),
        ({"x": 1, "flag": 0}, "no value is given for count, plate"),
        ({**POINT, "x": 11}, r"x = 11.0 is outside its bounds"),
        ({**POINT, "plate": 0.8}, "plate cannot be 0.8; its nearest legal value is 0.75"),
        ({**POINT, "x": math.nan}, "x must be a number"),
        ([1, 2], "the problem has 5 variables, but the point has 2"),
    ],
)
def test_an_illegal_point_is_refused(mixed, point, message):
    with pytest.raises(ValueError, match=message):
        assess(mixed, point)


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1, 1e6, 1e12])
def test_activity_does_not_depend_on_a_constraints_scale(mixed, scale):
    scaled = mixed.with_params({"scale": scale})
    assert assess(scaled, {**POINT, "x": 4 - 1e-8}).constraints[0].active
    assert not assess(scaled, {**POINT, "x": 3.99}).constraints[0].active


def test_a_big_coefficient_on_an_integer_does_not_make_a_constraint_active():
    problem = hbbo_dsl.loads("var y binary\nvar x in [0, 2]\nminimize x\nsubject to 1e8*y - x >= 1e8 - 2")
    assert not assess(problem, [1, 1]).constraints[0].active


def test_a_stated_tolerance_widens_and_a_default_one_only_forgives():
    text = "var x in [0, 2]\nminimize x\nsubject to x == 1"
    forgiven = assess(hbbo_dsl.loads(text), [1 + 5e-7])
    assert (forgiven.success, forgiven.max_violation) == (True, pytest.approx(5e-7))
    widened = hbbo_dsl.loads(text, options={"equality_tolerance": 0.125})
    assert assess(widened, [1.125]).max_violation == 0
    assert assess(widened, [1.5]).max_violation == 0.375


def test_an_undefined_answer_is_a_failure_and_still_strict_json():
    problem = hbbo_dsl.loads("var x in [1, 2]\nminimize x\nsubject to root: sqrt(-x) <= 1")
    result = solve(problem, **SMALL, runs=2)
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (plain["feasible"], plain["objective"], plain["max_violation"]) == (False, None, None)
    assert plain["conflict"] == ["root"]
    assert "no defined point" in result.message
    assert "undefined at 208 of the 208 points" in result.warnings[0]


def test_the_best_run_and_the_statistics_follow_the_sense(mixed):
    result = solve(mixed, "hbbo", runs=9, max_evaluations=30)
    values = [run.fun for run in result.runs if run.success]
    expected = (
        9,
        len(values),
        max(values),
        np.median(values),
        np.mean(values),
        min(values),
        np.std(values, ddof=1),
    )
    assert result.statistics == pytest.approx(expected)
    assert result.fun == max(values) > min(values)
    assert result.history[-1, 1:].tolist() == [result.fun, 0]
    assert result.seed == next(run.seed for run in result.runs if run.fun == result.fun)


def test_an_unbounded_objective_is_warned_of():
    result = solve(hbbo_dsl.loads("var x >= 0\nvar y in [0, 1]\nminimize y^2 - x"))
    assert "the objective seems unbounded as x grows" in result.warnings
    assert result.message == "Found a feasible point; the objective seems unbounded."


def test_the_json_has_the_documented_keys():
    plain = solve(hbbo_dsl.loads(VESSEL)).to_dict()
    top = "problem method seed sense feasible objective max_violation stop evaluations seconds evaluator"
    assert {*top.split(), "variables", "constraints", "runs", "gradient_evaluations"} <= plain.keys()
    assert {"name", "slack", "violation", "active", "multiplier"} <= plain["constraints"][0].keys()
    assert list(plain["runs"][0]) == ["seed", "feasible", "objective", "evaluations", "seconds", "stop"]


def test_html_shows_the_users_text_as_text(mixed):
    html = assess(mixed, POINT)._repr_html_()
    assert "&lt;script&gt;alert(1)&lt;/script&gt; &amp; co" in html
    assert "<script" not in html
    assert "<td>cap</td><td>active</td>" in html


def test_scipys_fields_can_be_read_by_key():
    result = minimize(bowl, BOX, **SMALL)
    assert dict(result)["fun"] == result["fun"] == result.fun
    assert "jac" not in result
    assert "success: True" in repr(result)
    assert list(result) == list(result.keys())
    assert (result.get("fun"), result.get("population", "absent")) == (result.fun, "absent")


def test_the_memory_of_a_report_follows_the_nonzeros(no_compiler):
    text = "var x[1..3000] in [0, 2]\nsubject to pair[i in 2..3000]: x[i-1] + x[i] <= 3"
    result = assess(hbbo_dsl.loads(text), [1, 2 - 1e-7, 0] * 1000)
    tracemalloc.start()
    try:
        active = [report.active for report in result.constraints]
        assert tracemalloc.get_traced_memory()[1] < 3000 * 2000
    finally:
        tracemalloc.stop()
    assert active == ([True, False, False] * 1000)[:-1]
