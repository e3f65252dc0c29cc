"""How a front is shown. The models are discrete, or their fronts flat, so that no test pins the search."""

import base64
import csv
import html
import re
from pathlib import Path

import numpy as np
import pytest
from test_design_plots import words_in

from hbbo_core import assess, solve
from hbbo_core.fronts.figures import volumes
from hbbo_dsl import loads
from hbbo_dsl.cli import progress
from hbbo_dsl.report import plots, screen

# The front is (1, 10), (2, 40), (4, 50) and (8, 60), and the knee is the second.
WOODS = """\
param woods = ["pine", "$\\frac$", "=1+1", "<b>", "cork"]
param heavy[woods] = [1, 2, 4, 8, 9] "kg"
param stiff[woods] = [10, 40, 50, 60, 5] "N/mm"
param limit = 8 "kg"
var wood in woods
let weight = heavy[wood]
minimize mass: weight
maximize stiffness "N/mm": stiff[wood]
show weight "g"
subject to light: weight <= limit
"""
LINE = "var x in [0, 1]\nminimize a: x\nmaximize b: 3*x\n"
PLANE = "var x in [0, 1]\nvar y in [0, 1]\nminimize a: x\nminimize b: y\nmaximize c: 2*x + 4*y\n"
SIX = "var x integer in [0, 5]\n" + "".join(f"minimize objective_{k}: (x - {k})^2\n" for k in range(6))
INFEASIBLE = LINE + "subject to far: x >= 2"
BRIEFLY = "model.hbp --max-evaluations 3000"


def prose(printed):
    return " ".join(printed.out.split())


def table_in(path):
    return list(csv.reader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_the_terminal_gives_the_ends_the_knee_its_rate_and_its_design(command):
    printed = command("model.hbp", model=WOODS)
    assert printed.rows[:6] == [
        ["model:", "a", "front", "of", "4", "points"],
        [],
        ["Point", "mass", "[kg]", "stiffness", "[N/mm]"],
        ["least", "mass", "1", "10"],
        ["most", "stiffness", "8", "60"],
        ["knee", "2", "40"],
    ]
    assert "for each 1 kg added to mass, stiffness rises by 13.3 N/mm." in prose(printed)
    assert "average: 30 toward least mass, and 5 toward most stiffness." in prose(printed)
    assert ["wood", r"$\frac$"] in printed.rows
    assert "light inactive 2 <= 8 kg" in prose(printed)
    assert not re.search("best|minimized|Multiplier|prove|proof|rounds", printed.out, re.IGNORECASE)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (LINE, "for each unit added to a, b rises by 3. The knee"),
        ("var x in [0, 1]\nmaximize a: x\nmaximize b: -2*x", "added to a, b falls by 2. The knee"),
        (LINE + "minimize c: -5*x", "b rises by 3 and c falls by 5."),
        (PLANE, "b falls by 0.5, or c rises by 2, with the rest held."),
    ],
)
def test_the_rate_of_exchange_follows_the_senses_and_the_shape(command, model, words):
    assert words in prose(command(BRIEFLY, model=model))


def test_a_lone_point_is_called_no_end(command):
    printed = command("model.hbp --points 1 --report a.html", model=WOODS)
    assert printed.out.startswith("model: a front of 1 point\nmass = 2 kg, stiffness = 40 N/mm\n")
    assert not re.search("least|most stiff|Near the knee", printed.out + Path("a.html").read_text("utf-8"))


def test_an_end_is_the_best_point_however_little_it_leads_by(command):
    model = "var n integer in [1, 8]\nminimize cost: n\nminimize risk: 0.01^n"
    assert "least risk 8 1e-16" in prose(command("model.hbp", model=model))


def test_an_end_that_two_points_leave_out_is_not_named(command):
    text = prose(command(f"{BRIEFLY} --points 2", model=PLANE))
    assert "least b" in text
    assert "most c" not in text


def test_a_narrow_screen_has_a_row_for_each_objective(command, monkeypatch):
    monkeypatch.setattr(screen, "_size", lambda _: (40, 50))
    printed = command("model.hbp", model=SIX)
    assert max(map(len, printed.out.splitlines())) <= 40
    ranges = [(row[1], row[3]) for row in printed.rows if len(row) == 4 and row[0].startswith("objective_")]
    assert ranges == [("0", worst) for worst in ["25", "16", "9", "9", "16", "25"]]
    assert ["least", "objective_5", "25", "16", "9", "4", "1", "0"] in command("model.hbp --all").rows


def test_with_nothing_feasible_there_is_no_front(command):
    printed = command("model.hbp --csv a.csv --report a.html", model=INFEASIBLE)
    assert printed.status == 1
    assert "a = 1, b = 3 at the least violating point" in printed.out
    assert not re.search("knee|Sensitivity", printed.out + Path("a.html").read_text("utf-8"))
    assert table_in("a.csv") == [["a", "b", "x"]]
    assert command("model.hbp --json").json["front"] == []


def test_runs_are_compared_by_hypervolume_and_the_best_fills_the_csv(command):
    words = "model.hbp --runs 4 --jobs 1 --max-evaluations 9 --method hbbo"
    document = command(f"{words} --json --csv a.csv", model=LINE).json
    scores = {run["seed"]: run["hypervolume"] for run in document["runs"]}
    assert scores[document["seed"]] == max(scores.values()) > min(scores.values())
    assert [float(row[2]) for row in table_in("a.csv")[1:]] == [
        p["variables"]["x"] for p in document["front"]
    ]
    printed = command(f"{words} --all")
    assert {"Best hypervolume", "Seed Hypervolume Points"} == set(
        re.findall("Best hypervolume|Seed Hypervolume Points", prose(printed))
    )
    assert all(f"{seed} {score:.7g}" in prose(printed) for seed, score in scores.items())
    assert "may well be a better front" in prose(printed)


def test_the_scale_of_hypervolumes_ignores_dominated_points():
    good, poor = np.array([[0, 2], [1, 1], [2, 0.0]]), np.array([[0, 9], [1, 1], [7, 0.5]])
    assert volumes([good, poor, np.empty((0, 2))]) == pytest.approx([0.46, 0.36, 0])


def test_the_log_and_the_bar_name_no_best(command, monkeypatch):
    log = command("model.hbp --verbose", model=WOODS).err
    assert log.split()[:4] == ["seconds", "evaluations", "least", "mass"]
    assert re.search(r"^ +[\d.]+ +\d+ +0  \(the answer, a front of 4 points", log, re.MULTILINE)
    assert "successes" not in log
    bests = []
    monkeypatch.setattr("hbbo_core.runs.campaign.SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(progress.ProgressBar, "__call__", lambda _, share, best=None: bests.append(best))
    command("model.hbp")
    assert set(bests) == {None}


def test_json_and_csv_have_each_point_with_its_labels(command):
    document = command("model.hbp --json --csv a.csv", model=WOODS).json
    assert document["front"][2] == {
        "objectives": pytest.approx({"mass": 4, "stiffness": 50}),
        "variables": {"wood": "=1+1"},
    }
    assert document["front"][1] == {key: document[key] for key in ("objectives", "variables")}
    heading, *rows = table_in("a.csv")
    assert heading == ["mass", "stiffness", "wood", "weight"]
    assert [row[2] for row in rows] == ["pine", r"$\frac$", "'=1+1", "<b>"]
    assert [float(row[3]) for row in rows] == pytest.approx([1000, 2000, 4000, 8000])


def test_columns_of_one_name_stay_apart(command):
    command(
        "model.hbp --csv a.csv", model="var x binary\nlet y = 5*x\nminimize x: 2*x\nmaximize y: 3*x\nshow y"
    )
    assert table_in("a.csv")[::2] == [["x", "y", "x (variable)", "y (shown)"], ["2.0", "3.0", "1", "5.0"]]


def test_the_plot_marks_the_front_and_joins_no_points(command, monkeypatch):
    sheets, render = [], plots.render
    monkeypatch.setattr(plots, "render", lambda sheet, form: sheets.append(sheet) or render(sheet, form))
    command("model.hbp --plot a.svg", model=WOODS)
    words = set(map(str.strip, words_in("a.svg")))
    assert {"least mass", "most stiffness", "knee", "stiffness [N/mm], maximized", r"$\frac$", "<b>"} <= words
    assert "cork" not in words
    front, _, activity = sheets[0].axes
    assert {line.get_linestyle() for line in front.lines} == {"None"}
    drawn = np.concatenate([line.get_xydata() for line in front.lines])
    assert drawn == pytest.approx(np.array([[1, 10], [2, 40], [4, 50], [8, 60], [1, 10], [8, 60], [2, 40]]))
    assert activity.collections[0].get_offsets().tolist() == [[8, 0]]


def test_many_variables_become_stripes_and_constant_ones_are_only_named(command):
    model = """\
        var x[1..40] in [0, 1]
        var held in [2, 2]
        minimize a: sum(x[i] for i in 1..40)
        maximize b: held*sum(x[i] for i in 1..40)
    """
    command("model.hbp --method hbbo --max-evaluations 50 --plot a.svg", model=model)
    words = words_in("a.svg")
    assert "Variables, from pale to dark (32 of 40)" in words
    assert [word for word in words if "held" in word] == [
        "Along the front; the knee is dotted. Constant: held."
    ]


def test_three_objectives_are_drawn_with_three_ends(command):
    command(f"{BRIEFLY} --points 12 --plot a.svg", model=PLANE)
    assert {"least a", "least b", "most c", "knee"} <= set(map(str.strip, words_in("a.svg")))


def test_the_report_has_all_six_objectives_and_nothing_of_a_lone_one(command):
    assert command("model.hbp --report a.html", model=SIX).status == 0
    page = Path("a.html").read_text(encoding="utf-8")
    assert re.findall('"name">(objective_.)<', page) == [f"objective_{k}" for k in range(6)]
    headings = ["Trade-off", "Points", "Variables at the knee", "Search", "Model", "To repeat this"]
    assert re.findall("<h2>(.*?)</h2>", page) == headings
    (picture,) = re.findall('base64,(.*?)"', page)
    assert b"A line for each point" in base64.b64decode(picture)


def test_one_chosen_objective_gets_the_ordinary_output(command):
    printed = command("model.hbp --objective stiffness --prove --report a.html", model=WOODS)
    assert printed.out.startswith("model: feasible\nstiffness = 60 N/mm  (maximized)\n")
    assert "Proved: no feasible design gives more than 60" in printed.out
    assert ["mass", "8", "kg"] in printed.rows
    assert re.findall('"role">(m..imize)<', Path("a.html").read_text(encoding="utf-8")) == ["maximize"]


def test_a_notebook_shows_every_objective_and_keeps_text_as_text():
    problem = loads('problem "<i>"\n' + WOODS)
    fragment = solve(problem, runs=2, jobs=1)._repr_html_()
    assert all(words in fragment for words in ["most stiffness", "13.3 N/mm", "<img", "Best hypervolume"])
    assert "<td>stiffness</td><td>60</td><td>N/mm</td>" in assess(problem, ["<b>"])._repr_html_()
    assert "Minimize mass [kg] and maximize stiffness [N/mm]" in problem._repr_html_()
    assert all(html.escape("<i>") in each and "<i>" not in each for each in (fragment, problem._repr_html_()))
    assert problem._alone("mass")._repr_html_() is None


def test_check_and_evaluate_show_every_objective(command):
    assert "Minimize mass [kg] and maximize stiffness [N/mm]" in command("model.hbp --check", model=WOODS).out
    assert command("model.hbp --check --json").json["senses"] == {"mass": "minimize", "stiffness": "maximize"}
    assert "\nmass = 1 kg, stiffness = 10 N/mm\n" in command("model.hbp --evaluate wood=pine").out
    printed = command("model.hbp --evaluate x=0", model=LINE.replace("3*x", "1/x"))
    assert (
        "An objective or a constraint is undefined or infinite at this point.\na = 0, b = inf" in printed.out
    )


@pytest.mark.parametrize(
    "flag", ["--prove", "--gap 0.1", "--target 0", "--sweep limit=1,2", "--sensitivity", "--alternatives 1"]
)
def test_what_needs_one_objective_is_refused_by_name_and_works_with_one(command, flag):
    printed = command(f"model.hbp {flag}", model=WOODS)
    assert (printed.status, printed.out) == (2, "")
    assert re.match(rf"error: {flag.split()[0]} needs one objective.*\n.*--objective", printed.err)
    assert command(f"model.hbp {flag} --objective mass --jobs 1").status == 0


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("can.hbp --points 5", "--points sizes a front, which needs several objectives"),
        ("model.hbp --points 5 --objective mass", "--objective gives one answer"),
        ("model.hbp --points 0", "--points: must be a whole number of at least 1"),
        ("model.hbp --points 5001", "--points: must be at most 5,000"),
        ("model.hbp --objective mas", "did you mean 'mass'?"),
        ("model.hbp --method sade", "the method sade needs one objective"),
    ],
)
def test_bad_flags_are_named(command, words, complaint):
    printed = command(words, model=WOODS)
    assert (printed.status, printed.out) == (2, "")
    assert complaint in printed.err


def test_one_objective_loads_nothing_of_fronts(start):
    _, imports = start("can.hbp", env={"PYTHONPROFILEIMPORTTIME": "1"}).communicate()
    assert b"hbbo_dsl.report.terminal" in imports
    assert not re.findall(rb"hbbo_\S*(?:front|trade_off)|matplotlib", imports)
