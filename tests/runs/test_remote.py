"""Runs on executors and maps of this machine."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import pytest
from api_support import SMALL, VESSEL

import hbbo_dsl
from hbbo_core import solve
from hbbo_core.runs import remote

SPAWN = multiprocessing.get_context("spawn")
POOLS = {
    "threads": lambda: ThreadPoolExecutor(1),
    "processes": lambda: ProcessPoolExecutor(1, SPAWN),
    "pool": lambda: SPAWN.Pool(1),
    "lazy map": lambda: nullcontext(map),
    "eager map": lambda: nullcontext(lambda function, items: [*map(function, items)]),
}


@pytest.mark.parametrize("open_pool", POOLS.values(), ids=POOLS)
def test_ctrl_c_keeps_the_runs_and_frees_the_workers(open_pool, monkeypatch):
    monkeypatch.setattr(remote, "SECONDS_FOR_LAST_ANSWERS", 60)
    vessel, endless = hbbo_dsl.loads(VESSEL), {"method": "hbbo", "options": {"hbbo.generations": 10**12}}
    with open_pool() as pool:
        solve(vessel, **SMALL, workers=pool)
        threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
        result = solve(vessel, **endless, runs=5, workers=pool)
        assert (result.stop, result.success, len(result.runs)) == ("interrupted", True, 1)
        assert solve(vessel, **SMALL, workers=pool).stop == "generations"


def breaking_after_three(function, items):
    yield from map(function, items[:3])
    raise OSError("the pool is gone")


def test_a_failure_keeps_the_finished_runs_and_values():
    vessel = hbbo_dsl.loads(VESSEL)
    with pytest.raises(OSError, match="the pool is gone") as caught:
        solve(vessel, **SMALL, runs=9, workers=breaking_after_three)
    assert len(caught.value.partial_result.runs) == 3
    with pytest.raises(OSError, match="the pool is gone") as caught:
        hbbo_dsl.sweep(vessel, "volume", range(1, 9), **SMALL, workers=breaking_after_three)
    assert (caught.value.partial_result.values, caught.value.partial_result.interrupted) == ((1, 2, 3), True)
