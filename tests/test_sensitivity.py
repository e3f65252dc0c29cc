"""Sensitivities, held against solving again at a moved param."""

import pickle

import numpy as np
import pytest

from hbbo_core import assess, minimize, sensitivity, solve
from hbbo_dsl import fix, load, loads

pytestmark = pytest.mark.usefixtures("no_compiler")

SMOOTH = {
    "level": "param a = 2; param b = 3; var x; minimize (x - a)^2 + b*x",
    "level at 0": "param a = 2; param b = 0; var x in [-1, 1]; minimize a*cosh(x - b)",
    "ends": "param c = 2; param d = 3; param e = 50; var x in [0, 9]; var y in [0, 9]; minimize x + c*y^2; "
    "subject to; d <= x*y; x + y <= e",
    "maximize": "param r = 2; param w = 3; var x; var y; maximize w*x + y; subject to; x^2 + y^2 <= r^2",
    "equality": "param s = 4; param t = 2; var x; var y; minimize x^2 + t*y^2; subject to; x + y == s*t",
    "range": "param lo = 2; param hi = 5; var x; var y; minimize x^2 + y^2; subject to; lo <= x + 2*y <= hi",
    "bounds": "param lo = 2; param hi = 5; var x in [lo, hi]; var y in [lo, 2*hi]; minimize x^2 - sqrt(y)",
    "fixed": "param p = 2; var x in [p, p]; var y; minimize x^3 + (y - x)^2",
    "derived": "param a = 2; param b = a^2 + 1; var x in [0, 9]; minimize a*x; subject to; x >= b",
    "lists": "param c = [3, 1, 2]; param cap = [4, 2, 5]; var x[i in 1..3] in [0, cap[i]]; "
    "minimize sum(c[i]*x[i] for i in 1..3); subject to; sum(x) >= 8",
    "tolerances": "param s = 4; var x; var y; minimize x^2 + y^4; subject to; x + y == s; "
    "option equality_tolerance = 0.1",
    "twice": "param s = 4; var x; var y; minimize x^2 + y^2; subject to; x + y >= s; 2*x + 2*y >= 2*s",
    "power at a bound": "param c = 2; param e = 0.6; var x in [0, 9]; var y in [0, 9]; "
    "minimize 5*x^e + c*y^e; subject to; x + y >= 3",
    "idle kink": "param p = 1; var x in [-9, 9]; minimize (x - p)^2 + p; subject to; abs(x - 1) <= 4",
    "remainder": "param p = 3; var x in [4, 5]; minimize mod(x, p) + (x - 5)^2",
    "scales": "param a = 2e6; param b = 3e-7; var x in [0, 1e9]; var y in [0, 1e-3]; minimize x/a + y/b; "
    "subject to; x*y >= 1",
}
LOCAL = {
    "catalogue": "param area = [1, 2, 4]; param price = [3, 4, 9]; param load = 7; var k integer in [1, 3]; "
    "var t in [0.1, 5]; minimize price[k]*t; subject to; area[k]*t >= load",
    "all discrete": "param v = [4, 5, 7]; param cap = 5.5; var x[1..3] binary; "
    "maximize sum(v[i]*x[i] for i in 1..3); subject to; sum(i*x[i] for i in 1..3) <= cap",
    "steps": "param lo = 0.3; var x in [lo, 9] step 0.5; minimize (x - 2)^2",
    "integer within": "param n = 2; var x in [n, 9] integer; minimize (x - 5.2)^2",
    "minimax": "param a = 2; param b = 5; param c = 1; var x; var y; "
    "minimize max(a*x^2 + y^2, (x - b)^2 + y^2, x^2 + (y - 4*c)^2 + 9)",
    "least deviations": "param d = [1, 2.5, 2.7, 4.4, 4.9]; var m; var c; "
    "minimize sum(abs(m*i + c - d[i]) for i in 1..5)",
    "kinked constraint": "param r = 2; param w = 3; var x; var y; maximize x + 2*y; "
    "subject to; max(abs(x), w*abs(y)) <= r",
    "either-or": "param a = 2; param b = 6; var x in [0, 9]; minimize (x - 4.5)^2; "
    "subject to; x <= a or x >= b",
    "both of a side": "param a = 2; param b = 3; var x in [0, 9]; var y in [0, 9]; minimize x^2 + y^2; "
    "subject to; x >= a and y >= b or x >= 8",
    "equal side": "param a = 2; var x in [0, 9]; var y in [0, 9]; minimize x^2 + 2*y^2; "
    "subject to; x + y == a or x >= 8",
    "condition": "param p = 2; var x in [0, 9]; var y in [0, 9]; minimize (x - 3)^2 + y^2; "
    "subject to; y >= 5 if x > p",
    "edge": "param p = 2; param c = 3; var x in [0, 9]; minimize c*x + sqrt(x - p)",
    "fee": "param p = 2; param fee = 9; var x in [0, 9]; minimize (x - 3)^2 + (fee if x > p else 0)",
    "gap": "param c = 0.8; var x in {0} or [1, 4]; var y; minimize (x - c)^2 + (y - x*c)^2",
}


def model(text):
    return loads(text.replace("; ", "\n"))


def by_solving_again(problem, name):
    value = dict(zip(problem._setup.names(), problem._setup.values, strict=True))[name]
    step = 1e-4 * (abs(value) or 1)
    above, below = (solve(problem.with_params({name: value + move})).fun for move in (step, -step))
    return (above - below) / (2 * step)


def assert_agrees(problem):
    result = solve(problem)
    assert set(result.sensitivities) == set(problem._setup.names()), result.sensitivity_notes
    expected = {name: by_solving_again(problem, name) for name in result.sensitivities}
    assert result.sensitivities == pytest.approx(expected, rel=2e-4, abs=1e-9)
    return result


@pytest.mark.parametrize("name", SMOOTH)
def test_they_agree_with_solving_again(name):
    assert assert_agrees(model(SMOOTH[name])).sensitivity_notes == ()


@pytest.mark.parametrize("name", LOCAL)
def test_they_agree_and_are_called_local_with_a_choice_or_a_kink(name):
    assert "only local" in assert_agrees(model(LOCAL[name])).sensitivity_notes[0]


@pytest.mark.parametrize("name", ["welded_beam", "three_bar_truss"])
def test_they_agree_on_shipped_problems(name):
    assert_agrees(load(name))


def test_a_held_variable_gives_its_bound_no_credit():
    held = fix(model(SMOOTH["bounds"]), {"x": 2})
    assert solve(held).sensitivities == pytest.approx({"hi": -(10**-0.5), "lo": 0})


def test_the_largest_change_for_one_percent_comes_first():
    result = solve(model("param a = 1; param b = 1000; param c = 5; var x in [1, 2]; minimize x + a - b/100"))
    assert list(result.sensitivities.items()) == [("b", -0.01), ("a", 1), ("c", 0)]


@pytest.mark.parametrize(
    "text",
    [
        "var x in [0, 9]; minimize c*x; subject to; x >= p; x >= 2",
        "var x in [2, 9]; minimize c*x; subject to; x >= p",
        "var x in [0, 9] integer; minimize c*x; subject to; x >= p",
        "var x in [p, 9] integer; minimize c*x",
        "var x in [p, 2]; minimize c*x",
        "var x in [2, 9]; minimize c*x + abs(p - 2)",
        "var x in [2, 9]; minimize c*x + floor(p)",
        "var x in [0, 9]; minimize c*x; subject to; p <= x <= 2",
    ],
)
def test_a_param_with_no_single_slope_gets_no_figure(text):
    result = solve(model(f"param p = 2; param c = 3; {text}"))
    assert result.sensitivities == pytest.approx({"c": 2})
    assert "no figure for p: the answer is on a corner" in result.sensitivity_notes[-1]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("var x in [0, 9]; minimize x + (x - p)^0.3", "edge of a formula's domain"),
        ("var x in [-9, 9]; minimize x; subject to; x^2 <= p - 2", "no multipliers"),
        ("var x in [0, 1]; minimize x; subject to; x >= p", "not feasible"),
        ("var x; minimize p*x", "unbounded"),
        ("var x in [0, 9]; subject to; x >= p", "no objective"),
    ],
)
def test_it_says_why_there_are_none(text, reason):
    result = solve(model(f"param p = 2; {text}"))
    assert result.sensitivities == {}
    assert reason in result.sensitivity_notes[0]


def test_other_methods_have_them_only_where_all_is_discrete():
    assert "need multipliers" in solve(model(SMOOTH["ends"]), "sade").sensitivity_notes[0]
    assert solve(model(LOCAL["all discrete"]), "sade").sensitivities["v[3]"] == 1


def test_a_given_point_and_a_python_function_have_none():
    assert "was given" in assess(model(SMOOTH["level"]), [1]).sensitivity_notes[0]
    assert "no params" in minimize(np.square, [(1, 2)]).sensitivity_notes[0]


def test_a_search_cut_short_of_the_optimum_has_none():
    problem = model("param a = 100; var x start -3; var y start 9; minimize a*(y - x^2)^2 + (1 - x)^2")
    assert solve(problem, max_evaluations=3).sensitivities == {}


def test_a_param_that_shapes_the_model_is_named():
    result = solve(model("param n = 2; param c = 3; var x[1..n] in [1, 2]; minimize c*sum(x)"))
    assert result.sensitivities == {"c": 2}
    assert "no figure for n" in result.sensitivity_notes[0]


def test_a_large_model_uses_the_multipliers_of_the_search(monkeypatch):
    monkeypatch.setattr(sensitivity, "LARGEST_FIT", 0)
    assert "too large to check" in assert_agrees(model(SMOOTH["maximize"])).sensitivity_notes[0]
    assert solve(model(LOCAL["minimax"])).sensitivities == {}


def test_a_pickled_result_still_finds_them():
    result = solve(model(LOCAL["either-or"]), runs=2)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.sensitivities == copy.runs[1].sensitivities == pytest.approx({"b": 3, "a": 0})
