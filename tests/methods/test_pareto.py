"""`auto` with several objectives."""

import itertools

import numpy as np
import pytest
from front_support import BOWLS, benchmark, checked_values, nondominated, values_of

import hbbo_dsl
from hbbo_core import solve
from hbbo_core.fronts.volume import hypervolume


def front_of(text, **keywords):
    problem = hbbo_dsl.loads(text)
    return checked_values(problem, solve(problem, **keywords), keywords.get("points", 100))


def off_root(f):
    return f[:, 1] - (1 - np.sqrt(f[:, 0]))


def off_sphere(f):
    return np.linalg.norm(f, axis=1) - 1


# How far a point is off the front, the nadir, and a volume within 0.2% of the most that 100 points cover.
CLOSED_FORMS = {
    "zdt1": (off_root, 1, 0.871),
    "zdt2": (lambda f: f[:, 1] - (1 - f[:, 0] ** 2), 1, 0.538),
    "zdt4": (off_root, 1, 0.871),
    "winding_valley": (off_root, 1, 0.871),
    "fenced_arc": (off_sphere, 1, 0.408),
    "dtlz1": (lambda f: f.sum(axis=1) - 0.5, 0.5, 1.122),
    "dtlz3": (off_sphere, 1, 0.757),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_points_lie_on_fronts_known_in_closed_form(name):
    problem, (off, nadir, volume) = benchmark(name), CLOSED_FORMS[name]
    result = solve(problem, seed=3)
    values = checked_values(problem, result)
    assert result.stop == "converged" or name == "dtlz3"  # whose ends take all the work that they may
    assert len(values) == 100
    assert abs(off(values)).max() < 1e-6
    assert values.min(axis=0) == pytest.approx(0, abs=1e-6)
    assert values.max(axis=0) == pytest.approx(nadir, abs=1e-6)
    assert hypervolume(values / nadir) > volume


@pytest.mark.parametrize(("near", "far", "shift"), [(1, 1, 0), (1e9, 1e-9, 0), (-1e-7, 1e5, 1e9)])
def test_units_senses_and_offsets_do_not_matter(near, far, shift):
    text = BOWLS.replace("x^2 + y^2", f"{near}*(x^2 + y^2)").replace("far: ", f"far: {shift} + {far}*(")
    text = text.replace("4)^2", "4)^2)").replace("minimize near", f"{'max' if near < 0 else 'min'}imize near")
    values = (front_of(text) - [0, shift]) / [near, far]
    assert np.sqrt(values).sum(axis=1) == pytest.approx(5, abs=1e-6)
    assert hypervolume(values / 25) > 1.0395


def test_an_equality_carries_a_front():
    axes = "".join(f"minimize f{i}: x[{i}]\n" for i in (1, 2, 3))
    values = front_of(f"var x[1..3] in [-2, 2]\n{axes}subject to sum(x[i]^2 for i in 1..3) == 1")
    assert abs(off_sphere(values)).max() < 1e-6
    assert values.max() < 1e-6


def test_every_piece_of_a_disconnected_front_is_found_to_its_ends():
    values = front_of("var x in [0, 1]\nminimize a: x\nminimize b: 1 - sqrt(x) - x*sin(10*pi*x)")
    ends = values[[*np.flatnonzero(np.diff(values[:, 0]) > 0.05), -1], 0]
    assert ends == pytest.approx([0.0830, 0.2578, 0.4539, 0.6525, 0.8518], abs=5e-3)
    assert ends[-1] == pytest.approx(0.8518328654, abs=1e-6)


@pytest.mark.parametrize(
    "piece",
    ["x == 0.3 and y == 0.6", "(x - 0.3)^2 + (y - 0.6)^2 <= 1e-6", "n == 3 and x >= 0.49 and y >= 0.49"],
)
def test_a_narrow_piece_that_bulges_beyond_the_rest_is_found(piece):
    variables = "var x in [0, 1]\nvar y in [0, 1]\nvar n in [0, 5] integer\n"
    text = f"{variables}minimize a: x\nminimize b: y\nsubject to x + y >= 1 + n or ({piece})"
    assert all(front_of(text, seed=seed).sum(axis=1).min() < 0.981 for seed in range(4))


def test_a_small_integer_front_is_whole():
    values = front_of(
        "var x[1..2] in [0, 10] integer\nminimize a: x[1]^2 + x[2]\nminimize b: (x[1] - 7)^2 + (x[2] - 5)^2"
    )
    every = [(x**2 + y, (x - 7) ** 2 + (y - 5) ** 2) for x, y in itertools.product(range(11), repeat=2)]
    assert values.tolist() == nondominated(np.array(every)).tolist()


def test_a_knapsack_too_large_to_enumerate_has_the_front_of_dynamic_programming():
    i = np.arange(1, 31)
    items = 10 + np.column_stack(
        [(37 * i**2 + 11 * i) % 83, (53 * i**2 + 29 * i) % 89, (17 * i**2 + 61 * i) % 97]
    )
    room = items[:, 0].sum() // 2
    seconds = np.full((room + 1, items[:, 1].sum() + 1), -np.inf)  # by the room, and the first worth
    seconds[:, 0] = 0
    for weight, first, second in items:
        seconds[weight:, first:] = np.maximum(seconds[weight:, first:], seconds[:-weight, :-first] + second)
    best = seconds[-1]
    expected = [
        [first, best[first]] for first in range(len(best)) if best[first] > best[first + 1 :].max(initial=-1)
    ]
    problem = benchmark("knapsack")
    assert checked_values(problem, solve(problem)).tolist() == expected[::-1]


def test_a_mixed_integer_front_is_the_best_of_its_branches():
    values = front_of("var n in [1, 6] integer\nvar d in [1, 2]\nminimize a: n*(d + 1)\nminimize b: 1/(n*d)")
    n = np.arange(1, 7)
    d = values[:, :1] / n - 1 + 1e-9
    assert values[:, 1] == pytest.approx(np.where(d >= 1, 1 / (n * d.clip(1, 2)), 9).min(axis=1), abs=1e-6)
    assert values[[0, -1], 0] == pytest.approx([2, 18])


@pytest.mark.parametrize("points", [1, 2, 7, 400])
def test_as_many_points_as_asked_for(points):
    values = front_of(BOWLS, points=points)
    assert len(values) == points
    assert values[0] == pytest.approx(
        [0, 25] if points > 1 else [6.25, 6.25], abs=1e-6 if points > 1 else 0.2
    )


def test_objectives_that_agree_have_one_point():
    values = front_of("var x in [-3, 3]\nminimize a: exp(x) - 2*x\nminimize b: (exp(x) - 2)^2 + 7")
    assert values == pytest.approx(np.array([[2 - 2 * np.log(2), 7]]))


def test_undefined_points_are_left_out():
    values = front_of("var x in [-2, 4]\nminimize a: x\nmaximize b: sqrt(x)")
    assert values[[0, -1]] == pytest.approx(np.array([[0, 0], [4, 2]]), abs=1e-6)


def test_an_infeasible_model_has_no_front_and_says_why():
    result = solve(hbbo_dsl.loads(f"{BOWLS}subject to beyond: x*y >= 26"))
    assert not result.success
    assert result.front == []
    assert "proved" in result.message
    assert "beyond" in result.conflict


def test_a_pole_at_one_end_keeps_the_other_end_and_gets_a_warning():
    result = solve(hbbo_dsl.loads("var t in [0, 5]\nminimize mass: t\nminimize sag: 1/t^3"))
    assert values_of(result)[-1] == pytest.approx([5, 1 / 125])
    assert "shrinks to a corner" in result.warnings[0]
    assert solve(hbbo_dsl.loads(BOWLS)).warnings == ()


@pytest.mark.parametrize("method", ["auto", "hbbo"])
@pytest.mark.parametrize("cap", [50, 700, 2000])
def test_a_cap_is_kept_and_leaves_a_true_front(method, cap):
    problem = benchmark("kursawe")
    result = solve(problem, method, max_evaluations=cap)
    checked_values(problem, result)
    assert result.nfev <= cap
    assert result.stop != "converged"


def test_one_objective_alone_is_an_end_and_is_proved():
    result = solve(hbbo_dsl.loads(BOWLS.replace("<= 9", "<= 5")), objective="far", prove=True)
    assert result.proved
    assert result.fun == pytest.approx(2)
    assert result.front == []
