"""A resumed run keeps what it had, and gets on."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from api_support import BOX, SMALL, Recorded, after_steps, bowl, essence, raising_at, rewrite

import hbbo_dsl
from hbbo_core import minimize, solve
from hbbo_core.runs import archive, bookmark

ENDLESS = {"method": "hbbo", "options": {"hbbo.generations": 10**9}}
CHANGES = {
    "number": lambda document: document["runs"][0].update(state_number=0),
    "arrays": lambda document: document["runs"][0]["state"].update(novelty=np.zeros(3)),
}


@pytest.fixture(scope="module")
def problem():
    return hbbo_dsl.load("g02")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.checkpoint"


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
@pytest.mark.parametrize("method", ["auto", "hbbo", "bbo", "sade"])
def test_without_its_state_a_run_keeps_its_counts_history_and_cap(problem, path, method, change):
    keywords = {"method": method, "max_evaluations": 20_000, "checkpoint": path}
    first = solve(problem, **keywords, callback=after_steps(12))
    rewrite(path, change)
    with pytest.warns(UserWarning, match="from another release"):
        second = solve(problem, **keywords, callback=after_steps(1))
    assert second.nfev > first.nfev
    assert (second.njev, second.nit, second.seconds) >= (first.njev, first.nit, first.seconds)
    assert second.history[: len(first.history) - 1].tolist() == first.history[:-1].tolist()
    last = solve(problem, **keywords)  # with no more warnings
    assert (last.nfev, last.stop) == (20_000, "max_evaluations")
    assert [each._best.rank(problem.sense) for each in (last, second, first)] == sorted(
        each._best.rank(problem.sense) for each in (last, second, first)
    )


@pytest.mark.filterwarnings("ignore:.*from another release")
@pytest.mark.parametrize("method", ["auto", "hbbo", "sade"])
def test_without_its_state_a_method_sets_out_from_the_best_point(path, method):
    first = minimize(bowl, BOX, method=method, checkpoint=path, callback=after_steps(2))
    rewrite(path, CHANGES["number"])
    minimize(objective := Recorded(bowl), BOX, method=method, checkpoint=path, callback=after_steps(1))
    assert objective.points[1] == pytest.approx(first.x)  # after the call that recognises the function


@pytest.mark.filterwarnings("ignore:.*from another release")
def test_without_its_state_hbbo_makes_only_the_generations_that_are_left(path):
    minimize(bowl, BOX, **SMALL, checkpoint=path, callback=after_steps(7))
    rewrite(path, CHANGES["number"])
    assert minimize(bowl, BOX, **SMALL, checkpoint=path).nit == 10


@pytest.mark.filterwarnings("ignore:.*from another release")
@pytest.mark.parametrize("was_killed", [False, True])
def test_without_its_state_the_calls_since_a_snapshot_still_count(path, was_killed):
    keywords = {"method": "hbbo", "max_evaluations": 500, "checkpoint": path}
    minimize(bowl, BOX, **keywords, callback=after_steps(1))
    at_snapshot = archive.decode(path.read_bytes())["runs"][0]["outcome"]
    minimize(first := raising_at(152, KeyboardInterrupt()), BOX, **keywords)
    rewrite(path, CHANGES["number"])
    if was_killed:  # which leaves the journal ahead of the outcome
        rewrite(path, lambda document: document["runs"][0].update(outcome=at_snapshot))
    result = minimize(second := Recorded(bowl), BOX, **keywords)
    assert (result.nfev, len(second.points)) == (500, 500 - 100 - 150 + 1)
    assert result.fun == min(first.values + second.values)


def test_an_attempt_that_stops_short_of_the_last_loses_nothing(problem, path, monkeypatch):
    monkeypatch.setattr(bookmark, "SECONDS_BETWEEN_SNAPSHOTS", 1e9)
    first = solve(problem, **ENDLESS, checkpoint=path, time_limit=0.1)
    for _ in range(2):
        again = solve(problem, **ENDLESS, checkpoint=path, callback=after_steps(1))
        assert (again.fun, again.nfev, again.stop) == (first.fun, first.nfev, "callback")
        assert again.history.tolist() == first.history.tolist()


def test_runs_that_are_not_reached_again_are_still_reported(problem, path):
    def interrupt(_):
        raise KeyboardInterrupt

    first = solve(problem, **ENDLESS, runs=3, checkpoint=path, callback=lambda so_far: so_far.nit == 5)
    again = solve(problem, **ENDLESS, runs=3, jobs=1, checkpoint=path, callback=interrupt)
    assert [run.fun for run in again.runs[1:]] == [run.fun for run in first.runs[1:]]
    assert again.stop == "interrupted"


def test_a_time_limit_too_short_for_a_step_is_told(problem, path):
    solve(problem, **ENDLESS, checkpoint=path, callback=after_steps(2))
    with pytest.warns(UserWarning, match="too short for the search's next step"):
        solve(problem, **ENDLESS, checkpoint=path, time_limit=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_function_advances_by_its_calls_within_a_step(path):
    def slow(x):
        time.sleep(0.1)
        return bowl(x)

    counts = [minimize(slow, BOX, method="hbbo", checkpoint=path, time_limit=0.1).nfev for _ in range(3)]
    assert all(before < after for before, after in pairwise(counts))


@pytest.mark.filterwarnings("ignore:.*too short")
def test_runs_on_an_executor_carry_on_too(problem, path):
    keywords = {"method": "hbbo", "runs": 2, "options": {"hbbo.generations": 3000}}
    with ThreadPoolExecutor(2) as pool:
        attempts = (
            solve(problem, **keywords, checkpoint=path, workers=pool, time_limit=0.01) for _ in range(999)
        )
        assert next(attempts).stop == "time_limit"
        last = next(each for each in attempts if all(run.stop == "generations" for run in each.runs))
    assert essence(last) == essence(solve(problem, **keywords))
