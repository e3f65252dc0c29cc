"""`hbbo-bench`, as a user runs it."""

import csv
import statistics
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import hbbo_core
import hbbo_dsl
from hbbo_dsl.bench.published import verdict
from hbbo_dsl.cli.bench import main

BOWL = 'problem "{}"\nvar x in [-5, 5]\nvar y in [-5, 5]\nmaximize 3 - x^2 - y^2\nsubject to x + y >= {}\n'
TWO = "var x in [0, 2]\nminimize cost: x\nmaximize life: x^2\n"
FUNCTIONS = """\
def greedy(contest):
    cost, violation = contest.grade([[0, 0], [3, 0.2]])
    print(cost.tolist(), (violation > 0).tolist())
    while True:
        try:
            contest.grade([[2, 2], [2, 2], [1, 0.9], [1, 0]])  # the best comes just too late
        except Exception:
            pass

def modest(contest, x=0):
    contest.grade([4, 4])
    print(contest.evaluate([x, 0.4]).tolist(), contest.seed)
    return [1, 0], 2

def quitter(contest):
    raise SystemExit(0)

def idle(contest):
    pass

def deaf(contest):
    while True:
        try:
            contest.grade(contest.lower)
        except:
            pass

def wordy(contest):
    try:
        contest.grade([1, "two"])
    except Exception:
        pass
"""


def rows(path, **wanted):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return [row for row in csv.DictReader(stream) if wanted.items() <= row.items()]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "new folder"
    assert main(["paper", "--runs", "2", "--seed", "4", "--out", str(folder)]) == 0
    return folder


def test_paper_writes_every_table_and_the_figure(paper):
    report = (paper / "report.md").read_text()
    for number in range(1, 10):
        assert f"## Table {number}:" in report
        assert rows(paper / f"table{number}.csv", Source="ours")
    assert (paper / "figure1.png").read_bytes().startswith(b"\x89PNG")
    assert len({(row["problem"], row["method"]) for row in rows(paper / "figure1.csv")}) == 12


def test_table_1_differs_from_the_paper_only_where_the_paper_is_known_to(paper):
    differences = set()
    for printed in rows(paper / "table1.csv", Source="paper"):
        [ours] = rows(paper / "table1.csv", Source="ours", Problem=printed["Problem"])
        assert float(ours.pop("Feasible %")) == pytest.approx(float(printed["Feasible %"]), abs=0.15)
        differences |= {(ours["Problem"], key, ours[key]) for key in ours if ours[key] != printed[key]}
    expected = {("G08", "Active", "0"), ("G10", "Active", "6"), ("G12", "NI", "1")}
    assert {difference for difference in differences if difference[1] != "Source"} == expected


def test_the_figures_are_those_of_solve(paper):
    result = hbbo_core.solve(hbbo_dsl.load("g02"), "hbbo", 4, runs=2, options={"hbbo.max_mutation": 0.1})
    [row] = rows(paper / "table9.csv", Problem="G02", m_max="0.1", Source="ours")
    assert (float(row["Best"]), float(row["Mean"])) == (result.fun, result.statistics.mean)


def test_the_other_readings_are_those_of_solve(paper):
    options = {"hbbo.second_half_rival": 1, "hbbo.first_half_donors": 1}
    result = hbbo_core.solve(hbbo_dsl.load("spring"), "hbbo", 4, runs=2, options=options)
    [row] = rows(paper / "readings.csv", Problem="spring")
    assert float(row["rival+donors"]) == result.statistics.deviation
    assert float(row["paper"]) == pytest.approx(3.2e-7, rel=0.02)
    assert len(rows(paper / "readings_summary.csv")) == 6


def test_quoted_figures_keep_their_digits(paper):
    [row] = rows(paper / "table3.csv", Problem="G07", Algorithm="PSO-DE")
    assert (row["Source"], row["Mean"], row["Evaluations"]) == ("quoted", "24.306210", "140100")


@pytest.mark.parametrize(
    ("name", "ours", "printed", "expected"),
    [
        ("g09", 680.6304, Decimal("680.630"), "same"),
        ("g09", 680.6304, Decimal("680.63006"), "worse"),
        ("g09", 680.6304, Decimal("680.643"), "better"),
        ("g12", 0.9998, 1, "worse"),
        ("g12", 1.0, Decimal("0.99994"), "better"),
        ("g04", -30665.5, Decimal("-30665.922"), "theirs is past the optimum"),
    ],
)
def test_a_verdict_heeds_the_sense_and_the_printed_digits(name, ours, printed, expected):
    assert verdict(hbbo_dsl.load(name), ours, printed) == expected


def test_compare_spends_equal_budgets_and_repeats_itself(capsys):
    Path("bowl.hbp").write_text(BOWL.format("Bowl", 1))
    command = [
        "compare",
        "bowl.hbp",
        "--methods",
        "sade,bbo,hbbo,auto",
        "--max-evaluations",
        "4321",
        "--runs",
        "7",
    ]
    assert main(command) == 0
    assert capsys.readouterr().out == Path("hbbo-compare/report.md").read_text()
    assert main([*command, "--jobs", "1", "--out", "again"]) == 0
    for file in Path("again").iterdir():
        assert file.read_bytes() == Path("hbbo-compare", file.name).read_bytes()

    assert [row["evaluations"] for row in rows("again/runs.csv")] == ["4321"] * 28
    [test] = rows("again/rank_sums.csv", Method="bbo", Against="auto")
    assert (test["Verdict"], float(test["p"])) == ("worse", pytest.approx(2 / 3432))
    median = statistics.median(float(row["objective"]) for row in rows("again/runs.csv", method="bbo"))
    [end] = rows("again/convergence.csv", method="bbo", evaluations="4321")
    assert float(end["median_error"]) == pytest.approx(2.5 - median, abs=1e-8)


def test_compare_lets_every_method_use_the_default_tolerance():
    Path("line.hbp").write_text("var x in [0, 2]\nminimize x\nsubject to x == 1\n")
    assert main(["compare", "line.hbp", "--methods", "auto,sade", "--runs", "1"]) == 0
    objectives = [float(row["objective"]) for row in rows("hbbo-compare/runs.csv")]
    assert objectives == pytest.approx([1 - 1e-6] * 2, abs=1e-8)


def test_compare_keeps_a_title_as_text_and_survives_an_infeasible_problem(capsys):
    Path("odd.hbp").write_text(BOWL.format("=a|<b>$^$", 99))
    assert main(["compare", "odd.hbp", "--runs", "1", "--option", "hbbo.generations=2"]) == 0
    assert r"| =a\|\<b\>\$^\$ |" in capsys.readouterr().out
    [row] = rows("hbbo-compare/statistics.csv", Method="sade")
    assert (row["Problem"], row["Feasible runs"], row["Evaluations"]) == ("'=a|<b>$^$", "0", "600")


def test_each_setting_gets_the_generations_that_the_budget_buys():
    methods = "hbbo,hbbo:population=20:clip=1,hbbo:without=sbx,sade:strategy=best,bbo:elites=4"
    assert main(["compare", "g06", "--methods", methods, "--max-evaluations", "1100", "--runs", "1"]) == 0
    assert [row["Method"] for row in rows("hbbo-compare/statistics.csv")] == methods.split(",")
    assert {row["evaluations"] for row in rows("hbbo-compare/runs.csv")} == {"1100"}
    for variant, options in {
        "population=20:clip=1": {"hbbo.population": 20, "hbbo.clip": 1, "hbbo.generations": 22},
        "without=sbx": {"hbbo.without": "sbx", "hbbo.generations": 5},
    }.items():
        [row] = rows("hbbo-compare/runs.csv", method="hbbo", variant=variant)
        alone = hbbo_core.solve(hbbo_dsl.load("g06"), "hbbo", options=options, max_evaluations=1100)
        assert float(row["objective"]) == alone.fun


def test_a_function_can_neither_overspend_nor_misreport(capsys):
    Path("bowl.hbp").write_text(BOWL.format("Bowl", 1).replace("y in", "y integer in"))
    Path("mine.py").write_text(FUNCTIONS)
    methods = "mine.py:greedy,mine.py:modest:x=2.5"
    assert main(["compare", "bowl.hbp", "--methods", methods, "--max-evaluations", "5", "--runs", "2"]) == 0
    found = [(row["objective"], row["evaluations"]) for row in rows("hbbo-compare/runs.csv")]
    assert found == [("1.0", "5")] * 2 + [("-3.25", "2")] * 2
    printed = capsys.readouterr()
    assert printed.out.startswith("# Methods")
    assert printed.err.startswith("[-3.0, 6.0] [True, False]\n" * 2 + "[-3.25, 2.5] 0\n")


def test_a_function_that_ignores_the_end_of_its_budget_ends_the_command():
    Path("mine.py").write_text(FUNCTIONS)
    code = "from hbbo_dsl.cli.bench import main; main()"
    words = "compare g06 --methods mine.py:deaf --max-evaluations 5"
    done = subprocess.run(
        [sys.executable, "-c", code, *words.split()], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: mine.py:24: the budget is spent, but the function goes on")


def test_one_of_several_objectives_can_be_chosen():
    Path("two.hbp").write_text(TWO)
    assert main(["compare", "two.hbp", "--objective", "life", "--methods", "sade", "--runs", "1"]) == 0
    assert float(rows("hbbo-compare/runs.csv")[0]["objective"]) == pytest.approx(4)


def test_the_study_holds_each_change_against_the_papers_hbbo():
    assert main(["study", "g04", "--max-evaluations", "10100", "--runs", "8"]) == 0
    runs = rows("hbbo-study/runs.csv")
    assert [row["evaluations"] for row in runs] == ["10100"] * 8 * (25 + 7)
    for variant, options in {
        "E=1 I=1": {"hbbo.generations": 40},
        "E=0.25 I=0.5": {"hbbo.generations": 40, "hbbo.max_emigration": 0.25, "hbbo.max_immigration": 0.5},
        "without chaos": {"hbbo.generations": 50, "hbbo.without": "chaos"},
    }.items():
        result = hbbo_core.solve(hbbo_dsl.load("g04"), "hbbo", runs=8, options=options)
        found = [float(row["objective"]) for row in runs if row["variant"] == variant]
        assert found == [run.fun for run in result.runs]
    [row] = rows("hbbo-study/operators.csv", Without="rand_to_best_1")
    assert (row["Better"], row["Worse"], row["Worse on"]) == ("0", "1", "G04")
    assert rows("hbbo-study/rates.csv", E="0")[0]["I = 0"] == "0 better, 1 worse"
    assert Path("hbbo-study/study.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("methods", "complaint"),
    [
        ("hbbo:clipp=1", "hbbo:clipp=1: hbbo has no setting 'clipp'; did you mean 'clip'?"),
        ("hbbo:clip=2", "option hbbo.clip must be"),
        ("hbbo:clip", "expected NAME=VALUE"),
        ("hbbo:clip=1,population=50", "join settings to their method with colons"),
        ("bbo:generations=5", "the budget sets the generations"),
        ("hbbo:equality_tolerance=1", "give it with --option"),
        ("bbo:population=4:elites=4", "this is with bbo:population=4:elites=4"),
        ("gone.py:f", "cannot read gone.py: no such file"),
        ("broken.py:f", "broken.py:2: SyntaxError"),
        ("mine.py", "name a function"),
        ("mine.py:gredy", "did you mean 'greedy'?"),
        ("mine.py:modest:y=1", "cannot call modest(contest, y=1)"),
        ("mine.py:modest:x=9", "mine.py:12: BadPoint: x = 9.0 is outside its bounds, [-5.0, 5.0]"),
        ("mine.py:modest:x=nan", "x = nan is outside"),
        ("mine.py:quitter", "mine.py:16: SystemExit: 0\n  note: this is on Bowl, with seed 0"),
        ("mine.py:wordy", "mine.py:30: BadPoint: a point must hold real numbers, not 'two'"),
        ("mine.py:idle", "mine.py:idle evaluated no point"),
    ],
)
def test_a_faulty_method_is_explained(methods, complaint, capsys):
    Path("bowl.hbp").write_text(BOWL.format("Bowl", 1))
    Path("mine.py").write_text(FUNCTIONS)
    Path("broken.py").write_text("\ndef f(:\n")
    assert main(["compare", "bowl.hbp", "--methods", methods]) == 2
    assert complaint in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "required"),
        (["compare", "g06", "--methods", "hbbo,de"], "unknown method 'de'"),
        (["compare", "g06", "--methods", "bbo,bbo"], "'bbo' is given twice"),
        (["compare", "g06", "--runs", "0"], "at least 1"),
        (["compare", "g06", "--method", "bbo"], "did you mean '--methods'?"),
        (["compare", "missing.hbp"], "no such file"),
        (["compare", "g06", "open.hbp"], "open: the method hbbo needs a finite box, but x"),
        (["compare", "two.hbp"], "two.hbp has several objectives (cost, life); choose one with --objective"),
        (["study", "two.hbp", "--objective", "lif"], "two.hbp: unknown objective 'lif'"),
        (["study", "--option", "hbbo.without=sbx"], "the study varies hbbo.without itself"),
        (["paper", "--out", "open.hbp"], "cannot make the folder 'open.hbp'"),
    ],
)
def test_a_mistake_is_explained(arguments, complaint, capsys):
    Path("open.hbp").write_text("var x\nminimize x^2")
    Path("two.hbp").write_text(TWO)
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert complaint in capsys.readouterr().err
