"""What the tests of the Python interface share."""

import itertools
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np

from hbbo_core.runs import archive

SMALL = {"method": "hbbo", "options": {"hbbo.population": 8, "hbbo.generations": 10}}
SMALL_COUNT = 8 * (1 + 10 * 5 // 2)
BOX = [(-2.0, 3.0)] * 3

VESSEL = """
var radius in [0.1, 5]
var height in [0.1, 5]
param volume = 10
minimize 2*pi*radius*(radius + height)
subject to holds: pi*radius^2*height >= volume
"""


def bowl(x):
    return float(np.sum((x - 0.5) ** 2)) + 1


class Recorded:
    """A function that keeps the points that it is given, and its answers."""

    def __init__(self, function):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x, *args):
        value = self.function(x, *args)
        self.points.append(x)
        self.values.append(value)
        return value


def raising_at(call, error, function=bowl):
    """Return a Recorded function whose call of that number, counted from 1, raises the error."""

    def fragile(x):
        if len(recorded.points) + 1 == call:
            raise error
        return function(x)

    recorded = Recorded(fragile)
    return recorded


def essence(result):
    """Everything in a result that must be repeatable."""
    plain = result.to_dict()
    for entry in (plain, *plain["runs"]):
        del entry["seconds"]
    return plain, [(run.x.tolist(), run.history.tolist(), run.nit) for run in result.runs]


def after_steps(count):
    steps = itertools.count(1)
    return lambda _: next(steps) >= count


def rewrite(path, change):
    document = archive.decode(path.read_bytes())
    change(document)
    path.write_bytes(archive.encode(document))


def start_python(code, *arguments):
    """Start a script that can import this module."""
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        text=True,
    )


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
