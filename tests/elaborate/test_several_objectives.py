"""Several objectives in the language, and in the problems that are loaded from it."""

import pickle

import pytest
import sympy
from reading import marked_error

import hbbo_dsl
from hbbo_core import assess, solve
from hbbo_dsl import ModelError, loads
from hbbo_dsl.loading.source import Source

pytestmark = pytest.mark.usefixtures("no_compiler")

TWO = """\
param p = 2
var x in [0, 4]
var n integer in [1, 3]
minimize cost: p*x + n
maximize gain: n*x^2
"""
FIT = "var k in [0, 5]\nminimize misfit: squares([k - 1, k - 2, k - 6])\nminimize size: k\n"


def many(count):
    return "var x in [0, 1]\n" + "".join(f"minimize f{k}: (x - {k})^2\n" for k in range(count))


def test_each_objective_keeps_its_name_sense_and_formula():
    problem = loads(TWO)
    assert problem.objectives == (("cost", "minimize"), ("gain", "maximize"))
    assert assess(problem, [3, 2]).objectives == {"cost": 8, "gain": 18}
    assert problem.constraints == ()


def test_each_objective_is_in_its_own_unit():
    problem = loads('var d in [1, 9] "cm"\nminimize span "mm": d\nmaximize area: d^2\nminimize n: d/1 "m"')
    result = assess(problem, [2])
    assert result.objectives == pytest.approx({"span": 20, "area": 4e-4, "n": 0.02})
    assert [result.units.get(name) for name in result.objectives] == ["mm", "m^2", None]


@pytest.mark.parametrize(
    ("objectives", "words"),
    [
        ("minimize x\n§maximize x", "name each"),
        ("minimize a: x\n§maximize x", "name each"),
        ("minimize x\n§maximize b: x", "name each"),
        ("minimize a: x\nminimize b: -x\n§maximize x", "name each"),
        ("minimize a: x\nmaximize §a: x", "two objectives are named 'a'"),
        ("minimize a: x\nminimize b: -x\nmaximize §b: x", "two objectives are named 'b'"),
        ("minimize a: x\nmaximize b: x\n§best 0", "'best' is the value of one objective"),
        ("§best 0\nminimize a: x\nmaximize b: x", "'best' is the value of one objective"),
        ("minimize a: x\nmaximize b: §y", "unknown name 'y'"),
    ],
)
def test_a_faulty_objective_is_an_error_at_its_place(objectives, words):
    assert words in str(marked_error(f"var x in [0, 1]\n{objectives}", "§"))


def test_six_objectives_are_the_most():
    assert len(loads(many(6)).objectives) == 6
    assert "at most 6 objectives" in marked_error(many(6) + "§minimize last: x", "§").message


def test_a_variable_in_only_a_later_objective_is_used():
    assert loads("var x in [0, 1]\nvar y in [0, 1]\nminimize a: x\nminimize b: y").warnings == ()


def test_a_sum_of_squares_is_a_fit_only_when_it_is_chosen():
    problem = loads(FIT)
    assert assess(problem, [3]).fit is None
    assert solve(problem, objective="size").fit is None
    assert solve(problem, objective="misfit").fit.errors["k"] == pytest.approx((7 / 3) ** 0.5)


def test_a_set_param_reaches_the_objectives_and_outlasts_the_choice_of_one():
    for problem in loads(TWO, {"p": 5}), loads(TWO).with_params({"p": 5}):
        assert assess(problem, [3, 2]).objectives == {"cost": 17, "gain": 18}
        assert solve(problem, objective="gain").shown == {"cost": pytest.approx(23)}


def test_the_cache_keeps_the_model_apart_from_each_of_its_objectives(monkeypatch):
    def values():
        problem = loads(TWO + "# for the cache alone")
        kinds = problem, problem._alone("gain"), problem._alone("cost")
        return [assess(each, [3, 2]).objectives for each in kinds]

    assert values() == [{"cost": 8, "gain": 18}, {"gain": 18}, {"cost": 8}]
    monkeypatch.setattr(Source, "model", lambda *_: pytest.fail("the text was read again"))
    assert values() == [{"cost": 8, "gain": 18}, {"gain": 18}, {"cost": 8}]


def test_a_problem_and_its_front_survive_a_pickle():
    problem = pickle.loads(pickle.dumps(loads(TWO, {"p": 5})))
    assert assess(problem, [3, 2]).objectives == {"cost": 17, "gain": 18}
    alone = pickle.loads(pickle.dumps(problem._alone("gain")))
    assert alone.model.objective_name == "gain"
    result = solve(problem, points=5, max_evaluations=2000)
    assert pickle.loads(pickle.dumps(result)).front == result.front != []


def test_a_held_variable_stays_held_along_the_front_and_for_one_objective():
    problem = hbbo_dsl.fix(loads(TWO), {"n": 2})
    assert {point["variables"]["n"] for point in solve(problem, max_evaluations=2000).front} == {2}
    assert solve(problem, objective="gain").fun == pytest.approx(32)


def test_a_sweep_and_a_grid_need_an_objective():
    problem = loads("param q = 1\n" + TWO.replace("+ n", "+ q*n"))
    for study in (
        lambda **settings: hbbo_dsl.sweep(problem, "q", [1, 2], **settings),
        lambda **settings: hbbo_dsl.sweep_grid(problem, {"p": [1], "q": [1, 2]}, **settings),
    ):
        with pytest.raises(ValueError, match=r"(?s)a sweep needs one objective.*--objective"):
            study()
        assert study(objective="cost", jobs=1).fun.ravel() == pytest.approx([1, 2])


def test_alternatives_are_to_an_answer_for_one_objective():
    problem = loads(TWO)
    with pytest.raises(ValueError, match=r"(?s)alternatives needs one objective.*--objective"):
        hbbo_dsl.alternatives(problem, solve(problem, max_evaluations=100), 1)
    (other,) = hbbo_dsl.alternatives(problem, solve(problem, objective="gain"), 1)
    assert other.result.objectives == {"gain": pytest.approx(32)}


def test_from_sympy_refuses_several_objectives_by_name():
    x = sympy.Symbol("x")
    for several in [x, -x], {"a": x, "b": -x}:
        with pytest.raises(ModelError, match="from_sympy takes one objective"):
            hbbo_dsl.from_sympy(several, {x: (0, 1)})
