"""Each method's generations, held against the plain transcription."""

import numpy as np
import pytest
from searches import prefixed, start
from transcription import KINDS, Transcription

import hbbo_dsl
from hbbo_core.options import method_options

MODEL = """
var x[i in 1..{n}] in [-i, 2 + i]
minimize sum(i * (x[i] - 2.9)^2 for i in 1..{n})
subject to
  sum(x[i] for i in 1..{n}) <= 0.5 * {n}
  x[1]^2 >= 4
option inequality_tolerance = 0
"""

READINGS = ("second_half_rival", "first_half_donors", "clip")
UNUSUAL = {
    "max_immigration": 0.7,
    "max_emigration": 0.4,
    "max_mutation": 0.5,
    "distribution_index": 2,
    "scale_lower": 0.3,
    "scale_range": 0.6,
    "scale_renewal": 0.6,
    "chaos_control": 3.9,
    "first_radius": 0.2,
    "last_radius": 0.05,
}


def grade(x):
    cost = sum(i * (value - 2.9) ** 2 for i, value in enumerate(x, 1))
    return cost, max(sum(x) - 0.5 * len(x), 0) + max(4 - x[0] ** 2, 0)


@pytest.mark.parametrize(
    ("method", "n", "options"),
    [
        ("hbbo", 5, {"population": 50}),
        ("hbbo", 1, {"population": 4}),
        ("hbbo", 3, {"population": 256}),
        ("hbbo", 13, {"population": 18, **UNUSUAL}),
        *(("hbbo", 5, {"population": 14, name: 1}) for name in READINGS),
        ("hbbo", 3, {"population": 6} | dict.fromkeys(READINGS, 1)),
        *(("hbbo", 5, {"population": 14, "without": name}) for name in (*KINDS, "migration", "adaptation")),
        ("bbo", 13, {"population": 31}),
        ("bbo", 5, {"population": 20, "max_mutation": 0.4, "elites": 3, "max_immigration": 0.6}),
        ("sade", 5, {"population": 21}),
        ("sade", 13, {"population": 12, "strategy": "best", "scale_renewal": 0.5}),
        ("sade", 3, {"population": 20, "strategy": "rand_to_best", "crossover_renewal": 0.5}),
    ],
)
def test_a_generation_is_the_papers(method, n, options):
    stated = prefixed(method, generations=12, **options)
    search = start(hbbo_dsl.loads(MODEL.format(n=n)), method, options=stated)
    search.advance(0)
    for _ in range(12):
        twin = Transcription(search.arrays(), n, grade, method_options(method, stated))
        expected = getattr(twin, method)()
        search.advance(0)
        state = search.arrays()
        genes = state["genes"].reshape(len(expected), -1)[:, :n]
        # The core computes SBX's beta to five digits.
        np.testing.assert_allclose(genes, [heir.x for heir in expected], rtol=0, atol=2e-4)
        assert state["stream"].reshape(4, 8).T.tolist() == twin.stream.state
        for trait in {"scale", "crossover"} & set(state):
            assert state[trait].tolist() == [getattr(heir, trait) for heir in expected]
        if twin.prior:
            np.testing.assert_allclose(state["prior"] / state["prior"].sum(), twin.prior, atol=1e-14)
    assert search.run.stop == "generations"
