"""`hbbo-bench`, as a user runs it."""

import csv
import statistics
from decimal import Decimal
from pathlib import Path

import pytest

import hbbo_core
import hbbo_dsl
from hbbo_dsl.bench.published import verdict
from hbbo_dsl.cli.bench import main

BOWL = 'problem "{}"\nvar x in [-5, 5]\nvar y in [-5, 5]\nmaximize 3 - x^2 - y^2\nsubject to x + y >= {}\n'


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
        (["paper", "--out", "open.hbp"], "cannot make the folder 'open.hbp'"),
    ],
)
def test_a_mistake_is_explained(arguments, complaint, capsys):
    Path("open.hbp").write_text("var x\nminimize x^2")
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert complaint in capsys.readouterr().err
