"""Looks for a false bound. The exit status is 1 if it finds one.

Each model is proved from a poor point with the search off, and again while a good point is watched: that run
fails at the first tightening, cut or pruning that removes it. No bound may pass the best known cost.

Files are `.hbp` or `.nl`, and their good point comes from the search. Random models get theirs from dense
sampling, and the smooth ones from SCIP too. The master's bound is checked apart, on mixed-integer models.
"""

import argparse
import math
import os
import re
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyscipopt

import hbbo_core
import hbbo_dsl

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from mixed_models import check_master, masters_bound, mixed_model
from random_models import check, feasible_samples, prove_alone, random_model

SCIP_SECONDS = 0.3
SLACK = 1e-6  # of max(1, |cost|), for a point that leans on a tolerance


def scip_cost(text):
    """Return the cost of SCIP's best point, by our own evaluator, or infinity if that refuses it."""
    model, names = (
        pyscipopt.Model(),
        {name: getattr(pyscipopt, name) for name in ["sqrt", "exp", "log", "sin", "cos"]},
    )
    model.hideOutput()
    model.setParams({"limits/time": SCIP_SECONDS, "numerics/feastol": 1e-9})
    variables = re.findall(r"var (\w+) (integer )?in \[(.*), (.*)\]", text)
    for name, is_integer, low, high in variables:
        names[name] = model.addVar(name, "I" if is_integer else "C", float(low), float(high))
    sense, objective = re.search(r"(minimize|maximize) (.*)", text).groups()
    names["goal"] = model.addVar("goal", lb=None)
    model.setObjective(names["goal"], sense)
    for relation in [f"goal == {objective}", *re.findall(r"subject to (.*)", text)]:
        model.addCons(eval(relation.replace("^", "**"), names))
    with suppress(Exception):  # which is all that it raises when its LP fails; its points so far still count
        model.optimize()
    if not model.getNSols():
        return math.inf
    problem, x = hbbo_dsl.loads(text), [model.getVal(names[name]) for name, *_ in variables]
    point = {each.name: problem._space.nearest(j, x[j]) + 0.0 for j, each in enumerate(problem.variables)}
    result = hbbo_core.assess(problem, point)
    cost = result.fun * (1 if sense == "minimize" else -1)
    return cost + SLACK * max(1, abs(cost)) if result.success and result.max_violation <= 1e-9 else math.inf


def check_random(seed, work, tally):
    check(random_model(seed), work)
    with suppress(hbbo_dsl.ModelError):
        tally["closed by the master"] += check_master(mixed_model(seed), 4 * work)
    text = random_model(seed, is_smooth=True)
    best = scip_cost(text)
    tally["with a point from SCIP"] += best < math.inf
    return check(text, work, best)


def check_file(path, work, tally):
    problem = hbbo_dsl.load(path)
    good = hbbo_core.solve(problem, prove=False, time_limit=work / 1e9)
    sign = 1 if problem.sense == "minimize" else -1
    best = sign * good.fun if good.success and not good.warnings else math.inf
    if problem.best is not None:
        best = min(best, sign * problem.best)
    if good.success and not good._best.seems_unbounded:
        tally["watched"] += 1
        prove_alone(problem, work / 2, witness=good.x)
    with np.errstate(all="ignore"):
        points, _ = feasible_samples(problem, 200)
    dual, cost = prove_alone(problem, work, points[-1] if len(points) else None)
    bounds = dual.bound, masters_bound(problem, work)
    assert best == math.inf or max(bounds) <= best + SLACK * max(1, abs(best)), (bounds, best)
    return dual.proves(cost)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--random", type=int, default=0, metavar="N", help="triples of random models")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="of those")
    parser.add_argument(
        "--work", type=float, default=0.2, help="nominal seconds for a file's proof (default 0.2)"
    )
    flags = parser.parse_args()
    os.environ["HBBO_EVALUATOR"] = "portable"
    tally = Counter(false=0)
    jobs = [(check_file, path, 1e9 * flags.work) for path in flags.files]
    jobs += [(check_random, seed, 5e6) for seed in range(flags.first, flags.first + flags.random)]
    for function, case, work in jobs:
        try:
            tally["proved with the search off"] += bool(function(case, work, tally))
        except AssertionError as error:
            tally["false"] += 1
            print(f"{case}: {error}", flush=True)
    print(f"Of {len(jobs)}: {', '.join(f'{count} {kind}' for kind, count in tally.items())}.")
    return tally["false"] > 0


if __name__ == "__main__":
    sys.exit(main())
