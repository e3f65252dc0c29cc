import gc
import json
import math
import os
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from api_support import BOX, SMALL, VESSEL, bowl, essence

import hbbo_dsl
from hbbo_core import minimize, solve
from hbbo_core.runs import campaign
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import run_seeds
from hbbo_core.solver import solve_many

ENDLESS = {"method": "hbbo", "options": {"hbbo.generations": 10**12}}


@pytest.fixture(scope="module")
def vessel():
    return hbbo_dsl.loads(VESSEL)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "de"}, "unknown method 'de'; choose from auto, hbbo, bbo, sade"),
        ({"seed": -1}, "seed must be a whole number, 0 or more"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"seed": 2**64}, "seed must be less than"),
        ({"runs": 0}, "runs must be a whole number, 1 or more"),
        ({"runs": True}, "runs must be a whole number"),
        ({"runs": 10**9}, "runs must be at most"),
        ({"jobs": 0}, "jobs must be"),
        ({"time_limit": 0}, "time_limit must be more than 0"),
        ({"time_limit": "1"}, "time_limit must be a number"),
        ({"max_evaluations": 0}, "max_evaluations must be"),
        ({"target": math.nan}, "target must be a number"),
        ({"effort": -1}, "effort must be more than 0"),
        ({"options": {"hbbo.populaton": 10}}, "did you mean 'hbbo.population'"),
        ({"options": ["hbbo.population"]}, "options must map"),
        ({"callback": 3}, "callback must be a function"),
        ({"progress": True}, "progress must be a function"),
        ({"workers": "two"}, "workers must be a count"),
        ({"workers": map, "callback": print}, "a callback cannot follow"),
        ({"scheduler": 8786}, "scheduler must be an address"),
        ({"checkpoint": 3}, "checkpoint must be the path"),
    ],
)
def test_a_bad_argument_is_named(vessel, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(vessel, **keywords)


def test_a_path_in_place_of_a_problem_points_to_load():
    with pytest.raises(TypeError, match=r"hbbo_dsl\.load"):
        solve("vessel.hbp")


def test_numbers_may_be_floats_or_numpys(vessel):
    result = solve(vessel, "hbbo", np.int64(3), runs=np.uint8(2), max_evaluations=1e2, time_limit=math.inf)
    assert json.loads(json.dumps(result.to_dict()))["runs"][0]["seed"] == 3
    assert (result.evaluations, result.nfev, result.stop) == (100, 200, "max_evaluations")


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_the_seed_of_a_run_repeats_it_alone(vessel, method):
    batch = solve(vessel, method, seed=7, runs=4, max_evaluations=500)
    assert batch.runs[0].seed == 7
    for run in batch.runs:
        assert essence(solve(vessel, method, seed=int(float(run.seed)), max_evaluations=500)) == essence(run)


def test_neighbouring_seeds_share_no_run():
    seeds = [seed for first in range(30) for seed in run_seeds(first, 100)]
    assert len(set(seeds)) == 3000
    assert run_seeds(5, 100)[:10] == run_seeds(5, 10)


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_results_do_not_depend_on_how_runs_are_spread(vessel, method):
    def spread(**how):
        return essence(solve(vessel, method, runs=7, max_evaluations=2000, **how))

    with ThreadPoolExecutor(2) as pool:
        assert (
            spread(jobs=1)
            == spread(jobs=3)
            == spread(workers=pool)
            == spread(workers=map)
            == spread(workers=2)
        )


def test_a_single_run_stays_on_the_calling_thread(vessel):
    threads = set()
    solve(vessel, **SMALL, callback=lambda _: threads.add(threading.current_thread()))
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize(("runs", "jobs"), [(1, 1), (5, 1), (5, 2)])
def test_ctrl_c_gives_the_best_point_so_far(vessel, runs, jobs):
    threads_before = threading.active_count()

    def interrupt(_share, best):
        if best is not None:
            os.kill(os.getpid(), signal.SIGINT)

    result = solve(vessel, **ENDLESS, runs=runs, jobs=jobs, progress=interrupt)
    assert (result.stop, result.success) == ("interrupted", True)
    assert len(result.runs) <= jobs
    for thread in threading.enumerate():
        if thread.name == "hbbo run":
            thread.join(10)
    assert threading.active_count() <= threads_before


def test_progress_rises_and_reports_the_best_objective(vessel):
    reports = []
    result = solve(
        vessel, **ENDLESS, runs=2, jobs=1, time_limit=0.15, progress=lambda *told: reports.append(told)
    )
    shares = [share for share, _ in reports]
    assert result.stop == "time_limit"
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] <= 1
    assert reports[-1][1] >= result.fun


def test_a_callback_sees_each_step_and_can_stop_the_run(vessel):
    seen = []
    result = solve(vessel, **ENDLESS, callback=lambda so_far: seen.append(so_far.nit) or so_far.nit == 3)
    assert seen[-3:] == [1, 2, 3]
    assert (result.stop, result.nit) == ("callback", 3)


def test_an_error_on_another_thread_ends_all_runs_and_reaches_the_caller(vessel):
    def callback(so_far):
        if so_far.seed == 0:
            raise LookupError("from the callback")

    with pytest.raises(LookupError, match="from the callback") as caught:
        solve(vessel, **ENDLESS, runs=4, jobs=2, callback=callback)
    assert caught.value.partial_result.stop == "interrupted"


def test_many_problems_give_what_each_gives_alone(vessel):
    problems = [vessel.with_params({"volume": volume}) for volume in (5, 10, 20)]
    together = solve_many(problems, **SMALL, runs=2, seed=4)
    assert [*map(essence, together)] == [essence(solve(each, **SMALL, runs=2, seed=4)) for each in problems]


def test_problems_and_results_pickle(vessel):
    result = solve(vessel, runs=3)
    assert essence(solve(pickle.loads(pickle.dumps(vessel)), runs=3)) == essence(result)
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))
    assert essence(copy) == essence(result)
    assert copy.runs[2].constraints == result.runs[2].constraints


def test_solves_on_several_threads_do_not_interfere(vessel):
    def work(seed):
        function = minimize(bowl, BOX, seed=seed, max_evaluations=150)
        return (
            essence(solve(vessel, seed=seed)),
            essence(solve(vessel, seed=seed, **SMALL)),
            essence(function),
        )

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(24))) == [work(seed) for seed in range(24)]


@pytest.mark.parametrize("kind", ["formulas", "functions"])
def test_ten_thousand_solves_leak_nothing(vessel, kind):
    def work(count):
        for seed in range(count):
            if kind == "formulas":
                solve(vessel, seed=seed, max_evaluations=40)
            else:
                minimize(bowl, BOX, seed=seed, max_evaluations=2)
        gc.collect()
        heap = psutil.heap_info()  # resident memory would also count free pages as they are first touched
        return np.array([heap.heap_used + heap.mmap_used, sys.getallocatedblocks(), process.num_fds()])

    process = psutil.Process()
    before = work(300)
    memory, objects, files = work(10_000) - before
    assert memory < 160_000  # half of malloc's smallest block for each solve
    assert objects < 1000
    assert files <= 0


def test_progress_looks_at_each_finished_run_once(vessel, monkeypatch):
    looks, reports, violation = [], [], Outcome.violation.fget
    monkeypatch.setattr(campaign, "SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(Outcome, "violation", property(lambda self: looks.append(1) or violation(self)))
    result = solve(vessel, runs=200, jobs=1, max_evaluations=4, progress=lambda *both: reports.append(both))
    assert len(looks) < 10 * 200
    assert reports[-1] == (1, result.fun)


def test_the_limit_on_runs_holds_for_a_whole_sweep(vessel):
    with pytest.raises(ValueError, match="at most 1000000 in all, not 600000 for each of 2 values"):
        hbbo_dsl.sweep(vessel, "volume", [1, 2], runs=600_000)
