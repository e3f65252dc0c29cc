import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.shared_memory import SharedMemory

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


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("runs", [1, 3])
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_long_call_and_its_programs_end_with_the_search(ending, runs):
    script = """
        import os, signal, subprocess, sys, hbbo_core
        def simulate(x):
            program = subprocess.Popen(["sleep", "100"])
            os.write(1, b"%d %d\\n" % (os.getpid(), program.pid))
            return program.wait()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        hbbo_core.minimize(simulate, [(0, 1)], method="hbbo", workers=2, runs=int(sys.argv[1]), jobs=3)
    """
    with start_python(script, runs) as parent:
        pids = [int(pid) for _ in range(2) for pid in parent.stdout.readline().split()]
        wait_until(lambda: parent.send_signal(ending) or time.sleep(0.2) or parent.poll() is not None, 20)
        wait_until(lambda: all(map(has_ended, pids)), seconds=20)


def test_a_death_is_seen_though_a_forked_process_holds_the_socket(tmp_path):
    def objective(x):
        if not (tmp_path / "forked").exists():
            (tmp_path / "forked").touch()
            time.sleep(1000 if os.fork() == 0 else 0)
            os._exit(1)
        return float(x @ x)

    assert search(objective, workers=2) == search(lambda x: float(x @ x))


def test_runs_share_the_workers(tmp_path):
    def objective(x):
        (tmp_path / str(os.getpid())).touch()
        return float(x @ x)

    spread = search(objective, method="hbbo", workers=2, runs=5, jobs=5)
    assert spread == search(lambda x: float(x @ x), method="hbbo", runs=5)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_script_needs_no_guard_and_loses_no_output(tmp_path):
    (tmp_path / "beside.py").write_text(
        "import sys\ndef f(x): print(sys.argv[1], sys.stdin.read()); return 1"
    )
    (tmp_path / "script.py").write_text(
        "import beside, hbbo_core\nhbbo_core.minimize(beside.f, [(0, 1)], workers=2, max_evaluations=5)"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONUNBUFFERED": ""}
    command = [sys.executable, tmp_path / "script.py", "called"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["called"] * 5, "")


def test_args_may_be_large_or_belong_to_multiprocessing():
    def objective(x, calls, memory, data):
        calls.append(memory.buf[0] + data[-1])
        return float(x @ x)

    memory = SharedMemory(create=True, size=1)
    memory.buf[0] = 6
    try:
        with multiprocessing.get_context("spawn").Manager() as manager:
            calls = manager.list()
            minimize(objective, BOX, (calls, memory, np.ones(10**6)), workers=2, max_evaluations=9)
            assert list(calls) == [7] * 9
    finally:
        memory.close()
        memory.unlink()  # fails if a worker has removed it


def test_a_function_that_a_worker_cannot_load_is_reported():
    class Unloadable:
        def __reduce__(self):
            return __import__, ("no_such_module",)

    with pytest.raises(ModuleNotFoundError, match="no_such_module"):
        minimize(lambda x, _: 0, BOX, (Unloadable(),), workers=2)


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


@pytest.mark.parametrize("workers", [map, lambda function, items: [*map(function, items)]])
def test_a_map_begins_no_call_after_the_time_limit(workers):
    objective = Recorded(lambda x: time.sleep(0.02) or bowl(x))
    result = minimize(objective, BOX, method="hbbo", workers=workers, time_limit=0.01)
    assert (result.stop, result.nfev, len(objective.points)) == ("time_limit", 1, 1)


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
