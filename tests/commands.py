"""Fixtures for the tests that run `hbbo-solve`. Their folders' conftest.py files import them."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from hbbo_dsl.cli.solve import main

# With V = pi r^2 h, the least area is at h = 2r, until `grip` binds; above V = 665 nothing fits.
CAN = """\
problem "Tin can"
param volume = 400
var radius in [2, 8]
var height in [2, 20]
minimize area: 2*pi*radius*(radius + height)
subject to
  capacity: pi*radius^2*height >= volume
  grip: radius <= 4.2
  shelf: height <= 12
"""


class Printed(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))

    @property
    def rows(self):
        return [line.split() for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current folder, which holds can.hbp. The compiler has its own tests, and is left out here."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HBBO_EVALUATOR", "portable")
    for name in ("FORCE_COLOR", "NO_COLOR", "TTY_COMPATIBLE", "COLUMNS", "LINES"):
        monkeypatch.delenv(name, raising=False)
    Path("can.hbp").write_text(CAN)
    return tmp_path


@pytest.fixture
def command(capsys):
    """Runs the command in this process. Words are split at spaces, and `model` is saved as model.hbp."""

    def run(words, *exact_words, model=None):
        if model is not None:
            Path("model.hbp").write_text(model, encoding="utf-8")
        try:
            status = main([*words.split(), *exact_words])
        except SystemExit as stop:
            status = stop.code
        return Printed(status, *capsys.readouterr())

    return run


@pytest.fixture
def start():
    """Starts the installed command as a process of its own."""
    processes = []

    def run(words, env=None, **streams):
        process = subprocess.Popen(
            [Path(sys.executable).with_name("hbbo-solve"), *words.split()],
            env=os.environ | (env or {}),
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
            **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        )
        processes.append(process)
        return process

    yield run
    for process in processes:
        with process:
            process.kill()
