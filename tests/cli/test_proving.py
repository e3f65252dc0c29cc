"""What the command says of a proof."""

import csv
import json
import re
from pathlib import Path

import pytest

from hbbo_core import solve
from hbbo_dsl import load

HARD = "var x[1..9] in [-4, 5]; maximize sum(sin(x[i]*x[i + 1])*x[i] + x[i]/9 for i in 1..8)"


def words(printed):
    return " ".join(printed.out.split())


@pytest.mark.parametrize("name", ["welded_beam", "spring", "speed_reducer", "three_bar_truss", "can.hbp"])
def test_with_no_options_a_design_is_proved(command, name):
    answer = json.loads(command(f"{name} --json").out)
    assert (answer["proved"], answer["stop"]) == (True, "converged")
    assert answer["objective"] * (1 - 1e-4) <= answer["bound"] <= answer["objective"]


def test_the_bound_is_shown_rounded_outward(command):
    assert words(command("welded_beam")).endswith("Proved: no feasible design costs less than 1.72468.")


def test_the_proof_after_the_search_leaves_the_counts_and_the_point_alone(command):
    answer, alone = json.loads(command("spring --json").out), solve(load("spring")).to_dict()
    changed = {key for key in alone if answer[key] != alone[key]}
    assert changed == {"bound", "gap", "proved", "nodes", "seconds", "runs"}


def test_that_proof_finds_what_the_search_has_missed(command):
    model = "var x in [0, 9]; minimize 1 + (x - 2)^2 - 40*exp(-((x - 6)/1e-6)^2)"
    answer = json.loads(command("model.hbp --json", model=model).out)
    assert (answer["proved"], answer["objective"]) == (True, pytest.approx(-23))


def test_a_proof_that_is_not_finished_says_how_far_it_is(command):
    printed = words(command("model.hbp --effort 0.2 --runs 2", model=HARD))
    assert re.search(
        r"Not proved: no feasible design gives more than [\d.]+ \(gap [\d.]+%\). Add --prove", printed
    )
    assert "independent rounds" in printed


def test_infeasibility_is_proved(command):
    model = "var x in [0, 3]; var y in [0, 3]; minimize x; subject to x + y <= 2; x*y >= 1.01"
    printed = command("model.hbp", model=model)
    assert "Proved: no design meets all the constraints." in words(printed)
    assert "evidence" not in printed.out


def test_no_prove_only_searches(command):
    assert "roved" not in command("welded_beam --no-prove").out


def test_the_log_shows_the_bound(command):
    assert re.search(r"\(node \d+: bound [\d.]+, gap [\d.]+%\)", command("g10 --prove --verbose").err)


def test_a_sweep_and_its_csv_say_what_is_proved(command):
    model = "param p = 1; var gap in [1, 3]; minimize gap*(gap - p)"
    assert "2 of 2 answers proved." in words(
        command("model.hbp --sweep p=3,5 --prove --csv out.csv", model=model)
    )
    rows = list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["gap"]) for row in rows] == pytest.approx([1.5, 2.5])
    assert [float(row["bound"]) for row in rows] == pytest.approx([-2.25, -6.25], rel=1e-4)
    assert all(float(row["gap (proof)"]) <= 1e-4 for row in rows)


@pytest.mark.parametrize("flags", ["--gap 5", "--gap -1", "--gap 1%", "--prove --no-prove"])
def test_bad_flags_are_refused(command, flags):
    assert "error: argument --" in command(f"can.hbp {flags}").err
