"""What only a real process shows: signals, terminals, pipes, encodings and imports."""

import json
import os
import pty
import re
import select
import signal
from pathlib import Path

import pytest

PATIENCE = 30  # seconds, after which a test fails instead of hanging
ENDLESS = "can.hbp --method hbbo --option hbbo.generations=1e9"


def read_until(terminal, pattern):
    seen = b""
    while not re.search(pattern, seen):
        assert select.select([terminal], [], [], PATIENCE)[0], seen
        seen += os.read(terminal, 4096)


@pytest.mark.parametrize(
    ("flags", "number"),
    [("", signal.SIGINT), ("--runs 4", signal.SIGTERM), ("--sweep volume=300:400:9 --jobs 2", signal.SIGINT)],
)
def test_long_work_shows_a_bar_and_ctrl_c_keeps_the_best_point(start, flags, number):
    ours, theirs = pty.openpty()
    process = start(f"{ENDLESS} {flags} --json --csv kept.csv", env={"TERM": "xterm"}, stderr=theirs)
    read_until(ours, rb"Tin can .*\d%")
    process.send_signal(number)
    read_until(ours, rb"\x1b\[\?25h")  # the cursor is given back
    answer = json.loads(process.communicate(timeout=PATIENCE)[0])
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 130
    assert answer["feasible"]
    assert "interrupted" in Path("kept.csv").read_text()


def test_a_pipe_gets_no_bar_and_no_colour(start):
    out, err = start(f"{ENDLESS} --time-limit 0.7").communicate(timeout=PATIENCE)
    assert out.startswith(b"Tin can: feasible\n")
    assert err == b""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_loading(start, number):
    os.mkfifo("slow.hbp")
    process = start("slow.hbp")
    with open("slow.hbp", "w"):  # this returns once the command has begun to read
        process.send_signal(number)
    assert process.communicate(timeout=PATIENCE) == (b"", b"interrupted\n")
    assert process.returncode == 130


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_closed_pipe_is_quiet_and_loses_no_file(start, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("can.hbp --csv kept.csv", env={"PYTHONUNBUFFERED": unbuffered}, stdout=writer)
    os.close(writer)
    assert process.communicate(timeout=PATIENCE)[1] == b""
    assert process.returncode == 141
    assert Path("kept.csv").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_an_error(start):
    with open("/dev/full", "w") as full:
        process = start("can.hbp --json", env={"PYTHONUNBUFFERED": ""}, stdout=full)
    assert process.communicate(timeout=PATIENCE)[1] == b"error: No space left on device\n"
    assert process.returncode == 2


def test_csv_on_standard_output_follows_the_answer_in_a_file(start):
    with open("log", "w") as log:
        assert start("can.hbp --csv /dev/stdout", stdout=log).wait(PATIENCE) == 0
    lines = Path("log").read_text().splitlines()
    assert lines[0] == "Tin can: feasible"
    assert lines[-2].startswith("seed,feasible,")


def test_a_terminal_that_is_not_utf8(start):
    Path("greek.hbp").write_text('problem "Träger"\nvar τ in [1, 2]\nminimize τ\n', encoding="utf-8")
    out, err = start("greek.hbp", env={"PYTHONIOENCODING": "latin-1"}).communicate(timeout=PATIENCE)
    assert out.startswith("Träger: feasible".encode("latin-1"))
    assert b"Variable  Value  At bound\n\\u03c4        1  lower\n" in out
    assert err == b""


@pytest.mark.parametrize("flags", ["", "--set volume=300", "--sweep volume=300,350"])
def test_cached_json_imports_nothing_heavy(command, start, flags):
    command("can.hbp --check")
    _, err = start(f"can.hbp --json {flags}", env={"PYTHONPROFILEIMPORTTIME": "1"}).communicate(
        timeout=PATIENCE
    )
    imported = set(re.findall(r"\| +(\w+)$", err.decode(), re.MULTILINE))
    assert "numpy" in imported
    assert imported.isdisjoint({"rich", "sympy", "lark", "matplotlib", "scipy", "pygments"})


def test_a_log_that_nobody_reads_costs_neither_the_answer_nor_the_status(start):
    process = start("can.hbp --json --verbose --verbose")
    process.stderr.close()
    assert b'"feasible": true' in process.stdout.read()
    assert process.wait() == 0


def test_no_output_replaces_the_file_on_standard_input(start):
    Path("can.hbp").rename("can.txt")
    with open("can.txt") as model:
        process = start("- --csv can.txt", stdin=model)
    assert b"--csv would overwrite the problem" in process.communicate(timeout=PATIENCE)[1]
