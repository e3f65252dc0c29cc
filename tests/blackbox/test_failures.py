"""Calls that raise, hang or crash."""

import math
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from api_support import BOX, SMALL, Recorded, bowl, essence, wait_until

from hbbo_core import minimize

FORGIVING = {"on_error": "undefined", "max_evaluations": 120, "keep_calls": True}


def failing_beyond(limit, fail):
    def simulate(x):
        if np.any(x[0] > limit):
            fail()
        return ((x - 0.5) ** 2).sum(axis=0) + 1

    return simulate


def diverge():
    raise ArithmeticError("diverged")


def check_count(result, limit, reason):
    beyond = result.calls.x[:, 0] > limit
    assert result.failures == result.undefined == beyond.sum() > 0
    assert np.isnan(result.calls.fun).tolist() == beyond.tolist()
    assert result.to_dict()["failed_evaluations"] == result.failures
    (warning,) = result.warnings
    assert warning.startswith(f"{result.failures} of the {result.nfev} calls failed")
    assert reason in warning


@pytest.mark.parametrize("keywords", [{}, {"workers": 2}, {"workers": map}, {"vectorized": True}])
def test_an_exception_is_a_point_with_no_value(keywords):
    result = minimize(failing_beyond(1, diverge), BOX, **FORGIVING, **keywords)
    check_count(result, 1, "ArithmeticError('diverged')")
    twin = minimize(lambda x: math.nan if x[0] > 1 else bowl(x), BOX, max_evaluations=120)
    assert result.history.tolist() == twin.history.tolist()
    assert twin.failures == 0


def test_so_is_an_exit_but_not_ctrl_c():
    check_count(minimize(failing_beyond(1, sys.exit), BOX, **FORGIVING, **SMALL), 1, "SystemExit")

    def interrupt():
        raise KeyboardInterrupt

    assert (
        minimize(failing_beyond(1, interrupt), BOX, x0=[0, 0, 0], **FORGIVING, **SMALL).stop == "interrupted"
    )


def test_a_value_of_the_wrong_form_is_still_an_error():
    with pytest.raises(ValueError, match="must be one number"):
        minimize(lambda x: x, BOX, **FORGIVING)


def test_a_crashed_worker_is_replaced():
    result = minimize(
        failing_beyond(2.5, lambda: os._exit(3)), BOX, workers=2, **FORGIVING | {"max_evaluations": 40}
    )
    check_count(result, 2.5, "status 3")


def test_constraints_are_counted_at_the_first_call_that_answers():
    attempts = []

    def simulate(x):
        attempts.append(x)
        return bowl(x) / (len(attempts) > 5), x[:2]

    result = minimize(simulate, BOX, constraint_bounds=(None, 0), **FORGIVING)
    assert (result.nfev, result.failures, len(result.constraints)) == (len(attempts), 5, 2)
    assert result.fun == pytest.approx(1.5)


def test_a_function_that_always_fails_says_why():
    function = Recorded(lambda _: diverge())
    result = minimize(function, BOX, constraint_bounds=(None, 0), **FORGIVING)
    assert not result.success
    assert result.warnings == ("120 of the 120 calls failed, as with ArithmeticError('diverged')",)


def hanging(folder):
    def hang():
        program = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        (folder / str(program.pid)).touch()
        program.wait()

    return failing_beyond(2.5, hang)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("workers", [None, 2])
def test_a_call_that_hangs_is_killed_with_its_programs(workers, tmp_path):
    starts = [[0, 0, 0], [3, 0, 0]]
    keywords = FORGIVING | {"x0": starts, "max_evaluations": 8}
    result = minimize(hanging(tmp_path), BOX, call_timeout=1, workers=workers, **keywords)
    check_count(result, 2.5, "call_timeout of 1 s")
    (program,) = tmp_path.iterdir()
    wait_until(lambda: is_gone(int(program.name)))


def test_without_on_error_a_time_out_is_raised(tmp_path):
    with pytest.raises(TimeoutError, match="call_timeout of 1 s") as caught:
        minimize(hanging(tmp_path), BOX, x0=[[0, 0, 0], [3, 0, 0]], call_timeout=1)
    assert caught.value.partial_result.fun == 1.75


@pytest.mark.parametrize("has_pool", [False, True])
def test_a_call_that_cannot_be_killed_is_left_behind(has_pool):
    release = threading.Event()  # which cannot be pickled
    keywords = FORGIVING | {"x0": [[0, 0, 0], [3, 0, 0]], "max_evaluations": 8}
    with ThreadPoolExecutor(2) as pool:
        workers = pool if has_pool else None
        result = minimize(failing_beyond(2.5, release.wait), BOX, call_timeout=1, workers=workers, **keywords)
    release.set()
    check_count(result, 2.5, "call_timeout of 1 s")


def test_a_time_out_that_is_never_reached_changes_nothing():
    keywords = {"bounds": BOX, "target": 1.5}
    function = failing_beyond(9, diverge)
    assert essence(minimize(function, call_timeout=60, **keywords)) == essence(minimize(function, **keywords))
