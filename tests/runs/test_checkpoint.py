import gzip
import os
import shutil
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from api_support import (
    BOX,
    SMALL,
    SMALL_COUNT,
    VESSEL,
    Recorded,
    after_steps,
    bowl,
    essence,
    raising_at,
    rewrite,
    start_python,
    wait_until,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

import hbbo_dsl
from hbbo_core import CheckpointError, minimize, solve
from hbbo_core.runs import bookmark
from hbbo_core.solver import solve_many
from hbbo_core.support.files import claimed, companion

METHODS = ["auto", "hbbo", "bbo", "sade"]
LIMIT = {"type": "ineq", "fun": lambda x: [x[0] - 1, x[1]]}


@pytest.fixture(scope="module")
def vessel():
    return hbbo_dsl.loads(VESSEL)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.checkpoint"


def assert_refused(path, message, search):
    before = path.read_bytes(), path.stat().st_mtime_ns
    with pytest.raises(CheckpointError, match=message):
        search()
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


@pytest.mark.parametrize("name", ["pressure_vessel", "g05"])
@pytest.mark.parametrize("method", METHODS)
def test_runs_resumed_again_and_again_end_as_unbroken_ones(name, method, path):
    problem = hbbo_dsl.load(name)
    keywords = {"method": method, "runs": 2, "max_evaluations": 2500}
    resumes = 0
    while (result := solve(problem, **keywords, checkpoint=path, callback=after_steps(1 + resumes))) and any(
        run.stop == "callback" for run in result.runs
    ):
        resumes += 1
    assert resumes > 1
    assert essence(result) == essence(solve(problem, **keywords))


def test_a_run_cut_short_by_its_time_limit_carries_on(vessel, path):
    keywords = {"method": "hbbo", "options": {"hbbo.generations": 3000}}
    attempts = (solve(vessel, **keywords, checkpoint=path, time_limit=0.003) for _ in range(5000))
    assert next(attempts).stop == "time_limit"
    resumed = next(attempt for attempt in attempts if attempt.stop != "time_limit")
    assert essence(resumed) == essence(solve(vessel, **keywords))


def test_a_finished_search_is_read_and_not_repeated(vessel, path):
    first, saved = solve(vessel, runs=3, checkpoint=path), path.stat().st_mtime_ns
    again = solve(vessel, runs=3, checkpoint=path, callback=pytest.fail)
    assert again.to_dict() == first.to_dict()
    assert path.stat().st_mtime_ns == saved


def test_many_problems_share_a_checkpoint(vessel, path):
    problems = [vessel.with_params({"volume": volume}) for volume in (5, 20)]
    first = solve_many(problems, **SMALL, checkpoint=path)
    assert [each.to_dict() for each in solve_many(problems, **SMALL, checkpoint=path)] == [
        each.to_dict() for each in first
    ]
    assert_refused(path, "another problem", lambda: solve_many(problems[::-1], **SMALL, checkpoint=path))


@pytest.mark.parametrize("workers", [None, map])
@pytest.mark.parametrize("method", ["auto", "hbbo"])
@pytest.mark.parametrize("snapshot_seconds", [0, 1e9])
def test_no_call_is_paid_for_twice(path, method, workers, snapshot_seconds, monkeypatch):
    monkeypatch.setattr(bookmark, "SECONDS_BETWEEN_SNAPSHOTS", snapshot_seconds)
    monkeypatch.setattr(bookmark, "SHARE_OF_TIME", 1e9)
    keywords = {"constraints": LIMIT, "method": method, "max_evaluations": 330}
    calls = 0
    for failing_call, error in [(7, KeyboardInterrupt()), (2, OSError()), (41, OSError()), (0, None)]:
        objective = raising_at(failing_call, error)
        try:
            result = minimize(objective, BOX, **keywords, workers=workers, checkpoint=path)
        except OSError:
            assert failing_call
        calls += len(objective.points)
    unbroken = minimize(bowl, BOX, **keywords)
    assert essence(result)[1] == essence(unbroken)[1]
    assert calls == unbroken.nfev + 3  # each resume makes one call, to recognise the function


def test_calls_of_jac_are_replayed_too(path):
    slopes = Recorded(rosen_der)
    unbroken = minimize(rosen, BOX, jac=slopes, max_evaluations=200)
    expected, slopes = len(slopes.points), Recorded(rosen_der)
    for objective in (raising_at(60, KeyboardInterrupt(), rosen), rosen):
        result = minimize(objective, BOX, jac=slopes, max_evaluations=200, checkpoint=path)
    assert essence(result)[1] == essence(unbroken)[1]
    assert len(slopes.points) == expected > 0


SCRIPT = """
    import sys, time, hbbo_core, hbbo_core.runs.bookmark as bookmark, hbbo_core.runs.checkpoint as checkpoint
    from api_support import BOX, bowl

    checkpoint.SECONDS_BETWEEN_SAVES = float(sys.argv[3])
    bookmark.SHARE_OF_TIME = 1e9

    def slow(x):
        print(flush=True)
        time.sleep(0.004)
        return bowl(x) + abs(x[0] * x[1])

    path, method = sys.argv[1:3]
    print(hbbo_core.minimize(slow, BOX, method=method, runs=2, max_evaluations=150, checkpoint=path).stop)
"""


def finish(path, method):
    objective = Recorded(lambda x: bowl(x) + abs(x[0] * x[1]))
    return minimize(objective, BOX, method=method, runs=2, max_evaluations=150, checkpoint=path), len(
        objective.points
    )


def signalled(path, method, calls, number, seconds_between_saves):
    with start_python(SCRIPT, path, method, seconds_between_saves) as process:
        for _ in range(calls):
            assert process.stdout.readline() == "\n"
        process.send_signal(number)
        return process.stdout.read().strip(), process.wait()


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_sigkill_at_several_moments_changes_nothing(path, method):
    for calls in (1, 30, 55, 100):
        assert signalled(path, method, calls, signal.SIGKILL, 0)[1] == -signal.SIGKILL
    (resumed, calls), (unbroken, all_calls) = finish(path, method), finish(None, method)
    assert essence(resumed) == essence(unbroken)
    assert calls < all_calls - 100


@pytest.mark.parametrize(
    ("number", "ending"), [(signal.SIGINT, ("interrupted", 0)), (signal.SIGTERM, ("", -15))]
)
def test_a_signal_saves_every_finished_call(path, number, ending):
    assert signalled(path, "hbbo", 20, number, 1e9) == ending
    (resumed, calls), (unbroken, all_calls) = finish(path, "hbbo"), finish(None, "hbbo")
    assert essence(resumed) == essence(unbroken)
    assert calls <= all_calls - 19 + 1
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_sigkill_of_threads_on_formulas_changes_nothing(path):
    script = """
        import sys, hbbo_core, hbbo_dsl
        from hbbo_core.runs import bookmark, checkpoint
        checkpoint.SECONDS_BETWEEN_SAVES, bookmark.SHARE_OF_TIME = 0, 1e9
        hbbo_core.solve(hbbo_dsl.load("g07"), "hbbo", runs=20, jobs=2, checkpoint=sys.argv[1])
    """
    unbroken = solve(hbbo_dsl.load("g07"), "hbbo", runs=20)

    def has_finished(runs):
        return path.exists() and path.read_bytes().count(b'"stop": "generations"') >= runs

    for finished in (1, 4):
        with start_python(script, path) as process:
            wait_until(partial(has_finished, finished))
            process.kill()
    assert essence(solve(hbbo_dsl.load("g07"), "hbbo", runs=20, checkpoint=path)) == essence(unbroken)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"seed": 1}, "seed was '0', not '1'"),
        ({"runs": 2}, "runs was"),
        ({"method": "sade"}, "method was 'hbbo'"),
        ({"max_evaluations": 99}, "max_evaluations was"),
        ({"target": 30}, "target was"),
        ({"options": {**SMALL["options"], "hbbo.population": 10}}, "population was '8'"),
        ({"options": {**SMALL["options"], "inequality_tolerance": 0.1}}, "inequality_tolerance was"),
    ],
)
def test_other_settings_are_refused(vessel, path, changed, message):
    solve(vessel, **SMALL, checkpoint=path, callback=after_steps(3))
    assert_refused(path, message, lambda: solve(vessel, **{**SMALL, **changed}, checkpoint=path))


@pytest.mark.parametrize(
    ("old", "new"),
    [("= 10", "= 11"), ("5]", "6]"), ("minimize", "maximize"), ("2*pi", "2.001*pi"), ("+", "-")],
)
def test_another_problem_is_refused(vessel, path, old, new):
    solve(vessel, **SMALL, checkpoint=path)
    other = hbbo_dsl.loads(VESSEL.replace(old, new))
    assert_refused(path, "is from another problem", lambda: solve(other, **SMALL, checkpoint=path))


def test_a_change_that_shows_only_near_the_answer_is_refused(path):
    text = "var x in [0, 1]\nminimize (x - 0.3)^2"
    solve(hbbo_dsl.loads(text), "hbbo", checkpoint=path)
    other = hbbo_dsl.loads(text + " + (1 if abs(x - 0.3) < 1e-6 else 0)")
    assert_refused(path, "other values", lambda: solve(other, "hbbo", checkpoint=path))


def test_comments_and_names_may_change(vessel, path):
    first = solve(vessel, **SMALL, checkpoint=path)
    renamed = hbbo_dsl.loads("# a can\n" + VESSEL.replace("radius", "r"))
    assert solve(renamed, **SMALL, checkpoint=path).seconds == first.seconds


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_another_function_is_refused(path, method):
    def search(weight):
        def objective(x):
            return 1e10 if x[0] > 0.5 else weight * float(x @ x)

        return minimize(
            objective, [(-1, 1)] * 2, x0=[0, 0], method=method, max_evaluations=99, checkpoint=path
        )

    search(1)
    assert_refused(path, "its functions have other values", lambda: search(2))


def test_a_noisy_function_can_resume(path):
    noise = np.random.default_rng(0)
    minimize(
        raising_at(50, KeyboardInterrupt(), lambda x: bowl(x) + noise.random()), BOX, **SMALL, checkpoint=path
    )
    objective = Recorded(lambda x: bowl(x) + noise.random())
    minimize(objective, BOX, **SMALL, checkpoint=path)
    assert len(objective.points) == SMALL_COUNT - 49 + 2


@pytest.fixture(scope="module")
def halfway(vessel, tmp_path_factory):
    path = tmp_path_factory.mktemp("halfway") / "saved"
    solve(vessel, **SMALL, checkpoint=path, callback=after_steps(5))
    return path


@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7), truncate=st.booleans())
def test_any_flipped_bit_or_lost_tail_is_refused(vessel, halfway, place, bit, truncate):
    data, path = bytearray(halfway.read_bytes()), halfway.with_name("damaged")
    index = int(place * len(data))
    data[index] ^= 1 << bit
    path.write_bytes(data[:index] if truncate else data)
    assert_refused(path, "was left as it is", lambda: solve(vessel, **SMALL, checkpoint=path))


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document.pop("runs"),
        lambda document: document["runs"].append(None),
        lambda document: document["runs"][0]["outcome"].update(x=np.array([9.0, 9.0])),
        lambda document: document["runs"][0]["outcome"].update(runaway=[2]),
        lambda document: document["runs"][0]["outcome"].update(evaluations="many"),
        lambda document: document["runs"][0]["state"].update(tally=-document["runs"][0]["state"]["tally"]),
        lambda document: document["runs"][0]["state"].update(best_x=np.array([np.nan, 1.0])),
        lambda document: document["runs"][0]["state"].update(best_x=np.array([9.0, 9.0])),
        lambda document: (state := document["runs"][0]["state"]).update(
            best_values=state["best_values"] * np.nan
        ),
    ],
)
def test_impossible_content_is_refused_despite_its_checksum(vessel, halfway, path, change):
    shutil.copy(halfway, path)
    rewrite(path, change)
    assert_refused(path, "is damaged", lambda: solve(vessel, **SMALL, checkpoint=path))


@pytest.mark.parametrize(
    ("content", "message"),
    [(VESSEL, "is not an hbbo checkpoint"), ("hbbo checkpoint 2\n", "a later release")],
)
def test_other_files_are_refused(vessel, path, content, message):
    path.write_text(content)
    assert_refused(path, message, lambda: solve(vessel, checkpoint=path))


def test_a_path_that_cannot_be_used_is_reported_before_the_search(vessel, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in [
        ("missing/saved", "cannot write"),
        (".", "not an ordinary"),
        ("pipe", "not an ordinary"),
    ]:
        with pytest.raises(CheckpointError, match=message):
            solve(vessel, checkpoint=tmp_path / name, callback=pytest.fail)


def test_a_failed_save_does_not_lose_the_answer(vessel, tmp_path):
    folder = tmp_path / "vanishing"
    folder.mkdir()
    with pytest.warns(UserWarning, match="cannot write the checkpoint"):
        result = solve(
            vessel, **SMALL, checkpoint=folder / "saved", callback=lambda _: shutil.rmtree(folder, True)
        )
    assert essence(result) == essence(solve(vessel, **SMALL))


def test_a_second_search_is_refused_until_the_first_has_ended(vessel, path):
    script = """
        import sys, hbbo_core, hbbo_dsl
        from api_support import SMALL, VESSEL
        wait = lambda _: print(flush=True) or __import__("time").sleep(100)
        hbbo_core.solve(hbbo_dsl.loads(VESSEL), **SMALL, checkpoint=sys.argv[1], callback=wait)
    """
    (link := path.with_name("link")).symlink_to(path)
    with start_python(script, path) as first:
        first.stdout.readline()
        for name in (path, link):
            assert_refused(path, "in use by another search", partial(solve, vessel, **SMALL, checkpoint=name))
        first.kill()

    def start_another(_):
        assert_refused(path, "in use by another search", lambda: solve(vessel, **SMALL, checkpoint=path))

    assert solve(vessel, **SMALL, checkpoint=path, callback=start_another).stop == "generations"
    assert {*path.parent.iterdir()} == {path, link}


def test_a_finished_search_can_be_read_by_many_at_once(vessel, path):
    first = solve(vessel, checkpoint=path)
    with claimed(companion(path, "lock")):
        assert solve(vessel, checkpoint=path).to_dict() == first.to_dict()


def test_what_an_earlier_release_did_not_write_has_its_default(vessel, path):
    def forget(document):
        del document["settings"]["target"], document["settings"]["max_mutation"]
        del document["runs"][0]["state_number"], document["runs"][0]["outcome"]["runaway"]

    solve(vessel, **SMALL, checkpoint=path, callback=after_steps(3))
    rewrite(path, forget)
    assert_refused(path, "target was 'None'", lambda: solve(vessel, **SMALL, target=1, checkpoint=path))
    assert essence(solve(vessel, **SMALL, checkpoint=path)) == essence(solve(vessel, **SMALL))


def test_a_file_in_format_1_still_resumes(vessel, path):
    """The file holds one finished run and one that is halfway. It must never be made again."""
    path.write_bytes(gzip.decompress((Path(__file__).parent / "format_1.checkpoint.gz").read_bytes()))
    steps = []
    result = solve(vessel, **SMALL, runs=2, checkpoint=path, callback=lambda so_far: steps.append(so_far.nit))
    assert steps == [6, 7, 8, 9, 10]
    assert [run.fun for run in result.runs] == pytest.approx(
        [run.fun for run in solve(vessel, **SMALL, runs=2).runs]
    )
