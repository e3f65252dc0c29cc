"""How soon is each of the paper's 16 problems proved, by hbbo and by SCIP, on one thread?

Neither is told the optimum, and both stop at a relative gap of 1e-4. "Proof" is the call of the solver alone.
"Command" is a whole process: `hbbo-solve NAME --prove`, with an empty cache and then with a full one, and a
Python script that has SCIP read the model from a file and prove it. Times are medians in milliseconds.
"""

import argparse
import math
import os
import sys
import sysconfig
import tempfile
import time
from functools import partial
from statistics import geometric_mean, median

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from paper_problems import NAMES, Case, median_or_infinity
from race import milliseconds
from race_peers import scip_model
from startup import measure

import hbbo_core

GAP = 1e-4
SCIP_SCRIPT = """
import sys, pyscipopt
model = pyscipopt.Model()
model.readProblem(sys.argv[1])
model.setParam("limits/gap", 1e-4)
model.optimize()
"""


def hbbo(case, cap, seed):
    started = time.perf_counter()
    result = hbbo_core.solve(case.problem, seed=seed, prove=True, gap=GAP, time_limit=cap)
    seconds = time.perf_counter() - started
    assert not result.proved or abs(result.fun - case.problem.best) <= 2 * GAP * abs(case.problem.best)
    return seconds if result.proved else math.inf


def scip(case, cap, seed):
    model = scip_model(case)
    model.setParams({"limits/time": cap, "limits/gap": GAP, "randomization/randomseedshift": seed})
    started = time.perf_counter()
    model.optimize()
    return time.perf_counter() - started if model.getStatus() in ("optimal", "gaplimit") else math.inf


def commands(case, proofs):
    """Return our first run, our cached run and SCIP's; infinite for a solver that has no proof."""
    ours = [os.path.join(sysconfig.get_path("scripts"), "hbbo-solve"), case.name, "--prove"]
    with tempfile.TemporaryDirectory() as folder:
        scip_model(case).writeProblem(path := os.path.join(folder, "model.nl"), verbose=False)
        turns = [(ours, proofs[0]), (ours, proofs[0]), ([sys.executable, "-c", SCIP_SCRIPT, path], proofs[1])]
        return [measure(command, folder)[0] if proof < math.inf else math.inf for command, proof in turns]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=NAMES, metavar="PROBLEM", help="default: all 16")
    parser.add_argument("--seeds", type=int, default=5, help="and turns of each command (default 5)")
    parser.add_argument("--cap", type=float, default=4, help="seconds for each proof (default 4)")
    options = parser.parse_args()
    hbbo(Case("pressure_vessel"), 1, 0)  # imports are not to be timed
    print("| Problem | Proof: hbbo | SCIP | SCIP / hbbo | Command: first run | cached | SCIP |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    rows = []

    def show(label, ours, theirs, *processes):
        ratio = f"{theirs / ours:.1f}" if ours + theirs < math.inf else ""
        cells = [label, milliseconds(ours), milliseconds(theirs), ratio, *map(milliseconds, processes)]
        print(f"| {' | '.join(cells)} |", flush=True)

    for case in map(Case, options.problems):
        proofs = [
            median_or_infinity(partial(each, case, options.cap), options.seeds) for each in (hbbo, scip)
        ]
        turns = [commands(case, proofs) for _ in range(options.seeds)]
        rows.append([*proofs, *map(median, zip(*turns, strict=True))])
        show(case.name, *rows[-1])
    both = [row for row in rows if max(row) < math.inf]
    show(f"Geometric mean of the {len(both)} that both prove", *map(geometric_mean, zip(*both, strict=True)))


if __name__ == "__main__":
    main()
