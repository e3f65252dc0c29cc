"""The paper's problems, against pygmo's own coding of G01 to G12 and against published optima."""

import numpy as np
import pytest
from reading import PROBLEMS, flat, outputs

PAPER = {  # population, generations, and the equality tolerance if it has equalities
    "g01": (100, 200, None),
    "g02": (200, 150, None),
    "g03": (100, 600, 1e-3),
    "g04": (100, 150, None),
    "g05": (100, 1500, 1e-3),
    "g06": (100, 200, None),
    "g07": (150, 334, None),
    "g08": (100, 40, None),
    "g09": (100, 300, None),
    "g10": (100, 550, None),
    "g11": (100, 300, 1e-4),
    "g12": (100, 50, None),
    "welded_beam": (50, 200, None),
    "spring": (50, 350, None),
    "speed_reducer": (100, 100, None),
    "three_bar_truss": (50, 60, None),
}
DESIGNS = {  # the optimum, and how many constraints are active there
    "welded_beam": ([0.20572964, 3.47048867, 9.03662391, 0.20572964], 4),
    "spring": ([0.05168906, 0.35671774, 11.288966], 2),
    "speed_reducer": ([3.5, 0.7, 17, 7.3, 7.8, 3.35021467, 5.28668323], 3),
    "three_bar_truss": ([0.78867513, 0.40824829], 1),
}


def shipped(name):
    return flat((PROBLEMS / f"{name}.hbp").read_bytes())


@pytest.mark.parametrize("name", PAPER)
def test_the_file_has_the_papers_settings(name):
    model = shipped(name)
    population, generations, tolerance = PAPER[name]
    stated = {"inequality_tolerance": 0, "hbbo.population": population, "hbbo.generations": generations}
    assert model.options == stated | ({"equality_tolerance": tolerance} if tolerance else {})
    assert not model.warnings


@pytest.mark.parametrize("number", range(1, 13))
def test_the_formulas_agree_with_pygmo(number):
    pygmo = pytest.importorskip("pygmo")
    model, theirs = shipped(f"g{number:02}"), pygmo.problem(pygmo.cec2006(number))
    box = np.array([(variable.lower, variable.upper) for variable in model.variables]).T
    np.testing.assert_allclose(box, theirs.get_bounds(), atol=1e-4)  # pygmo keeps G08 off its pole
    for point in np.random.default_rng(number).uniform(*box, size=(40, box.shape[1])):
        objective, *bodies = outputs(model, point)
        pairs = list(zip(model.constraints, bodies, strict=True))
        misses = [abs(body - c.lower) for c, body in pairs if c.lower == c.upper]
        excesses = [max(c.lower - body, body - c.upper) for c, body in pairs if c.lower < c.upper]
        expected = theirs.fitness(point)
        expected[1 : 1 + len(misses)] = abs(expected[1 : 1 + len(misses)])
        ours = [-objective if model.sense == "maximize" else objective, *misses, *excesses]
        np.testing.assert_allclose(ours, expected, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_published_design_gives_the_best_value(name):
    model, (point, active) = shipped(name), DESIGNS[name]
    objective, *bodies = outputs(model, point)
    slacks = [
        min(body - c.lower, c.upper - body) / max(abs(body), 1)
        for c, body in zip(model.constraints, bodies, strict=True)
    ]
    assert objective == pytest.approx(model.best, rel=1e-7)
    assert min(slacks) > -1e-6
    assert sum(slack < 1e-6 for slack in slacks) == active
