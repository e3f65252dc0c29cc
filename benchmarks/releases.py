"""Is this hbbo quicker than another, such as release 1.0, and has it lost an answer?

OTHER is a checkout that is built in place. Each side loads a model in a process of its own, and the two take
turns. "Default solve" is the CPU time of `solve` with only a seed, until it stops by itself, as the mean over
the seeds; the models are OTHER's shipped ones, and those of any FOLDER, which is as for nl_race.py. An answer
is lost if the other's is feasible and ours is not, or is worse by over 1e-6 * max(1, |objective|).
"HBBO loop" is the least CPU time an evaluation over the turns, on G01 to G12 at the paper's settings.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean, mean

SERVER = """
import functools, json, sys, time
import hbbo_core, hbbo_dsl
load = functools.cache(hbbo_dsl.load)
for line in sys.stdin:
    path, method, seeds = json.loads(line)
    problem, started = load(path), time.process_time()
    results = [hbbo_core.solve(problem, method, seed) for seed in seeds]
    seconds, last = time.process_time() - started, results[-1]
    cost = last.fun * (1 if problem.sense == "minimize" else -1) if last.success else float("inf")
    print(json.dumps([seconds, cost, sum(result.nfev for result in results)]), flush=True)
"""
TOLERANCE = 1e-6


class Side:
    def __init__(self, tree):
        environment = os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            text=True,
        )

    def solve(self, path, method, seeds):
        """Return the seconds, the last cost and the evaluations."""
        print(json.dumps([str(path), method, list(seeds)]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


def is_worse(cost, rival):
    return cost > rival + TOLERANCE * max(1, abs(rival))


def default_solves(sides, sets, seeds):
    print("| Default solve | Models | Ours, s | Other, s | Times sooner | geometric mean | Lost | Gained |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for side in sides:  # so that nothing is left to import
        for name in ("g01", "pressure_vessel", "depot_siting"):
            side.solve(name, "auto", [0])
    rows = {}
    for title, paths in sets.items():
        for path in paths:
            pairs = [[side.solve(path, "auto", [seed]) for side in sides] for seed in seeds]
            times = [mean(run[0] for run in runs) for runs in zip(*pairs, strict=True)]
            lost = sum(is_worse(ours[1], theirs[1]) for ours, theirs in pairs)
            rows[title, path.stem] = *times, lost, sum(is_worse(theirs[1], ours[1]) for ours, theirs in pairs)
    for title in [*sets, "all"]:
        ours, theirs, lost, gained = zip(
            *(row for key, row in rows.items() if title in (key[0], "all")), strict=True
        )
        ratios = f"{sum(theirs) / sum(ours):.1f} | **{geometric_mean(theirs) / geometric_mean(ours):.1f}**"
        times = f"{sum(ours):.2f} | {sum(theirs):.2f}"
        print(f"| {title} | {len(ours)} | {times} | {ratios} | {sum(lost)} | {sum(gained)} |")
    print("\nLost:", ", ".join(name for (_, name), row in rows.items() if row[2]) or "none")
    slower = sorted((row[0] / row[1], name) for (_, name), row in rows.items() if row[0] > 1.2 * row[1])
    print("Slower by over a fifth:", ", ".join(f"{name} ({ratio:.1f})" for ratio, name in slower) or "none")


def loops(sides, turns):
    times = []
    for number in range(1, 13):
        pairs = [[side.solve(f"g{number:02}", "hbbo", range(5)) for side in sides] for _ in range(turns)]
        assert all(ours[1:] == theirs[1:] for ours, theirs in pairs), "the results differ"
        times.append([min(run[0] / run[2] for run in runs) for runs in zip(*pairs, strict=True)])
    ours, theirs = (1e9 * geometric_mean(column) for column in zip(*times, strict=True))
    print(f"HBBO loop: {ours:.1f} ns against {theirs:.1f}, {theirs / ours:.2f} times faster, same results.")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("other", type=Path, metavar="OTHER")
    parser.add_argument("folders", type=Path, nargs="*", metavar="FOLDER")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="default: 0 1 2")
    parser.add_argument("--turns", type=int, default=15, help="of the HBBO loop (default: 15)")
    options = parser.parse_args()
    sides = [Side(tree.resolve()) for tree in (Path(__file__).parent.parent, options.other)]
    sets = {"shipped": sorted((options.other / "problems").glob("*.hbp"))}
    default_solves(
        sides, sets | {each.name: sorted(each.glob("*.nl")) for each in options.folders}, options.seeds
    )
    loops(sides, options.turns)


if __name__ == "__main__":
    main()
