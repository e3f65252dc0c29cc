"""What every method promises."""

import math
import signal

import numpy as np
import pytest
from searches import prefixed, restore, snapshot, start

import hbbo_core
import hbbo_dsl
from hbbo_core.runs.task import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)

MIXED = """
var x in [-2, 3]
var y in [0.5, 4]
var fixed in [0.1, 0.1]
var teeth integer in [-3, 9]
var plate in [0.1, 1.05] step 0.1
var wire in {0.009, 0.0104, 0.5, 20}
maximize sin(5*x) - (y - 1)^2 - (teeth - 4.4)^2 + plate*fixed - (wire - 0.4)^2
subject to
  reach: x^2 + y >= 2.5
  mass: plate + y <= 1.8
option hbbo.population = 20
option hbbo.generations = 60
"""


@pytest.fixture(scope="module")
def problem():
    return hbbo_dsl.loads(MIXED)


def facts(run):
    return run.x.tolist(), run.outputs.tolist(), run.evaluations, run.stop, run.history.tolist(), run.work


def test_only_legal_points_are_evaluated_and_each_is_counted(method):
    seen = []

    def pushing_outwards(x):
        seen.append(x.copy())
        return x[0] - x[1] + x[2] - x[3]

    lower, upper = [-1, 1e-9, 0.3, -2], [1e6, 2e-9, 0.3, 5]
    result = hbbo_core.minimize(
        pushing_outwards,
        list(zip(lower, upper, strict=True)),
        integrality=[False, False, False, True],
        method=method,
        max_evaluations=1500,
    )
    assert len(seen) == result.nfev
    assert ((lower <= np.array(seen)) & (np.array(seen) <= upper)).all()
    assert all(x[3].is_integer() for x in seen)


@pytest.mark.parametrize("budget", [1, 7, 20, 21, 64, 333])
def test_the_budget_is_kept(problem, method, budget):
    result = hbbo_core.solve(problem, method, max_evaluations=budget, effort=math.inf)
    assert (result.nfev, result.stop) == (budget, "max_evaluations")


def test_a_seed_repeats_its_run_and_another_seed_does_not(problem, method):
    first, again, other = (hbbo_core.solve(problem, method, seed).history.tolist() for seed in (5, 5, 6))
    assert first == again != other


def test_the_answer_is_legal_and_has_the_reported_values(problem, method):
    result = hbbo_core.solve(problem, method)
    x, y, fixed, teeth, plate, wire = result.x
    assert result.success
    assert (fixed, teeth) == (0.1, 4)
    assert plate in [k / 10 for k in range(1, 11)]
    assert wire in (0.009, 0.0104, 0.5, 20)
    objective = math.sin(5 * x) - (y - 1) ** 2 - (teeth - 4.4) ** 2 + plate * fixed - (wire - 0.4) ** 2
    assert result.fun == pytest.approx(objective, rel=1e-13)
    assert [report.value for report in result.constraints] == pytest.approx([x**2 + y, plate + y], rel=1e-13)
    assert result.history[-1, 1] == result.fun


def test_a_target_stops_the_run(problem, method):
    result = hbbo_core.solve(problem, method, target=-1)
    assert result.stop == "target"
    assert result.fun >= -1


def test_an_undefined_point_is_never_the_answer(method):
    result = hbbo_core.solve(hbbo_dsl.loads("var x in [-9, 1]\nminimize sqrt(x) - x / 4"), method)
    assert result.success
    assert 0 <= result.fun < 0.1


def test_nothing_defined_is_no_success(method):
    problem = hbbo_dsl.loads("var x in [-9, -1]\nminimize sqrt(x)")
    assert not hbbo_core.solve(problem, method, max_evaluations=2000).success


def test_a_start_is_tried(method):
    problem = hbbo_dsl.loads(
        "var x in [0, 1e6] start 123.456\nvar n integer in [0, 1e6] start 77\n"
        "minimize 0 if x == 123.456 and n == 77 else 1"
    )
    assert hbbo_core.solve(problem, method, max_evaluations=200).fun == 0


def test_a_run_restored_at_every_step_ends_as_an_unbroken_one(problem, method):
    unbroken = start(problem, method, 3, max_evaluations=2500)
    unbroken.advance()
    search = start(problem, method, 3, max_evaluations=2500)
    while True:
        state, proof = snapshot(search), search.proof_state()
        search = start(problem, method, 3, max_evaluations=2500)
        restore(search, state)
        search.restore_proof(proof or {})
        if search.advance(0):
            break
    assert facts(search.run) == facts(unbroken.run)


def test_every_instruction_set_gives_the_same_run(problem, method, monkeypatch):
    runs = []
    for instructions in ("baseline", "avx2", "avx512"):
        monkeypatch.setenv("HBBO_INSTRUCTIONS", instructions)
        search = start(problem, method, options=prefixed("hbbo", population=302, generations=8))
        search.advance()
        runs.append((facts(search.run), {name: array.tobytes() for name, array in search.arrays().items()}))
    assert runs[0] == runs[1] == runs[2]


def test_a_signal_ends_a_run_that_would_take_years(problem, method):
    def interrupt(*_):
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    try:
        result = hbbo_core.solve(problem, method, effort=math.inf, options={"hbbo.generations": 1e12})
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert result.stop == "interrupted"
    assert result.success
