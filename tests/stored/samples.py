"""What a release is made to store. `python tests/stored/samples.py FOLDER` writes that release's files.

They are written once, by the release itself, so a sample here must never change.
"""

import gzip
import itertools
import os
import pickle
import sys
import tempfile
from functools import partial
from pathlib import Path

import sympy

import hbbo_core
import hbbo_dsl

CRATE = """\
problem "Crate"
param volume = 10
param price = [3, 4.5, 7]
var width in [0.5, 4]
var height in [0.5, 4] start 1
var boards integer in [2, 12]
var grade integer in [1, 3]
var spare in [0, 1]
let area = 2*width*(width + 2*height)
minimize cost: price[grade]*area + 2*boards + abs(width - 1.5*height)
subject to
  holds: width^2*height >= volume
  stiff: boards*grade >= 4*width + 1
"""
# Minimise (x - 2)^2 + y, where x y >= 1.
NL = """\
g3 1 1 0\n 2 1 1 0 0\n 1 1\n 0 0\n 2 1 1\n 0 0 0 1\n 0 0 0 0 0\n 2 2\n 0 0\n 0 0 0 0 0
C0\no2\nv0\nv1\nO0 0\no5\no0\nv0\nn-2\nn2\nr\n2 1\nb\n0 0 4\n0 0 4\nk1\n1\nJ0 2\n0 0\n1 0\nG0 2\n0 0\n1 1
"""
SHORT = {"hbbo.population": 12, "hbbo.generations": 40}


def crate():
    return hbbo_dsl.loads(CRATE, name="crate.hbp")


def wells(x):
    return sum((value * value - 1) * (value * value - 1) + 0.1 * value for value in x.tolist())


def minimize_wells(function=wells, **keywords):
    limit = {"type": "ineq", "fun": lambda x: x[0] + x[1] + 1.5}
    return hbbo_core.minimize(function, [(-2, 2)] * 4, constraints=limit, seed=3, **keywords)


def solve_crate(method, **keywords):
    return hbbo_core.solve(crate(), method, seed=3, options=SHORT, **keywords)


# Each search, and the step after which it is stopped.
SEARCHES = {
    "hbbo": (partial(solve_crate, "hbbo"), 20),
    "bbo": (partial(solve_crate, "bbo"), 20),
    "sade": (partial(solve_crate, "sade"), 20),
    "auto": (partial(solve_crate, "auto"), 60),
    "function": (partial(minimize_wells, max_evaluations=2000), 12),
    "function_hbbo": (partial(minimize_wells, method="hbbo", options=SHORT), 20),
}


def problems():
    x, y, radius = sympy.symbols("x y radius")
    return {
        "hbp": crate(),
        "changed": crate().with_params({"volume": 12}),
        "nl": hbbo_dsl.loads(NL),
        "sympy": hbbo_dsl.from_sympy(
            x + y, {x: (-3, 3), y: (-3, 3)}, {"disc": x**2 + y**2 <= radius**2}, params={radius: 2}
        ),
    }


def results():
    made = {
        "auto": solve_crate("auto"),
        "runs": solve_crate("hbbo", runs=3),
        "function": minimize_wells(max_evaluations=500),
        "infeasible": hbbo_core.solve(crate().with_params({"volume": 100})),
        "assessed": hbbo_core.assess(crate(), [2, 2, 5, 2, 0]),
        "sweep": hbbo_dsl.sweep(crate(), "volume", [0.1, 10, 100]),
    }
    return {name: (result, result.to_dict()) for name, result in made.items()}


def others():
    """What users keep of a result or a problem, and the errors that their worker processes send back."""
    result = solve_crate("hbbo", runs=2)
    kept = {"constraints": result.constraints, "statistics": result.statistics, "model": crate().model}
    try:
        hbbo_dsl.loads("minimize y")
    except hbbo_dsl.ModelError as error:
        return {**kept, "model_error": error, "checkpoint_error": hbbo_core.CheckpointError("refused")}


def after_steps(count):
    steps = itertools.count(1)
    return lambda _: next(steps) >= count


def write(folder):
    def store(name, content):
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))

    wholes = {}
    for name, (search, last_step) in SEARCHES.items():
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "file")
            stopped = search(checkpoint=path, callback=after_steps(last_step))
            assert stopped.stop == "callback"
            store(f"{name}.checkpoint", path.read_bytes())
        wholes[name] = stopped.nfev, search()
    store("searches.pickle", pickle.dumps(wholes))
    for kind, make in [("problem", problems), ("result", results), ("other", others)]:
        for name, value in make().items():
            store(f"{kind}_{name}.pickle", pickle.dumps(value))
    store("problem_native.pickle", pickle.dumps(native_crate()))
    (folder / "crate.hbp").write_text(CRATE)


def native_crate():
    os.environ["HBBO_EVALUATOR"] = "native"
    return crate()


if __name__ == "__main__":
    os.environ["HBBO_EVALUATOR"] = "portable"
    write(Path(sys.argv[1]))
