"""Fronts in several runs, and through checkpoints."""

import numpy as np
import pytest
from api_support import Recorded, after_steps, essence, raising_at, rewrite
from front_support import BOWLS, benchmark, checked_values

import hbbo_dsl
from hbbo_core import CheckpointError, minimize, solve


@pytest.fixture
def path(tmp_path):
    return tmp_path / "front.checkpoint"


def test_threads_change_no_front_and_a_runs_seed_repeats_it():
    problem = benchmark("kursawe")
    result = solve(problem, runs=2, jobs=2, points=20)
    assert essence(result) == essence(solve(problem, runs=2, jobs=1, points=20))
    assert solve(problem, seed=result.runs[1].seed, points=20).front == result.runs[1].front


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("kursawe", {}),
        ("dtlz5", {"points": 20}),
        ("few_assets", {"max_evaluations": 40000}),
        ("kursawe", {"method": "hbbo", "max_evaluations": 6000}),
    ],
)
def test_a_search_resumed_again_and_again_ends_as_an_unbroken_one(name, keywords, path):
    problem, resumes = benchmark(name), 0
    while (result := solve(problem, **keywords, checkpoint=path, callback=after_steps(2))).stop == "callback":
        resumes += 1
    assert resumes > 2
    assert essence(result) == essence(solve(problem, **keywords))
    assert essence(result) == essence(solve(problem, **keywords, checkpoint=path, callback=pytest.fail))


@pytest.mark.filterwarnings("ignore:the time limit is too short")
def test_a_run_cut_short_in_the_middle_of_a_step_carries_on(path):
    problem = benchmark("zdt4")
    attempts = (solve(problem, checkpoint=path, time_limit=0.003 * 2**n) for n in range(15))
    assert next(attempts).stop == "time_limit"
    resumed = next(attempt for attempt in attempts if attempt.stop != "time_limit")
    checked_values(problem, resumed)
    assert resumed.front == solve(problem).front


def test_no_call_is_paid_for_twice_after_an_exception(path):
    def pair(x):
        return x[0] ** 2, (x[0] - 1) ** 2

    keywords = {"bounds": [(-2, 3)], "objectives": 2, "points": 10}
    with pytest.raises(TimeoutError) as caught:
        minimize(raising_at(600, TimeoutError(), pair), **keywords, checkpoint=path)
    assert caught.value.partial_result.front
    resumed = minimize(function := Recorded(pair), **keywords, checkpoint=path)
    assert resumed.front == minimize(pair, **keywords).front
    assert len(function.points) <= resumed.nfev - 599 + 1  # one call checks that it is the same function


@pytest.mark.parametrize("change", [{"points": 50}, {"objective": "far"}])
def test_a_checkpoint_is_of_one_question(change, path):
    problem = hbbo_dsl.loads(BOWLS)
    solve(problem, checkpoint=path)
    with pytest.raises(CheckpointError):
        solve(problem, checkpoint=path, **change)


@pytest.mark.parametrize("array", ["settled.slots", "seen.last_victor", "settled.costs", "course"])
def test_a_damaged_state_is_refused(array, path):
    def damage(value):
        if isinstance(value, dict) and array in value:
            value[array] = np.full_like(value[array], -7 if value[array].dtype.kind == "i" else np.nan)
        for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
            damage(each)

    problem = hbbo_dsl.loads(BOWLS)
    solve(problem, checkpoint=path, callback=after_steps(5))
    rewrite(path, damage)
    with pytest.raises(CheckpointError):
        solve(problem, checkpoint=path)
