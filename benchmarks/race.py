"""Who solves the paper's 16 problems first, on one thread?

"Solved" means feasible and within 1e-6 * max(|best|, 0.01). Times are medians over the seeds, in
milliseconds. "hbbo" is the wall time of `solve` with that target; "untold" is `solve` with no options, until
it stops by itself; "compile" is reading and compiling the file with an empty cache, which is in neither.
"""

import argparse
import math
import os
import tempfile
import time
import warnings
from functools import partial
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
    """Return hbbo's two times, and each peer's."""
    to_target = partial(hbbo, case, target=case.sign * case.target_cost, time_limit=10)
    hbbo(case, 0, max_evaluations=100)  # every solver is first warmed up
    ours = median_or_infinity(to_target, options.hbbo_seeds)
    untold = median_or_infinity(partial(hbbo, case), 3)
    theirs = {}
    for name, peer in peers.items():
        peer(case, 0, 0.01)
        seconds = median_or_infinity(partial(peer, case, cap=options.cap), options.seeds)
        if seconds < 0.02:  # quick runs vary most, and cost little to repeat
            seconds = median_or_infinity(partial(peer, case, cap=options.cap), options.hbbo_seeds)
        theirs[name] = seconds
    return ours, untold, theirs


def uncached(name):
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HBBO_CACHE_DIR"] = folder
        return Case(name)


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

    headings = ["Problem", "hbbo", "untold", "compile", *peers, *(["Fastest peer / hbbo"] if peers else [])]
    print(f"| {' | '.join(headings)} |\n|---|{'---:|' * (len(headings) - 1)}")
    our_times, ratios = [], []
    uncached("pressure_vessel")  # imports the compiler, which is not to be timed
    for name in options.problems:
        case = uncached(name)
        ours, untold, theirs = race(case, peers, options)
        cells = [milliseconds(seconds) for seconds in (ours, untold, case.load_seconds, *theirs.values())]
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
