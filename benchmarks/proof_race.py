"""Races hbbo against SCIP to a proof, on a folder of `.nl` files, with one thread each.

The folder's index.csv has the columns `name` and `best_known`. Neither solver is told that value. Times leave
out reading and compiling. Every third model is reported apart, since hbbo was tuned only on the others.

The exit status is 1 if one of hbbo's bounds passes a best known value, or SCIP refuses one of its points.
"""

import argparse
import csv
import math
import sys
import time
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from nl_race import read_with_scip, scip_accepts

import hbbo_core
import hbbo_dsl

GAP = 1e-4
LENIENCY = 1e-6  # of max(1, |best|): a best known point may lean on a tolerance


class Race(NamedTuple):
    is_unseen: bool
    ours: float  # seconds, or infinite without a proof
    theirs: float
    is_wrong: bool


def run_hbbo(path, best, flags):
    problem = hbbo_dsl.load(path)
    started = time.perf_counter()
    result = hbbo_core.solve(problem, seed=flags.seed, prove=True, gap=GAP, time_limit=flags.seconds)
    seconds = time.perf_counter() - started
    sign = 1 if problem.sense == "minimize" else -1
    is_wrong = not scip_accepts(path, result) if result.success else result.proved
    is_wrong |= result.bound is not None and sign * (result.bound - best) > LENIENCY * max(1, abs(best))
    return result, seconds if result.proved else math.inf, is_wrong


def run_scip(path, flags):
    model = read_with_scip(path)
    model.setParams({"limits/time": flags.seconds, "limits/gap": GAP, "lp/threads": 1})
    model.setParam("randomization/randomseedshift", flags.seed)
    started = time.perf_counter()
    model.optimize()
    return time.perf_counter() - started if model.getStatus() in ("optimal", "gaplimit") else math.inf


def milliseconds(seconds):
    return f"{1e3 * seconds:.1f}" if seconds < math.inf else "-"


def summary(label, races):
    ratios = [race.theirs / race.ours for race in races if race.ours + race.theirs < math.inf]
    ours, theirs = (sum(getattr(race, side) < math.inf for race in races) for side in ("ours", "theirs"))
    sooner = sum(race.ours < race.theirs for race in races)
    mean = f"{geometric_mean(ratios):.1f}" if ratios else "-"
    return f"| {label} | {len(races)} | {ours} | {theirs} | {sooner} | {mean} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds index.csv and a .nl file for each of its rows")
    parser.add_argument("--models", nargs="+", default=["*"], metavar="PATTERN", help="names, with wildcards")
    parser.add_argument("--seconds", type=float, default=4, help="the limit for each run (default: 4)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hbbo-only", action="store_true", help="do not run SCIP, but check points with it")
    flags = parser.parse_args()
    with open(flags.folder / "index.csv", newline="", encoding="utf-8-sig") as index:
        rows = [row for row in csv.DictReader(index) if row["best_known"]]
    hbbo_core.solve(hbbo_dsl.load("welded_beam"), prove=True)  # imports are not to be timed

    print("| Model | hbbo, ms | Nodes | Gap left | SCIP, ms | SCIP / hbbo |\n|---|--:|--:|--:|--:|--:|")
    races = []
    for number, row in enumerate(rows):
        if not any(fnmatch(row["name"], pattern) for pattern in flags.models):
            continue
        path = flags.folder / f"{row['name']}.nl"
        result, ours, is_wrong = run_hbbo(path, float(row["best_known"]), flags)
        theirs = math.inf if flags.hbbo_only else run_scip(path, flags)
        races.append(Race(number % 3 == 2, ours, theirs, is_wrong))
        left = "" if result.proved else "no bound" if result.gap is None else f"{result.gap:.2%}"
        ratio = f"{theirs / ours:.1f}" if ours + theirs < math.inf else ""
        cells = [row["name"], milliseconds(ours), result.nodes, "WRONG" if is_wrong else left]
        cells += [milliseconds(theirs), ratio + " (a loss)" * (ours > theirs)]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    print("\n| | Models | hbbo proves | SCIP proves | hbbo is sooner | SCIP / hbbo, where both do |")
    print("|---|--:|--:|--:|--:|--:|")
    print(summary("Used in tuning", [race for race in races if not race.is_unseen]))
    print(summary("Others", [race for race in races if race.is_unseen]))
    print(summary("All", races))
    print(f"\nWrong bounds or points: {sum(race.is_wrong for race in races)}.")
    return any(race.is_wrong for race in races)


if __name__ == "__main__":
    sys.exit(main())
