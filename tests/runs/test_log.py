"""`verbose` tells the truth about a search, and changes nothing in it."""

import io
import itertools
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from api_support import BOX, SMALL, VESSEL, Recorded, bowl, essence, raising_at, start_python

import hbbo_dsl
from hbbo_core import minimize, solve
from hbbo_core.runs import log
from hbbo_core.runs.task import METHODS

pytestmark = pytest.mark.usefixtures("no_compiler")

KINKED = "var x[1..3] in [-2, 2]; minimize sum(abs(sin(3*x[i]) - i/5) for i in 1..3)"
MIXED = """
var k[1..6] integer in [0, 20]; var x in [0, 5]
minimize sum(sin(i*k[i]) + (k[i] - x*i)^2/9 for i in 1..6)
subject to sum(k[i] for i in 1..6) >= 31.5
"""
HIDDEN = "var x[1..9] in [-1, 1]; minimize -log(0.01 - sum((x[i] - 0.5)^2 for i in 1..9))"
CHAIN = "var x[0..99] in [-2, 2]; minimize sum((x[i] - x[i - 1]^2)^2 + x[i]/9 for i in 1..99)"
DENSE = "var x[1..1500] in [-2, 2]; let s = sum(x[i]*sin(i) for i in 1..1500); minimize s*exp(s/99)"


def tables(text):
    """Return the rows, each by heading, and each part's calls, work and successes, by its whole path."""
    progress, _, summary = text.partition("\n\n")
    headings, *lines = progress.splitlines()
    names = re.split(r"\s{2,}", headings.strip())
    rows = [dict(zip(names, line.split(None, len(names) - 1), strict=False)) for line in lines]
    parts, path = {}, []
    for line in summary.splitlines()[1:]:
        name, calls, work, _, successes = line.rsplit(None, 4)
        path[(len(name) - len(name.lstrip())) // 2 :] = [name.strip()]
        parts[" > ".join(path)] = int(calls), float(work), int(successes)
    return rows, parts


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("text", [VESSEL, KINKED, MIXED])
def test_it_changes_no_result_and_is_silent_when_off(capsys, method, text):
    problem, settings = hbbo_dsl.loads(text), {"method": method, "max_evaluations": 20_000, "runs": 2}
    quiet = solve(problem, **settings)
    assert capsys.readouterr() == ("", "")
    assert essence(solve(problem, **settings, verbose=2)) == essence(quiet)
    assert capsys.readouterr().out == ""


def test_each_row_is_a_point_of_the_history_in_the_problems_own_sense(capsys):
    result = solve(hbbo_dsl.loads("var x in [0, 3]; maximize x*exp(-x)"), **SMALL, verbose=True)
    (*gains, answer), parts = tables(capsys.readouterr().err)
    for row in gains:
        reached = result.history[result.history[:, 0] <= int(row["evaluations"])][-1]
        assert row["objective"] == f"{reached[1]:.10g}"
    assert answer["objective"] == gains[-1]["objective"] == f"{result.fun:.10g}"
    assert (int(answer["evaluations"]), answer["found by"]) == (result.nfev, "(the answer: generations)")
    assert [row["found by"] for row in gains] == ["first population"] + ["generations"] * (len(gains) - 1)
    assert parts["generations"][::2] == (10, len(gains) - 1)


def test_the_parts_account_for_the_work_and_for_each_row(capsys):
    solve(hbbo_dsl.loads(MIXED), verbose=1, max_evaluations=100_000, prove=False)
    rows, parts = tables(capsys.readouterr().err)
    assert {row["found by"] for row in rows[:-1] if "found by" in row} <= {p for p in parts if parts[p][2]}
    for path, (calls, work, successes) in parts.items():
        inner = [parts[other] for other in parts if other.rpartition(" > ")[0] == path]
        assert sum(each[1] for each in inner) <= work + 0.001 * len(inner)
        assert successes <= calls


def test_heuristics_share_the_work_as_they_are_listed(capsys):
    solve(hbbo_dsl.loads(MIXED), verbose=1, effort=10, max_evaluations=500_000)
    _, parts = tables(capsys.readouterr().err)
    names = ["FBBT LNS", "perturbation"]
    work = [sum(each[1] for path, each in parts.items() if path.endswith(name)) for name in names]
    assert [each / work[0] for each in work] == pytest.approx([1, 0.4 / 0.6], rel=0.2)


@pytest.mark.parametrize(
    ("text", "solver"), [(VESSEL, "SQP"), (CHAIN, "interior point"), (DENSE, "augmented Lagrangian")]
)
def test_only_the_second_level_shows_a_solvers_iterations(capsys, text, solver):
    for level in (1, 2):
        solve(hbbo_dsl.loads(text), verbose=level, max_evaluations=40)
        numbers = re.findall(rf"> {solver} (\d+): step", capsys.readouterr().err)
        assert numbers[:3] == (["0", "1", "2"] if level == 2 else [])


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (KINKED, "piecewise > SQP"),
        (HIDDEN, "domain restoration > SQP"),
        ("var k[1..2] integer in [0, 9]; minimize (k[1]*k[2] - 17)^2", "enumeration"),
    ],
)
def test_rarer_parts_are_named(capsys, text, part):
    solve(hbbo_dsl.loads(text), verbose=1, max_evaluations=500)
    assert any(path.endswith(part) for path in tables(capsys.readouterr().err)[1])


@pytest.mark.parametrize("is_remote", [False, True])
def test_several_runs_share_one_table(capsys, is_remote):
    with ThreadPoolExecutor(2) as pool:
        workers = pool if is_remote else None
        swept = hbbo_dsl.sweep(hbbo_dsl.loads(VESSEL), "volume", [5, 9], runs=2, workers=workers, verbose=1)
    rows, parts = tables(capsys.readouterr().err)
    answers = {int(row["run"]): row["objective"] for row in rows if "answer" in row.get("found by", "")}
    assert answers == dict(enumerate((f"{run.fun:.10g}" for each in swept.results for run in each.runs), 1))
    assert bool(parts) != is_remote


def test_a_resumed_run_credits_its_checkpoint(capsys, tmp_path):
    steps, settings = itertools.count(), {**SMALL, "checkpoint": tmp_path / "saved"}
    solve(hbbo_dsl.loads(VESSEL), **settings, callback=lambda _: next(steps) == 4)
    solve(hbbo_dsl.loads(VESSEL), **settings, verbose=1)
    rows, parts = tables(capsys.readouterr().err)
    assert rows[0]["found by"] == "(the checkpoint)"
    assert parts["generations"][0] == 6
    solve(hbbo_dsl.loads(VESSEL), **settings, verbose=1)
    assert [row["objective"] for row in tables(capsys.readouterr().err)[0]] == [rows[-1]["objective"]]


def test_a_long_silence_is_broken(capsys, monkeypatch):
    monkeypatch.setattr(log, "LONGEST_SILENCE", 0)
    solve(hbbo_dsl.loads(VESSEL), effort=float("inf"), time_limit=0.2, verbose=1)
    assert any("found by" not in row for row in tables(capsys.readouterr().err)[0])


def test_an_exception_still_gets_its_summary(capsys):
    with pytest.raises(KeyError):
        minimize(raising_at(30, KeyError()), BOX, verbose=1)
    rows, parts = tables(capsys.readouterr().err)
    assert rows[-1]["found by"] == "(the answer: interrupted)"
    assert parts["quick rounds > local search > SQP"][0] >= 1


def test_a_lost_standard_error_loses_no_answer(monkeypatch):
    closed = io.StringIO()
    closed.close()
    for stream in (closed, None):
        monkeypatch.setattr(sys, "stderr", stream)
        assert minimize(bowl, BOX, **SMALL, verbose=2).stop == "generations"


@pytest.mark.parametrize("level", [-1, 1.5, "yes"])
def test_a_bad_level_is_refused_before_any_call(level):
    function = Recorded(bowl)
    with pytest.raises(ValueError, match="verbose must be a whole number"):
        minimize(function, BOX, constraints={"type": "ineq", "fun": lambda x: x}, verbose=level)
    assert function.points == []


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_imported_on_a_runs_clock_and_the_log_only_when_wanted(method):
    code = """
        import sys, hbbo_core, hbbo_dsl
        from hbbo_core.runs import task

        problem, before, make = hbbo_dsl.load("pressure_vessel"), set(), task.Run
        task.Run = lambda *arguments: before.update(sys.modules) or make(*arguments)
        hbbo_core.solve(problem, sys.argv[1], prove=False, max_evaluations=20_000)
        print(set(sys.modules) - before, "hbbo_core.runs.log" in before)
    """
    assert start_python(code, method).communicate()[0] == "set() False\n"
