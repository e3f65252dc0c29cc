"""What does an evaluation cost, with the whole loop around it, and what do two threads gain?

hbbo runs at the paper's settings on one thread, timed around `solve`. pygmo's `de` runs on its own compiled
cec2006 problems through `unconstrain`, with a population of 100. The two take turns, and the times are
medians of CPU time over the turns. HBBO_INSTRUCTIONS=avx2 or baseline times the narrower paths of the loop.
pygmo's G12 measures the distance to all 729 balls, so ours is g12_balls.hbp, which does too.
"""

import argparse
import os
import time
from pathlib import Path
from statistics import geometric_mean, median

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pygmo

import hbbo_core
import hbbo_dsl

EVALUATIONS_A_TURN = 300_000
PYGMO_GENERATIONS = 200
G12_BALLS = Path(__file__).with_name("g12_balls.hbp")


def hbbo_nanoseconds(problem, seed):
    started, evaluations = time.process_time(), 0
    while evaluations < EVALUATIONS_A_TURN:
        evaluations += hbbo_core.solve(problem, "hbbo", seed + evaluations).nfev
    return (time.process_time() - started) / evaluations * 1e9


def pygmo_nanoseconds(number, seed):
    population = pygmo.population(pygmo.unconstrain(pygmo.cec2006(number)), 100, seed=seed)
    algorithm = pygmo.algorithm(pygmo.de(PYGMO_GENERATIONS, ftol=0, xtol=0, seed=seed))
    started = time.process_time()
    evolved = algorithm.evolve(population)
    seconds = time.process_time() - started
    return seconds / (evolved.problem.get_fevals() - population.problem.get_fevals()) * 1e9


def per_evaluation(turns):
    print("| Problem | hbbo, ns | pygmo `de`, ns | Times faster |\n|---|--:|--:|--:|")
    rows = []
    for number in range(1, 13):
        problem = hbbo_dsl.load(G12_BALLS if number == 12 else f"g{number:02}")
        pairs = [(hbbo_nanoseconds(problem, seed), pygmo_nanoseconds(number, seed)) for seed in range(turns)]
        ours, theirs = map(median, zip(*pairs, strict=True))
        rows.append((ours, theirs))
        print(f"| G{number:02} | {ours:.1f} | {theirs:.0f} | {theirs / ours:.1f} |", flush=True)
    ours, theirs = map(geometric_mean, zip(*rows, strict=True))
    print(f"| Geometric mean | {ours:.1f} | {theirs:.0f} | **{theirs / ours:.1f}** |")


def runs_a_second(problem, jobs, runs=500):
    started = time.perf_counter()
    hbbo_core.solve(problem, "hbbo", runs=runs, jobs=jobs)
    return runs / (time.perf_counter() - started)


def two_threads(turns):
    print("| Problem | Runs a second, one thread | Two threads | Gain |\n|---|--:|--:|--:|")
    for name in ("g04", "g07", "welded_beam"):
        problem = hbbo_dsl.load(name)
        pairs = [(runs_a_second(problem, 1), runs_a_second(problem, 2)) for _ in range(turns)]
        one, two = map(median, zip(*pairs, strict=True))
        print(f"| {problem.title} | {one:.0f} | {two:.0f} | **{two / one:.2f}** |", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--turns", type=int, default=9, help="measurements of each figure (default: 9)")
    turns = parser.parse_args().turns
    per_evaluation(turns)
    print()
    two_threads(turns)


if __name__ == "__main__":
    main()
