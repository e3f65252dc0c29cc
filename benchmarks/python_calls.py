"""How many calls of plain Python functions do `minimize` and SciPy's differential_evolution need?

Both get the same functions for the paper's 16 problems, and are stopped at the first point that is feasible
and within 1e-6 * max(|best|, 0.01). SciPy is restarted until then, both with its defaults (which polish) and
with a tight tolerance; the better is shown. It skips the objective at infeasible points, so its "points"
exceed its "calls" of the objective; hbbo calls every function once a point. Figures are medians over seeds.
"""

import argparse
import time
import warnings
from statistics import geometric_mean, median
from typing import NamedTuple

import numpy as np
from paper_problems import LENIENCY, NAMES, Case, GaveUp, Solved
from scipy.optimize import NonlinearConstraint, differential_evolution

import hbbo_core


class Cost(NamedTuple):
    calls: float
    points: float
    seconds: float
    solved: bool


def measure(search, case, seed, cap, leniency):
    cost, bodies = case.python_functions()
    calls, points, rng = 0, set(), np.random.default_rng(seed)

    def objective(x):
        nonlocal calls
        calls += 1
        value = cost(x)
        if value <= case.target_cost and case.is_solved(x, leniency):
            raise Solved
        return value

    def constraints(x):
        points.add(x.tobytes())
        if len(points) > cap:
            raise GaveUp
        return bodies(x)

    keywords = {"constraints": NonlinearConstraint(constraints, case.lower, case.upper), "rng": rng}
    started = time.perf_counter()
    try:
        while True:
            search(objective, case.bounds, integrality=case.integrality, **keywords)
    except (Solved, GaveUp) as ending:
        return Cost(
            max(calls, 1), max(len(points), 1), time.perf_counter() - started, isinstance(ending, Solved)
        )


def typical(search, case, seeds, cap, leniency):
    costs = []
    while len(costs) < seeds and sum(not cost.solved for cost in costs) < seeds / 2:
        costs.append(measure(search, case, len(costs), cap, leniency))
    *figures, solved = zip(*costs, strict=True)
    return Cost(*map(median, figures), sum(solved) > seeds / 2)


def tight(*arguments, **keywords):
    return differential_evolution(*arguments, **keywords, tol=1e-9, maxiter=10**6, polish=False)


def cells(cost, *fields):
    formats = {"calls": ",.0f", "points": ",.0f", "seconds": ".3g"}
    return [f"{'over ' * (not cost.solved)}{getattr(cost, field):{formats[field]}}" for field in fields]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=NAMES, metavar="PROBLEM", help="default: all 16")
    parser.add_argument("--seeds", type=int, default=3, help="for SciPy (default 3)")
    parser.add_argument("--hbbo-seeds", type=int, default=9, help="default 9")
    parser.add_argument("--cap", type=int, default=150000, help="points for each run (default 150000)")
    parser.add_argument("--only-hbbo", action="store_true", help="leave out SciPy")
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    headings = ["Problem", "hbbo calls", "hbbo seconds"]
    if not options.only_hbbo:
        headings += ["SciPy calls", "SciPy points", "SciPy seconds", "Ratio of calls"]
    print(f"| {' | '.join(headings)} |\n|---|{'---:|' * (len(headings) - 1)}")
    our_calls, ratios = [], []
    for name in options.problems:
        case = Case(name)
        ours = typical(hbbo_core.minimize, case, options.hbbo_seeds, options.cap, leniency=1e-9)
        our_calls.append(ours.calls)
        row = [name, *cells(ours, "calls", "seconds")]
        if not options.only_hbbo:
            both = [
                typical(search, case, options.seeds, options.cap, LENIENCY)
                for search in (differential_evolution, tight)
            ]
            theirs = min(both, key=lambda cost: (not cost.solved, cost.calls))
            ratios.append(
                (theirs.calls / ours.calls, theirs.points / ours.points, theirs.seconds / ours.seconds)
            )
            row += [*cells(theirs, "calls", "points", "seconds"), f"{ratios[-1][0]:.1f}"]
        print(f"| {' | '.join(row)} |", flush=True)
    print(f"\nGeometric mean of hbbo's calls: {geometric_mean(our_calls):.0f}.")
    if ratios:
        calls, points, seconds = (geometric_mean(column) for column in zip(*ratios, strict=True))
        print(
            f"SciPy / hbbo, geometric means: calls {calls:.1f}, points {points:.1f}, seconds {seconds:.1f}."
        )
        print(
            '"over" marks a solver that reached the cap on most seeds; it counts as what it had used by then.'
        )


if __name__ == "__main__":
    main()
