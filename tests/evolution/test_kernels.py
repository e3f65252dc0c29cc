"""The steps that differ with the instruction set or the width of a row, held against obvious code."""

import math

import numpy as np
import pytest
from searches import prefixed, snapshot, start

import hbbo_core
import hbbo_dsl

PATHS = ["baseline", "avx2", "avx512"]
KEYS = {
    "spread": lambda random, size: random.normal(size=size) * 10.0 ** random.integers(-300, 300, size),
    "last digits": lambda random, size: 1 + random.integers(0, 40, size) * 2.0**-52,
    "far from the first": lambda random, size: np.array([-1e20, *random.random(size - 1)]),
    "zeros": lambda random, size: random.choice([0.0, -0.0, 5e-324, -5e-324], size),
    "overflowing gaps": lambda random, size: random.choice([-1.7e308, -1e308, 1e308, 1.7e308], size),
    "some undefined": lambda random, size: random.choice([math.nan, 1.0, 2.0], size),
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("kind", KEYS)
def test_the_sort_is_exact_and_stable(monkeypatch, path, kind):
    monkeypatch.setenv("HBBO_INSTRUCTIONS", path)
    for size in (4, 32, 34, 64, 66, 128, 130, 300):
        keys = KEYS[kind](np.random.default_rng(size), size)
        seen = {}

        def in_turn(x, keys=keys, seen=seen):
            return keys[seen.setdefault(x[0], len(seen))]

        options = prefixed("hbbo", population=size, generations=0)
        result = hbbo_core.minimize(in_turn, [(0, 1)], method="hbbo", options=options)
        assert [seen[x] for (x,) in result.population] == np.argsort(keys, kind="stable").tolist()


@pytest.mark.parametrize("n", [2, 4, 7, 10, 13, 20, 21])
@pytest.mark.parametrize(
    "options",
    [{}, {"clip": 1}, {"scale_lower": 0, "scale_range": 0}],  # the last makes NaN genes, of 0 * inf
)
def test_every_path_keeps_the_same_points_in_the_box(monkeypatch, n, options):
    problem = hbbo_dsl.loads(
        f"var x[1..{n}] in [-8e307, 8e307]\nminimize -sum(abs(x[i]) / 100 for i in 1..{n})"
    )
    states = []
    for path in PATHS:
        monkeypatch.setenv("HBBO_INSTRUCTIONS", path)
        search = start(problem, "hbbo", options=prefixed("hbbo", population=54, generations=20, **options))
        search.advance()
        assert search.run.undefined == 0
        assert (abs(search.parents()) <= 8e307).all()
        states.append({name: array.tobytes() for name, array in snapshot(search).items()})
    assert states[0] == states[1] == states[2]
