"""Checkpoints in mid-proof, and proofs that go on from a finished search."""

import numpy as np
import pytest
from mixed_integer import generators, holdings, low_autocorrelation, one_machine
from searches import restore, snapshot, start

from hbbo_core import solve
from hbbo_core.runs import archive
from hbbo_dsl import load, loads

pytestmark = [pytest.mark.usefixtures("no_compiler"), pytest.mark.filterwarnings("error")]

WAVES = "var x[1..4] in [-4, 5]; minimize sum(sin(x[i]*x[i + 1])*x[i] + x[i]/9 for i in 1..3)"


def course(result):
    return result.fun, result.bound, result.nodes, result.nfev, result.stop


def test_a_proof_that_is_stopped_again_and_again_ends_as_a_whole_one_does(tmp_path):
    problem, path = load("g10"), tmp_path / "saved"
    whole, attempts = solve(problem, prove=True), []
    while not (attempts and attempts[-1].stop == "converged"):
        steps = iter(range(25))
        attempts.append(
            solve(problem, prove=True, checkpoint=path, callback=lambda _, s=steps: next(s) == 24)
        )
    assert any(0 < attempt.nodes < whole.nodes for attempt in attempts)
    assert course(attempts[-1]) == course(whole)


def test_a_finished_search_is_proved_on_request_and_then_stays_so(tmp_path):
    problem, path = loads(WAVES), tmp_path / "saved"
    searched = solve(problem, prove=False, checkpoint=path)
    proved = solve(problem, prove=True, checkpoint=path)
    assert (searched.proved, proved.proved) == (False, True)
    assert proved.nfev > searched.nfev
    assert proved.seconds > searched.seconds
    assert course(solve(problem, checkpoint=path)) == course(proved)


def test_a_proof_to_one_gap_is_none_to_a_narrower_one(tmp_path):
    problem, path = load("g10"), tmp_path / "saved"
    rough = solve(problem, prove=True, gap=0.01, checkpoint=path)
    assert (rough.proved, solve(problem, checkpoint=path).proved) == (True, False)
    fine = solve(problem, prove=True, gap=1e-6, checkpoint=path)
    assert fine.proved
    assert rough.bound < problem.best * (1 - 1.01e-6) < fine.bound < problem.best


def test_nodes_about_other_columns_are_left_out(tmp_path):
    problem, path = load("g10"), tmp_path / "saved"
    steps = iter(range(99))
    assert solve(problem, prove=True, checkpoint=path, callback=lambda _: next(steps) == 30).nodes > 1
    document = archive.decode(path.read_bytes())
    saved = document["runs"][0]["proof"]
    saved.update(layout=saved["layout"] + 1, heap=saved["heap"][:0], stack=saved["stack"][:0])
    path.write_bytes(archive.encode(document))
    result = solve(problem, prove=True, checkpoint=path)
    assert result.proved
    assert result.nodes > solve(problem, prove=True).nodes / 2


@pytest.mark.parametrize("model", [generators, low_autocorrelation])
def test_a_mixed_integer_run_that_is_stopped_again_and_again_ends_as_a_whole_one_does(tmp_path, model):
    problem, path, options = loads(model()[0]), tmp_path / "saved", {"effort": 0.1}
    whole, attempts, saved = solve(problem, **options), [], set()
    while not attempts or attempts[-1].stop == "callback":
        steps = iter(range(8))
        attempts.append(solve(problem, checkpoint=path, callback=lambda _, s=steps: next(s) == 7, **options))
        saved |= set(archive.decode(path.read_bytes())["runs"][0]["proof"] or ())
    assert {"master.claim", "walk.freedoms"} <= saved
    assert course(attempts[-1]) == course(whole)


@pytest.mark.parametrize("model", [one_machine, holdings])
def test_each_step_depends_on_nothing_but_the_saved_state(model):
    problem = loads(model()[0])
    search = start(problem, "auto", prove=True)
    while search.run.stop is None:
        twin = start(problem, "auto", prove=True)
        restore(twin, snapshot(search))
        twin.restore_proof(search.proof_state() or {})
        assert (twin.advance(0), twin.run.work) == (search.advance(0), search.run.work)
        assert np.array_equal(*(each.arrays()["champion.numbers"] for each in (twin, search)))
