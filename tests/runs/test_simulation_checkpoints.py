"""Checkpoints of searches that remember, repeat or forgive their calls, and larger budgets."""

import itertools
import zlib

import numpy as np
import pytest
from api_support import BOX, VESSEL, Recorded, after_steps, bowl, essence, raising_at, rewrite

import hbbo_dsl
from hbbo_core import CheckpointError, minimize, solve


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.checkpoint"


def rough(x):
    return float(f"{bowl(x) + np.sin(9 * x).sum():.5g}")


def fragile(x):
    return rough(x) / bool(x[0] < 2)


class Noisy:
    """Each call at a point has a draw of its own, whatever other calls came between."""

    def __init__(self):
        self.counts = {}

    def __call__(self, x):
        number = next(self.counts.setdefault(x.tobytes(), itertools.count()))
        return bowl(x) + 0.1 * np.random.default_rng([zlib.crc32(x.tobytes()), number]).normal()


KINDS = {
    "rough": (rough, {}),
    "integers": (rough, {"integrality": [True, True, False]}),
    "batch": (rough, {"batch": 10}),
    "fragile": (fragile, {"on_error": "undefined"}),
    "hbbo": (rough, {"method": "hbbo"}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_larger_budget_carries_on_as_if_it_had_been_given_at_once(kind, path):
    function, keywords = KINDS[kind]
    keywords = {"bounds": BOX, "keep_calls": True, **keywords}
    calls, budgets = [], (5, 90, 333, 1200)

    def counted(x):
        calls.append(x)
        return function(x)

    for budget in budgets:
        result = minimize(counted, max_evaluations=budget, checkpoint=path, **keywords)
        paid = len(calls)
        unbroken = minimize(counted, max_evaluations=budget, **keywords)
        del calls[paid:]
        assert essence(result) == essence(unbroken)
        np.testing.assert_array_equal(result.calls.x, unbroken.calls.x)
    assert len(calls) == budgets[-1] + len(budgets) - 1  # each resume checks that it is the same function


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_so_it_does_for_formulas(method, path):
    problem = hbbo_dsl.loads(VESSEL)
    for budget in (10, 700, None):
        result = solve(problem, method, max_evaluations=budget, checkpoint=path)
        assert essence(result) == essence(solve(problem, method, max_evaluations=budget))


def test_a_finished_file_with_no_state_goes_on_from_its_best_point(path):
    first = minimize(rough, BOX, max_evaluations=100, checkpoint=path)
    rewrite(path, lambda document: document["runs"][0].update(state=None, journals={}))
    second = minimize(function := Recorded(rough), BOX, max_evaluations=300, checkpoint=path)
    assert (second.nfev, len(function.points)) == (300, 201)
    assert second.fun <= first.fun


@pytest.mark.parametrize("budgets", [(100, 99), (None, 10**6)])
def test_a_smaller_budget_is_refused(budgets, path):
    minimize(bowl, BOX, max_evaluations=budgets[0], checkpoint=path)
    with pytest.raises(CheckpointError, match="max_evaluations was"):
        minimize(bowl, BOX, max_evaluations=budgets[1], checkpoint=path)


@pytest.mark.parametrize("change", [{"batch": 4}, {"noisy": True}, {"x0": [[0, 0, 0], [1, 1, 2]]}])
def test_another_search_is_refused(change, path):
    keywords = {"bounds": BOX, "x0": [[0, 0, 0], [1, 1, 1]], "max_evaluations": 20, "checkpoint": path}
    minimize(bowl, **keywords)
    with pytest.raises(CheckpointError):
        minimize(bowl, **keywords | change)


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_that_is_stopped_again_and_again_ends_the_same(kind, path):
    function, keywords = KINDS[kind]
    keywords = {"bounds": BOX, "max_evaluations": 1000, **keywords}
    while (
        result := minimize(function, checkpoint=path, callback=after_steps(5), **keywords)
    ).stop == "callback":
        pass
    assert essence(result) == essence(minimize(function, **keywords))


@pytest.mark.parametrize("noisy", [None, True])
def test_so_does_a_noisy_one(noisy, path):
    keywords, function = {"bounds": BOX, "max_evaluations": 600, "noisy": noisy}, Noisy()
    while (
        result := minimize(function, checkpoint=path, callback=after_steps(7), **keywords)
    ).stop == "callback":
        assert result.fun_error is not None
    assert essence(result) == essence(minimize(Noisy(), **keywords))
    larger = minimize(function, checkpoint=path, **keywords | {"max_evaluations": 3000})
    assert larger.nfev == 3000
    assert larger.fun_error < result.fun_error


def test_on_error_may_be_added_after_a_crash(path):
    with pytest.raises(ZeroDivisionError):
        minimize(raising_at(50, ZeroDivisionError()), BOX, checkpoint=path)
    keywords = {"checkpoint": path, "on_error": "undefined", "callback": after_steps(5)}
    result = minimize(raising_at(9, ZeroDivisionError()), BOX, **keywords)
    assert result.failures == result.nfev - 49 - 7  # one of the eight calls checks the function


@pytest.mark.parametrize("keywords", [{}, {"batch": 10}, {"noisy": True}])
@pytest.mark.parametrize("junk", [-7, 1e18, np.nan])
def test_a_damaged_state_is_refused_or_harmless(keywords, junk, path):
    keywords = {"bounds": BOX, "max_evaluations": 500, "checkpoint": path, **keywords}
    minimize(rough, callback=after_steps(12), **keywords)
    sound, names = path.read_bytes(), []
    rewrite(path, lambda document: names.extend(document["runs"][0]["state"]))

    def damage(state, name):
        state[name] = np.full_like(
            state[name], junk if state[name].dtype.kind == "f" or junk == junk else 2**62
        )

    for name in names:
        if name.partition(".")[0] in ("cma", "noise", "replicates", "agenda", "window", "memo", "calls"):
            path.write_bytes(sound)
            rewrite(path, lambda document, name=name: damage(document["runs"][0]["state"], name))
            try:
                minimize(function := Recorded(rough), **keywords)
            except CheckpointError:
                continue
            assert all(np.all((x >= -2) & (x <= 3)) for x in function.points), name
