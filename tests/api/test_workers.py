import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from api_support import BOX, SMALL, Recorded, bowl, essence, raising_at, start_python, wait_until

from hbbo_core import minimize


def search(objective=None, **keywords):
    """The functions are a closure and a lambda, which plain pickle cannot carry."""
    centre = np.array([0.1, 0.2, 0.3])
    limit = {"type": "ineq", "fun": lambda x: [x[0] - 1, x[1]]}
    objective = objective or (lambda x: float(np.sum((x - centre) ** 2)))
    return essence(minimize(objective, BOX, constraints=limit, max_evaluations=200, **keywords))[1]


@pytest.mark.parametrize("method", ["auto", "hbbo"])
def test_the_answer_is_the_same_however_points_are_spread(method):
    serial = search(method=method)
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1, spawn) as processes:
        for workers in (2, map, threads, threads.map, processes, lambda f, items: [*map(f, items)]):
            assert search(method=method, workers=workers) == serial
        assert threads.submit(abs, -1).result() == 1  # the user's executor is still open


def test_a_target_gives_the_same_point_and_a_true_count():
    objective = Recorded(bowl)
    serial = minimize(bowl, BOX, method="hbbo", target=1.1)
    spread = minimize(objective, BOX, method="hbbo", target=1.1, workers=map)
    assert spread.x.tolist() == serial.x.tolist()
    assert spread.nfev == len(objective.points) >= serial.nfev


def test_points_are_evaluated_side_by_side():
    meeting = threading.Barrier(2, timeout=30)
    with ThreadPoolExecutor(2) as pool:
        result = minimize(lambda x: meeting.wait() + 1, BOX, method="hbbo", max_evaluations=2, workers=pool)
    assert (result.nfev, result.fun) == (2, 1)


def test_a_killed_worker_is_replaced_and_none_is_left_behind(tmp_path):
    def objective(x):
        (tmp_path / str(os.getpid())).touch()
        if x[0] > 2 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return float(x @ x)

    assert search(objective, method="hbbo", workers=2) == search(lambda x: float(x @ x), method="hbbo")
    assert (tmp_path / "killed").exists()
    assert not any(psutil.pid_exists(int(path.name)) for path in tmp_path.glob("[0-9]*"))


def test_a_function_that_always_crashes_ends_the_search():
    with pytest.raises(RuntimeError, match="died 3 times in a row"):
        minimize(lambda x: os._exit(1), BOX, workers=2, **SMALL)


def test_workers_do_not_outlive_a_killed_parent():
    script = """
        import os, time, hbbo_core
        hbbo_core.minimize(lambda x: os.write(1, b"%d\\n" % os.getpid()) + (time.sleep(0.01) or 0), [(0, 1)],
                           method="hbbo", workers=2)
    """
    with start_python(script) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, seconds=20)


def test_a_map_may_answer_out_of_order():
    def backwards(function, items):
        return map(function, reversed(items))

    assert essence(minimize(bowl, BOX, workers=backwards, **SMALL)) == essence(minimize(bowl, BOX, **SMALL))


def test_an_exception_that_cannot_be_unpickled_comes_as_text():
    class MeshError(Exception):
        def __init__(self, cell, reason):
            super().__init__(f"cell {cell} is {reason}")

    def simulate(_):
        raise MeshError(7, "inverted")

    with pytest.raises(RuntimeError, match=r"(?s)in simulate.*MeshError: cell 7 is inverted"):
        minimize(simulate, BOX, workers=2, **SMALL)


def test_an_exception_in_a_worker_brings_its_traceback():
    def fragile(x):
        return 1 / int(x[0] < 2)

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(fragile, BOX, method="hbbo", workers=2)
    assert "in fragile" in str(caught.value.__cause__)


@pytest.mark.parametrize("error", [ArithmeticError(), KeyboardInterrupt()])
def test_the_finished_part_of_a_block_survives(error):
    objective = raising_at(30, error)
    try:
        result = minimize(objective, BOX, method="hbbo", workers=map)
    except ArithmeticError:
        result = error.partial_result
    assert (result.stop, result.nfev, result.fun) == ("interrupted", 29, min(objective.values))


def test_the_time_limit_cuts_a_block_short():
    objective = Recorded(lambda x: time.sleep(0.02) or bowl(x))
    with ThreadPoolExecutor(2) as pool:
        result = minimize(objective, BOX, method="hbbo", workers=pool, time_limit=0.01)
    assert (result.stop, result.fun) == ("time_limit", min(objective.values))
    assert result.nfev == len(objective.points) < 10


def test_what_cannot_be_spread_is_named():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to another process"):
        minimize(lambda x: lock.locked(), BOX, workers=2)
    with pytest.raises(ValueError, match="returned 0 answers"):
        minimize(bowl, BOX, workers=lambda function, items: [])


def test_a_missing_dask_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install 'hbbo\[dask\]'"):
        minimize(bowl, BOX, scheduler="unused")
