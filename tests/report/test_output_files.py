"""CSV and plots, and the care with which any file is written."""

import csv
import errno
import io
import os
import signal
import stat
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from hbbo_core.support.files import write_atomically
from hbbo_dsl.report.landscape_plot import FEASIBLE_COLOUR
from hbbo_dsl.report.spreadsheet import csv_bytes


def read_csv(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_csv_has_a_row_for_each_run_in_full_precision(command):
    answer = command("can.hbp --json --runs 3 --method hbbo --max-evaluations 500 --csv runs.csv").json
    rows = read_csv("runs.csv")
    assert [(int(row["seed"]), float(row["objective"])) for row in rows] == [
        (run["seed"], run["objective"]) for run in answer["runs"]
    ]
    assert answer["variables"]["radius"] in [float(row["radius"]) for row in rows]


def test_csv_has_a_row_for_each_value(command):
    command("can.hbp --sweep volume=500,700 --csv sweep.csv")
    rows = read_csv("sweep.csv")
    assert [(float(row["volume"]), row["feasible"]) for row in rows] == [(500, "true"), (700, "false")]
    assert rows[0]["active"] == "capacity; grip"


def test_a_variable_cannot_hide_a_column(command):
    command("model.hbp --csv runs.csv", model="var seed in [5, 6]\nminimize seed\n")
    [row] = read_csv("runs.csv")
    assert (row["seed"], float(row["seed (model)"])) == ("0", 5)


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    cells = ["=1+1", " @x", "+a", "-a", "\t=b", 'a,"b"', "τ", -1.5, np.float64(0.1), float("nan")]
    [row] = csv.reader(io.StringIO(csv_bytes([cells]).decode("utf-8-sig")))
    assert row == ["'=1+1", "' @x", "'+a", "'-a", "'\t=b", 'a,"b"', "τ", "-1.5", "0.1", ""]


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_plot_formats(command, name, start):
    assert command(f"spring --runs 2 --plot {name}").status == 0
    assert Path(name).read_bytes().startswith(start)


def test_the_feasible_region_is_drawn_to_scale(command):
    def tinted_pixels(constraint):
        model = f"var x in [0, 1]\nvar y in [0, 1]\nminimize x\nsubject to {constraint}\n"
        command("model.hbp --plot map.png", model=model)
        pixels = np.round(imread("map.png")[..., :3] * 255)
        return (pixels == list(bytes.fromhex(FEASIBLE_COLOUR[1:]))).all(axis=-1).sum()

    assert tinted_pixels("x^2 + y^2 <= 1") / tinted_pixels("x + y <= 1") == pytest.approx(np.pi / 2, rel=0.05)


def test_rounding_noise_does_not_set_the_scale(command):
    model = "var x in [1.5, 1.5]\nminimize x\nbest 1.500000000001\n"
    command("model.hbp --max-evaluations 50 --plot a.svg", model=model)
    assert "<!-- 1.60 -->" in Path("a.svg").read_text(encoding="utf-8")  # a tick's label


@pytest.mark.filterwarnings("error", "ignore:.* deprecated.* use '")  # by pyparsing, of an old Matplotlib
@pytest.mark.parametrize(
    ("flags", "model", "words"),
    [
        ("", "var x in [1, 2]\nvar y in [1, 2]\nminimize sqrt(-x*y)", "No point tried was defined"),
        ("", "var x >= 0\nvar y in [3, 3]\nminimize y - x", "Contours of objective"),
        ("", "var x binary\nvar y in {1, 5}\nsubject to _c: x + y == 5", "_c"),
        ("", r'problem "$\frac$ 長"' "\nvar x in [1, 1]\nminimize x", r"$\frac$"),
        (
            "--sweep p=2,0,-1,1",
            "var x in [0, 1]\nvar y in [0, 1]\nmaximize x*y\nsubject to x <= p",
            "infeasible",
        ),
        ("--sweep p=-2", "var x in [0, 1]\nminimize x\nsubject to x <= p", "largest violation"),
        ("--sweep p=2,9", "var x[1..p] in [0, 1]\nminimize sum(x[i] for i in 1..p)", "the 9 variables"),
    ],
)
def test_awkward_problems_can_be_drawn(command, flags, model, words):
    printed = command(
        f"model.hbp --max-evaluations 2000 --plot a.svg {flags}", model=f"param p = 1\n{model}\n"
    )
    assert printed.status in (0, 1), printed.err
    assert words in Path("a.svg").read_text(encoding="utf-8").replace("\\$", "$")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--csv out/runs.csv", "run: mkdir -p out"),
        ("--report .", "names a folder"),
        ("--plot can.hbp/a.png", "not a directory"),
        (f"--csv {'n' * 300}", "too long"),
        ("--csv can.hbp", "would overwrite a model"),
        ("--checkpoint can.col", "would overwrite the model's names"),
        ("--csv a.html --report ./a.html", "--report would overwrite --csv"),
    ],
)
def test_an_unwritable_path_is_refused_before_solving(command, monkeypatch, flags, complaint):
    monkeypatch.setattr("hbbo_dsl.cli.actions.solve", lambda *_, **__: pytest.fail("it solved first"))
    printed = command(f"can.hbp {flags}")
    assert (printed.status, os.listdir()) == (2, ["can.hbp"])
    assert complaint in printed.err


def test_a_failed_write_keeps_the_old_file_and_the_answer(command, monkeypatch):
    def fail(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    command("can.hbp --check")
    Path("runs.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    printed = command("can.hbp --csv runs.csv")
    assert (printed.status, printed.err) == (2, "error: runs.csv: No space left on device\n")
    assert printed.out.startswith("Tin can: feasible")
    assert (Path("runs.csv").read_text(), sorted(os.listdir())) == ("old", ["can.hbp", "runs.csv"])


def test_links_and_permissions_survive_a_write():
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    write_atomically("link", b"new")
    assert Path("link").is_symlink()
    assert (Path("real").read_bytes(), stat.S_IMODE(os.stat("real").st_mode)) == (b"new", 0o600)


def test_a_pipe_is_written_in_place():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically("pipe", b"new")
        assert reader.read() == b"new"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_an_output_that_fails_costs_no_other(command, monkeypatch):
    monkeypatch.setattr("hbbo_dsl.report.as_csv.answer_csv", lambda _: bytes(2**60))
    os.symlink("/dev/full", "full.svg")
    printed = command("can.hbp --csv can.csv --plot full.svg --report can.html")
    assert printed.err.endswith("error: out of memory\nerror: full.svg: No space left on device\n")
    assert (printed.status, sorted(os.listdir())) == (2, ["can.hbp", "can.html", "full.svg"])
    assert printed.out.startswith("Tin can: feasible")


@pytest.mark.filterwarnings("default")
def test_a_warning_of_the_search_comes_in_the_commands_own_words(command):
    for _ in range(2):
        printed = command("can.hbp --checkpoint saved --time-limit 1e-9")
    assert printed.err.startswith("warning: the time limit is too short")
    assert printed.err.count("\n") == 1


def test_a_signal_while_the_files_are_written_waits_for_them(command, monkeypatch):
    monkeypatch.setattr(
        "hbbo_dsl.report.as_csv.answer_csv", lambda _: signal.raise_signal(signal.SIGTERM) or b"x"
    )
    printed = command("can.hbp --csv can.csv --plot can.svg")
    assert (printed.status, sorted(os.listdir())) == (130, ["can.csv", "can.hbp", "can.svg"])
