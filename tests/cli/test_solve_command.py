"""Each flag, stream and exit status of hbbo-solve."""

import io
import math
import re
import sys
from pathlib import Path

import pytest

import hbbo_core

CONTRADICTION = """\
var x in [0, 4]
minimize x
subject to
  large: x >= 3
  loose: x <= 9
  small: x <= 1
"""


def test_the_welded_beam_leads_with_its_answer(command):
    printed = command("welded_beam")
    assert (printed.status, printed.err) == (0, "")
    assert printed.out.startswith("Welded beam: feasible\ncost = 1.724852309 ")
    assert "matches the best known" in printed.out
    evidence = r"\d+ of \d+ independent rounds? reached this value: evidence, not proof"
    assert re.search(evidence, command("welded_beam --no-prove").out)


def test_multipliers_and_bounds_are_shown(command):
    model = "var x in [0, 9]\nvar y in [1, 2]\nminimize 3*x + y\nsubject to floor: x >= 2\n"
    rows = command("model.hbp", model=model).rows
    assert ["floor", "active", "2", ">=", "2", "100%", "0", "3"] in rows
    assert ["y", "1", "lower"] in rows


def test_json_is_the_result_and_nothing_else(command):
    answer = command("can.hbp --json --seed 7 --runs 3 --jobs 2").json
    assert answer["objective"] == pytest.approx(6 * math.pi * (200 / math.pi) ** (2 / 3))
    assert list(answer["variables"]) == ["radius", "height"]
    assert (len(answer["runs"]), answer["runs"][0]["seed"]) == (3, 7)


def test_the_seed_that_is_shown_repeats_the_best_run(command):
    short = "g09 --method hbbo --max-evaluations 2e3"
    several = command(f"{short} --runs 5").out
    assert "5/5 runs" in several
    seed = re.search(r"--seed (\d+) repeats", several)[1]
    assert command(f"{short} --seed {seed}").out.splitlines()[1] == several.splitlines()[1]


def test_an_infeasible_problem_names_the_conflict(command):
    printed = command("model.hbp", model=CONTRADICTION)
    assert printed.status == 1
    assert printed.out.startswith("model: no feasible point found\nIn conflict: large and small.")


def test_a_problem_that_is_nowhere_defined_says_so(command):
    printed = command("model.hbp --max-evaluations 500", model="var x in [1, 2]\nminimize sqrt(-x)\n")
    assert printed.status == 1
    assert "undefined or infinite at every point tried" in printed.out
    assert command("model.hbp --max-evaluations 500 --json").json["objective"] is None


@pytest.mark.parametrize(
    ("sense", "best", "remark"),
    [("minimize", 0.5, "0.5 worse"), ("minimize", 3, "2 better"), ("maximize", 3, "1 worse")],
)
def test_the_answer_is_set_against_the_best_known(command, sense, best, remark):
    assert remark in command("model.hbp", model=f"var x in [1, 2]\n{sense} x\nbest {best}\n").out


def test_warnings_go_to_standard_error(command):
    printed = command("model.hbp --json", model="var x >= 0\nvar idle in [0, 1]\nminimize -x\n")
    assert printed.json["feasible"]
    assert "model.hbp:2:5: warning" in printed.err
    assert "warning: the objective seems unbounded" in printed.err


@pytest.mark.parametrize(
    ("flags", "stop"),
    [
        ("--target -1e3", "target"),
        ("--target=-1e3", "target"),
        ("--target -.5E+3", "target"),
        ("--target -inf --max-evaluations 300", "max_evaluations"),
        ("--effort inf --time-limit 0.02", "time_limit"),
        ("--method hbbo --option hbbo.generations=2", "generations"),
    ],
)
def test_stopping_flags(command, flags, stop):
    assert command(f"g06 --json {flags}").json["stop"] == stop


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--target 100", "the target, 100, was not reached"),
        ("--target 400", ""),
        ("--method bbo --effort 2", "--effort has no effect on --method bbo"),
        ("--option hbbo.population=8", "--option hbbo.population has no effect without --method hbbo"),
        ("--option equality_tolerance=0.1", ""),
    ],
)
def test_a_flag_that_came_to_nothing_gets_a_warning(command, flags, warning):
    assert command(f"can.hbp {flags}").err == (warning and f"warning: {warning}\n")


def test_a_search_cut_short_claims_no_evidence(command):
    model = "var x in [0, 1]\nminimize x\n"
    assert "there may well be a better point" in command("model.hbp --max-evaluations 1", model=model).out
    assert "only where the search stopped" in command("model.hbp", model="var x\nminimize x\n").out


def test_the_cap_on_work_and_rounds_that_disagree_are_owned_up_to(command):
    model = "var x[1..400] in [-5, 10]; minimize sum((x[i+1] - x[i]^2)^2 for i in 1..399)^0.7"
    printed = " ".join(command("model.hbp --effort 0.001 --no-prove", model=model).out.split())
    assert re.search(r"Only 1 of \d+ independent rounds? reached this value, so there may well be", printed)
    assert "The cap on work ended the search: more --effort may help." in printed
    assert "(cap on work)." in printed


@pytest.mark.parametrize("flags", ["--method bbo", "--max-evaluations 9"])
def test_only_a_whole_search_of_auto_claims_a_conflict(command, flags):
    model = "var x in [0, 1]\nminimize x\nsubject to\n a: x >= 2\n b: x >= 3\n"
    assert "Not met: a and b." in command(f"model.hbp {flags}", model=model).out


def test_without_an_objective_there_are_no_multipliers(command):
    answer = command("model.hbp --json", model="var x in [0, 9]\nsubject to x == 2\n").json
    assert answer["constraints"][0]["multiplier"] is None
    assert ["2/2", "runs"] in command("model.hbp --runs 2").rows  # nor statistics of it


@pytest.mark.parametrize("value", ["16*pi", "50.26548245743669", "+5026548245743669e-14"])
def test_set_takes_numbers_and_expressions(command, value):
    assert command(f"can.hbp --json --set volume={value}").json["objective"] == pytest.approx(24 * math.pi)


def test_standard_input(command, monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("can.hbp").read_text().encode("utf-16")))
    )
    assert command("- --json").json["problem"] == "Tin can"


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("can.hbp --evaluate radius=4 height=10", 0),
        ("--evaluate radius=4 height=10 can.hbp", 0),
        ("can.hbp --evaluate radius=4,height=10", 0),
        ("can.hbp --evaluate radius=5 --evaluate height=6.2", 1),
    ],
)
def test_evaluate(command, words, status):
    printed = command(f"--json {words}")
    assert printed.status == status
    assert printed.json["objective"] == pytest.approx(112 * math.pi)


def test_evaluate_takes_lists_and_indices(command):
    model = "var x[1..2] in [-9, 9]\nvar y[1..1, 1..2] in [0, 9]\nminimize x[1] - 2*x[2] + y[1,1]*y[1,2]\n"
    printed = command("model.hbp --evaluate x=[1,-3] y[1,1]=4,y[1,2]=5", model=model)
    assert printed.out.startswith("model: this point is feasible\nobjective = 27\n")


def test_check_describes_without_solving(command):
    model = (
        "param c = [1, inf]\nvar a binary\nvar b in {1, 2.5}\nvar d >= 0 start 2\nsubject to s: a + b == d\n"
    )
    words = " ".join(command("model.hbp --check", model=model).out.split())
    assert "3 variables (1 binary, 1 catalogue, 1 real), subject to 1 equality constraint." in words
    assert "b {1, 2.5} d [0, inf] 2" in words
    described = command("model.hbp --check --json").json
    assert (described["params"], described["variables"][2]["upper"]) == ({"c": [1, None]}, None)


def test_list(command):
    assert ["welded_beam", "Welded", "beam"] in command("--list").rows
    assert all(Path(entry["path"]).is_file() for entry in command("--list --json").json["problems"])


@pytest.mark.parametrize("flag", ["-v", "--version"])
def test_version(command, flag):
    assert command(flag) == (0, f"hbbo-solve {hbbo_core.__version__}\n", "")


def test_the_manual_has_every_flag(command):
    manual = (Path(__file__).parents[2] / "docs" / "options.md").read_text(encoding="utf-8")
    flags = set(re.findall(r"--[a-z-]+", command("--help").out))
    assert len(flags) > 20
    assert [flag for flag in flags if f"`{flag}" not in manual] == []


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("", "no problem given"),
        ("cans.hbp", "did you mean 'can.hbp'?"),
        ("weldedbeam", "did you mean 'welded_beam'?"),
        (".", "folder"),
        ("can.hbp more.hbp", "unexpected argument 'more.hbp'"),
        ("can.hbp --sede 1", "did you mean '--seed'?"),
        ("can.hbp --time 1", "did you mean '--time-limit'?"),
        ("can.hbp --method hbo", "hbbo"),
        ("can.hbp --seed -1", "--seed: must be a whole number of at least 0"),
        ("can.hbp --runs 2.5", "--runs: must be a whole number"),
        ("can.hbp --runs inf", "--runs: must be a whole number"),
        ("can.hbp --runs 1e12", "runs"),
        ("can.hbp --time-limit 0", "must be more than 0"),
        ("can.hbp --time-limit 0,5", "write a decimal point"),
        ("can.hbp --target nan", "'nan' is not a number"),
        ("can.hbp --set volume", "expected NAME=VALUE"),
        ("can.hbp --set volum=1", "did you mean 'volume'?"),
        ("can.hbp --set volume=1,5", "volume"),
        ("can.hbp --option hbbo.populaton=9", "did you mean 'hbbo.population'?"),
        ("can.hbp --evaluate radius=4", "height"),
        ("can.hbp --evaluate radius=4 radius=5", "'radius' is given twice"),
        ("can.hbp --evaluate radius=[4,5]", "the list has 2"),
        ("can.hbp --evaluate radius=4,5 height=3", "'4,5' is not a number"),
        ("can.hbp --check --sweep volume=1,2", "not allowed with"),
        ("can.hbp --check --csv runs.csv", "--csv needs a search"),
        ("can.hbp --plot plot.jpg", "must end in .png, .svg or .pdf"),
        ("can.hbp --report can.pdf", "must end in .html"),
        ("can.hbp --sweep volume=1,2 --set volume=3", "both give 'volume' its value"),
        ("can.hbp --sweep volume=1:2", "FIRST:LAST:COUNT"),
        ("can.hbp --sweep volume=1:2:0.1", "COUNT is the number of values"),
        ("can.hbp --sweep volume=1:2:1e9", "from 2 to 100,000"),
        ("can.hbp --sweep volume=1,inf", "finite"),
        ("can.hbp --sweep volume=1,000,2,000", "not 6,000"),
        ("can.hbp --sweep volum=1,2", "did you mean 'volume'?"),
        ("can.hbp --sweep a=1,2 --sweep b=1,2 --sweep c=1,2", "or two for a grid"),
    ],
)
def test_bad_usage_is_explained(command, words, complaint):
    printed = command(f"--json {words}")
    assert (printed.status, printed.out) == (2, "")
    assert complaint in printed.err


def test_a_faulty_model_is_shown_with_its_place(command):
    printed = command("model.hbp", model="var radius in [0, 1]\nminimize raduis^2\n")
    assert (printed.status, printed.out) == (2, "")
    assert printed.err.startswith("model.hbp:2:10: error: unknown name 'raduis'\n")


def test_a_missing_extra_is_reported_with_its_repair(command, monkeypatch):
    for name in ("dask", "dask.distributed", "distributed"):
        monkeypatch.setitem(sys.modules, name, None)
    printed = command("can.hbp --scheduler tcp://127.0.0.1:8786")
    assert (printed.status, printed.out) == (2, "")
    assert re.search(r"pip install .*dask", printed.err)


def test_verbose_logs_to_standard_error_and_twice_adds_iterations(command):
    quiet, once, twice = (command(f"can.hbp --json{' --verbose' * count}") for count in range(3))
    assert quiet.json["variables"] == once.json["variables"] == twice.json["variables"]
    assert ["found by" in printed.err for printed in (quiet, once, twice)] == [False, True, True]
    assert ["SQP 1: step" in printed.err for printed in (once, twice)] == [False, True]
