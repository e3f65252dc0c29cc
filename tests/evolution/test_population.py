"""The population that hbbo, bbo and sade share."""

import re
from collections import Counter

import numpy as np
import pytest
from searches import prefixed, restore, snapshot, start

import hbbo_core
import hbbo_dsl

every_method = pytest.mark.parametrize("method", ["hbbo", "bbo", "sade"])


@pytest.fixture(scope="module")
def terraces():
    """Feasible, infeasible and undefined points, with many ties among each."""
    return hbbo_dsl.loads(
        "var x in [-1, 9]\nvar y in [0, 9]\nminimize floor(9 * sqrt(x))\nsubject to floor(9 * y) <= 40"
    )


@every_method
@pytest.mark.parametrize("size", [4, 126, 130, 258, 1000, 20_002])
def test_parents_are_in_debs_order_with_their_own_grades(terraces, method, size):
    search = start(terraces, method, options=prefixed(method, population=size, generations=2))
    for _ in range(3):
        search.advance(0)
        state = snapshot(search)
        cost, violation = start(terraces, method).run.grade(state["genes"].reshape(size, -1)[:, :2])
        assert (cost == state["cost"]).all()
        assert (violation == state["violation"]).all()
        assert (np.lexsort([np.where(violation == 0, cost, 0), violation]) == np.arange(size)).all()


def test_sorting_loses_no_point():
    seen = []

    def coarse(x):
        seen.append(x[0])
        return round(x[0], 1)

    options = prefixed("hbbo", population=700, generations=0)
    hbbo_core.minimize(coarse, [(0, 1)], method="hbbo", options=options)
    search = start(hbbo_dsl.loads("var x in [0, 1]\nminimize round(10 * x)"), "hbbo", options=options)
    search.advance()
    stable = sorted(seen, key=lambda x: round(10 * x))
    assert search.arrays()["genes"].reshape(700, -1)[:, 0].tolist() == stable


@pytest.mark.parametrize(
    ("declaration", "values"),
    [
        ("binary", [0, 1]),
        ("integer in [-2, 1]", [-2, -1, 0, 1]),
        ("in [0.1, 0.45] step 0.1", [0.1, 0.2, 0.3, 0.4]),
        ("in {1, 1.001, 1.002, 500}", [1, 1.001, 1.002, 500]),
    ],
)
def test_each_legal_value_has_an_equal_chance(declaration, values):
    problem = hbbo_dsl.loads(f"var x {declaration}\nminimize x")
    search = start(problem, "hbbo", options=prefixed("hbbo", population=10_000, generations=0))
    search.advance()
    shares = {value: count / 10_000 for value, count in Counter(search.arrays()["cost"].tolist()).items()}
    assert shares == pytest.approx(dict.fromkeys(values, 1 / len(values)), abs=0.02)


@every_method
def test_steps_and_catalogues_reach_the_formulas_only_at_legal_values(method):
    problem = hbbo_dsl.loads(
        "var t in [0.5, 2] step 0.25\nvar d in {1, 3, 70}\n"
        "minimize t - d + sqrt(-mod(t, 0.25)) + sqrt(-abs((d - 1) * (d - 3) * (d - 70)))"
    )
    result = hbbo_core.solve(problem, method, max_evaluations=5000)
    assert (result.undefined, result.fun) == (0, -69.5)


@every_method
@pytest.mark.parametrize("bounds", ["", ">= 0", "integer <= 5", "in [-1e308, 1e308]"])
def test_an_endless_box_is_refused_by_name(method, bounds):
    problem = hbbo_dsl.loads(f"var x in [0, 1]\nvar depth {bounds}\nminimize x + depth")
    with pytest.raises(ValueError, match=f"{method} needs a finite box, but depth lies in"):
        hbbo_core.solve(problem, method)


@every_method
def test_an_absurd_population_is_refused_with_the_limit(method):
    with pytest.raises(ValueError, match=re.escape("limit is 10,000,000 numbers, or a population of 20,000")):
        hbbo_core.minimize(sum, [(0, 1)] * 500, method=method, options=prefixed(method, population=10**6))


@every_method
def test_a_generation_that_is_cut_short_keeps_its_parents(terraces, method):
    search = start(terraces, method, max_evaluations=150)
    search.advance(0)
    before = snapshot(search)
    assert search.advance(0)
    assert (search.arrays()["genes"] == before["genes"]).all()


@every_method
@pytest.mark.parametrize(
    ("name", "value"),
    [("size", 10**6), ("size", 5), ("age", -2), ("genes", 99), ("cost", np.nan), ("upper", np.inf)],
)
def test_a_damaged_state_is_refused(terraces, method, name, value):
    search = start(terraces, method)
    search.advance(0)
    state = snapshot(search)
    state[name][0] = value
    with pytest.raises(ValueError, match="population"):
        restore(start(terraces, method), state)


def test_the_instruction_set_can_be_limited(terraces, monkeypatch):
    monkeypatch.setenv("HBBO_INSTRUCTIONS", "baseline")
    assert start(terraces, "sade").population.instructions == "baseline"
    monkeypatch.setenv("HBBO_INSTRUCTIONS", "sse9")
    with pytest.raises(ValueError, match="HBBO_INSTRUCTIONS must be one of baseline, avx2, avx512"):
        start(terraces, "sade")


@pytest.mark.parametrize("method", ["bbo", "sade"])
def test_a_baseline_gets_hbbos_population_and_budget(terraces, method):
    options = prefixed("hbbo", population=30, generations=7)
    search = start(terraces, method, options=options)
    search.advance()
    assert (search.arrays()["size"][0], search.run.evaluations) == (30, 30 + 5 * 15 * 7)
    assert hbbo_core.solve(terraces, method, options={**options, f"{method}.generations": 3}).nfev == 120
