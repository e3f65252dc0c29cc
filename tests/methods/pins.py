"""Fingerprints of whole runs. `python tests/methods/pins.py auto` records a method's afresh.

Those of hbbo, bbo and sade come from release 1.0, and must never change. Those of auto change with every
gain in it: they tell a rearrangement from a change of behaviour.
"""

import hashlib
import json
import math
import os
import sys
from pathlib import Path

import numpy as np

import hbbo_core
import hbbo_dsl

FILE = Path(__file__).with_name("pins.json")
SHIPPED = sorted(path.stem for path in (Path(__file__).parents[2] / "problems").glob("*.hbp"))
# These need only + - * / and sqrt, which every machine rounds alike.
ALGEBRAIC = ["g01", "g04", "g10", "g11", "pressure_vessel", "speed_reducer", "welded_beam"]
SEEDS = [0, 1, 2**63 + 5]


def fingerprint(name, method, seed):
    result = hbbo_core.solve(hbbo_dsl.load(name), method, seed)
    return f"{result.fun!r} after {result.nfev}, {digest([*result.x, *result.history.ravel()])}"


def library_fingerprint():
    """auto calls the C library, whose last digits differ among systems."""
    functions = [math.exp, math.log, math.log1p, math.sin, math.cos, lambda x: math.pow(x, 1.7)]
    return digest([function(k / 997) for function in functions for k in range(1, 20_000)])


def digest(numbers):
    return hashlib.blake2b(np.array(numbers, "<f8").tobytes(), digest_size=8).hexdigest()


def record(method):
    pins = json.loads(FILE.read_text()) if FILE.exists() else {}
    names = SHIPPED if method == "auto" else ALGEBRAIC
    pins[method] = {name: [fingerprint(name, method, seed) for seed in SEEDS] for name in names}
    if method == "auto":
        pins["library"] = library_fingerprint()
    FILE.write_text(json.dumps(pins, indent=1) + "\n")


if __name__ == "__main__":
    os.environ["HBBO_EVALUATOR"] = "portable"
    record(sys.argv[1])
