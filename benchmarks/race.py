"""Who reaches the known optima of the paper's 16 problems first, on one thread?

"Solved" means feasible and within 1e-6 * max(|best|, 0.01). Times are medians over the seeds, in
milliseconds. Every solver is told that target, and compiling is not timed. All get G12 with its 729 balls, as
pygmo has it built in.
"""

import argparse
import math
import os
import time
import warnings
from functools import partial
from pathlib import Path
from statistics import geometric_mean

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

from paper_problems import NAMES, Case, median_or_infinity  # noqa: E402

import hbbo_core  # noqa: E402


def hbbo(case, seed, **keywords):
    started = time.perf_counter()
    result = hbbo_core.solve(case.problem, seed=seed, **keywords)
    seconds = time.perf_counter() - started
    return seconds if result.success and case.sign * result.fun <= case.target_cost else math.inf


def race(case, peers, options):
    """Return hbbo's time, and each peer's."""
    to_target = partial(hbbo, case, target=case.sign * case.target_cost, time_limit=10)
    hbbo(case, 0, max_evaluations=100)  # every solver is first warmed up
    ours = median_or_infinity(to_target, options.hbbo_seeds)
    theirs = {}
    for name, peer in peers.items():
        peer(case, 0, 0.01)
        seconds = median_or_infinity(partial(peer, case, cap=options.cap), options.seeds)
        if seconds < 0.02:  # quick runs vary most, and cost little to repeat
            seconds = median_or_infinity(partial(peer, case, cap=options.cap), options.hbbo_seeds)
        theirs[name] = seconds
    return ours, theirs


def milliseconds(seconds):
    return "failed" if seconds == math.inf else f"{float(f'{seconds * 1e3:.3g}'):g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=NAMES, metavar="PROBLEM", help="default: all 16")
    parser.add_argument("--seeds", type=int, default=3, help="for slow peers (default 3)")
    parser.add_argument("--hbbo-seeds", type=int, default=11, help="for hbbo and quick peers (default 11)")
    parser.add_argument("--cap", type=float, default=1, help="seconds for each run of a peer (default 1)")
    parser.add_argument("--only-hbbo", action="store_true", help="leave out the peers")
    options = parser.parse_args()
    peers = {}
    if not options.only_hbbo:
        from race_peers import PEERS

        peers = PEERS
    warnings.simplefilter("ignore")

    headings = ["Problem", "hbbo", *peers, *(["Fastest peer / hbbo"] if peers else [])]
    print(f"| {' | '.join(headings)} |\n|---|{'---:|' * (len(headings) - 1)}")
    our_times, ratios = [], []
    for name in options.problems:
        case = Case(name, Path(__file__).with_name("g12_balls.hbp") if name == "g12" else None)
        ours, theirs = race(case, peers, options)
        cells = [milliseconds(seconds) for seconds in (ours, *theirs.values())]
        our_times.append(min(ours, 10))
        if peers:
            fastest = min(theirs.values())
            ratios.append(min(fastest, options.cap) / our_times[-1])
            cells.append(f"{'over ' * (fastest == math.inf)}{ratios[-1]:.1f}{' (a loss)' * (ratios[-1] < 1)}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"\nGeometric mean of hbbo's times: {milliseconds(geometric_mean(our_times))} ms.")
    if peers:
        print(f"Against the fastest peer on each problem: {geometric_mean(ratios):.1f} times faster.")
        print(f"A peer that failed on most seeds counts as its cap, {options.cap:g} s.")


if __name__ == "__main__":
    main()
