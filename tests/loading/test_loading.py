import pickle

import numpy as np
import pytest
import sympy as sp

import hbbo_core
import hbbo_dsl
from hbbo_dsl import ModelError
from hbbo_dsl.loading import source

MODEL = """
param n = 2
param top = 10
param centre = [1, 2, 3]
var x[1..n] in [0, top]
var unused in [0, 1]
minimize sum((x[i] - centre[i])^2 for i in 1..n)
best 0
option hbbo.population = 20
"""


def objective(problem):
    return problem._functions.evaluator()([[0] * len(problem.variables)])[0, 0]


def test_a_file_gives_its_name_to_the_title_and_the_warnings(tmp_path):
    for name in ("first", "é second"):  # the second is a hit in the cache
        path = tmp_path / f"{name}.hbp"
        path.write_text(MODEL)
        problem = hbbo_dsl.load(path)
        assert isinstance(problem, hbbo_core.Problem)
        assert (problem.title, problem.best) == (name, 0)
        assert [warning.file for warning in problem.warnings] == [str(path)]


def test_a_file_comes_before_a_shipped_problem_and_a_folder_after(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spring").write_text(MODEL)
    (tmp_path / "welded_beam").mkdir()
    assert hbbo_dsl.load("spring").best == 0
    assert hbbo_dsl.load("welded_beam").best == pytest.approx(1.724852309)


def test_paths_that_hold_no_model(tmp_path, monkeypatch):
    (tmp_path / "tank.hbp").write_text(MODEL)
    with pytest.raises(FileNotFoundError, match="did you mean 'welded_beam'"):
        hbbo_dsl.load("welded-beam.hbp")
    with pytest.raises(FileNotFoundError, match=r"did you mean '.*tank\.hbp'"):
        hbbo_dsl.load(tmp_path / "tank")
    with pytest.raises(ModelError, match="folder"):
        hbbo_dsl.load(tmp_path)
    with pytest.raises(TypeError, match="load takes a path"):
        hbbo_dsl.loads(tmp_path / "tank.hbp")
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(ModelError, match="limit of 1 MB"):
        hbbo_dsl.load("/dev/zero")


def test_params_are_copied_both_ways():
    centre = np.array([3.0, 4.0, 5.0])
    problem = hbbo_dsl.loads(MODEL, {"centre": centre})
    centre[:] = problem.params["centre"][:] = 0
    assert problem.params["centre"].tolist() == [3, 4, 5]
    assert objective(problem.with_params({"n": 3})) == 50
    assert (problem.params["top"], problem.best) == (10, None)


def test_with_params_keeps_the_machine_code_and_the_options():
    problem = hbbo_dsl.loads(MODEL, options={"equality_tolerance": "1e-3"})
    moved = problem.with_params({"top": 4, "centre": [2, 2, 2]})
    assert moved._functions.kernel == problem._functions.kernel
    assert (objective(problem), objective(moved), moved.variables[0].upper) == (5, 8, 4)
    assert moved.model.params[1].values == (4,)
    larger = moved.with_params({"n": 3})
    assert (objective(larger), larger.variables[2].upper) == (12, 4)
    assert larger.options == {"hbbo.population": 20, "equality_tolerance": 1e-3}


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"top": -1}, "bound"),
        ({"tpo": 1}, "did you mean 'top'"),
        ({"top": None}, "top"),
        ({"n": 4}, "index"),
        ({"top[1]": 1}, "'top' is one number"),
    ],
)
def test_faulty_params_are_reported_even_after_a_hit(params, cause):
    problem = hbbo_dsl.loads(MODEL)
    with pytest.raises(ModelError, match=cause):
        hbbo_dsl.loads(MODEL, params)
    with pytest.raises(ModelError, match=cause):
        problem.with_params(params)


def test_a_misspelt_option():
    with pytest.raises(ModelError, match=r"<options>.*did you mean 'hbbo\.population'"):
        hbbo_dsl.loads(MODEL, options={"hbbo.populaton": 5})


def test_from_sympy():
    x, y, r = sp.symbols("x y r")
    disc = (relation for relation in [x**2 + y**2 <= r**2])
    problem = hbbo_dsl.from_sympy(x + y, {x: (0, 9), y: (0, 9)}, disc, sense="maximize", params={r: 1})
    wider = pickle.loads(pickle.dumps(problem.with_params({"r": 2})))
    result = hbbo_core.solve(wider, method="hbbo")
    assert (result.evaluator, result.fun) == ("native", pytest.approx(8**0.5))
    assert (len(wider.model.constraints), wider.model.params[0].values) == (1, (2,))
    with pytest.raises(ModelError, match="unknown param 'q'"):
        problem.with_params({"q": 2})


def test_the_public_names():
    assert all(callable(getattr(hbbo_dsl, name)) for name in dir(hbbo_dsl))
    assert {"ModelError", "load", "loads"} <= set(dir(hbbo_dsl))
    assert not hasattr(hbbo_dsl, "flatten")
