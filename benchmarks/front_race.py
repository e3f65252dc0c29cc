"""How much of a front does hbbo cover, and how soon, beside pymoo's NSGA-II, NSGA-III and SMS-EMOA?

Each returns at most 100 points. hbbo has no options. pymoo has its default operators, a population of 100 and
250 generations, and evaluates each generation in one call of the compiled formulas. Every point is checked
again here. The objectives are scaled between the index's ideal and nadir points, and moocore takes the volume
up to 1.1. Volumes and CPU times are medians over seeds. The peer is the one with the most volume.

A folder has .hbp files and an index.csv with the columns problem, ideal and nadir, and perhaps
best_known_hypervolume.
"""

import argparse
import csv
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import moocore
import numpy as np
import pymoo.optimize
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.util.ref_dirs import get_reference_directions

import hbbo_core
import hbbo_dsl

POINTS, GENERATIONS = 100, 250
PEERS = {
    "NSGA-II": lambda k: NSGA2(POINTS),
    "NSGA-III": lambda k: NSGA3(
        get_reference_directions("das-dennis", k, n_partitions={2: 99, 3: 12}[k]), POINTS
    ),
    "SMS-EMOA": lambda k: SMSEMOA(POINTS),
}


class Score(NamedTuple):
    volume: float
    worst: float
    seconds: float


def ours(method, problem, seed):
    front = hbbo_core.solve(problem, method, seed=seed).front
    return [list(point["variables"].values()) for point in front]


def theirs(name, problem, seed):
    algorithm = PEERS[name](len(problem.objectives))
    found = pymoo.optimize.minimize(hbbo_core.to_pymoo(problem), algorithm, ("n_gen", GENERATIONS), seed=seed)
    return [] if found.X is None else hbbo_core.nearest_legal(problem, np.atleast_2d(found.X))


def score(search, problem, entry, seeds):
    ideal, nadir = (np.array(entry[column].split(), float) for column in ("ideal", "nadir"))
    volumes, seconds = [], []
    for seed in range(seeds):
        started = time.process_time()
        points = search(problem, seed)
        seconds.append(time.process_time() - started)
        feasible = [x for x in points if hbbo_core.assess(problem, x).success]
        values = problem.evaluate(np.reshape(feasible, (-1, len(problem.variables))))[:, : len(ideal)]
        volumes.append(moocore.hypervolume((values - ideal) / (nadir - ideal), 1.1) if feasible else 0.0)
    return Score(median(volumes), min(volumes), median(seconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).with_name("fronts"))
    parser.add_argument("--only", nargs="+", metavar="PROBLEM")
    parser.add_argument("--seeds", type=int, default=11, help="for hbbo (default 11)")
    parser.add_argument("--peer-seeds", type=int, default=3, help="default 3")
    options = parser.parse_args()
    with open(options.folder / "index.csv", newline="") as file:
        entries = [row for row in csv.DictReader(file) if row["problem"] in (options.only or row.values())]

    print("| Problem | `auto` | worst seed | of best known | `hbbo` | Best peer | its volume |", end="")
    print(" `auto`, ms | Peer's time / `auto`'s |\n|---|--:|--:|--:|--:|---|--:|--:|--:|")
    ratios, losses = [], []
    for entry in entries:
        name = entry["problem"]
        problem = hbbo_dsl.load(options.folder / f"{name}.hbp")
        auto, hbbo = (score(partial(ours, each), problem, entry, options.seeds) for each in ("auto", "hbbo"))
        peers = {peer: score(partial(theirs, peer), problem, entry, options.peer_seeds) for peer in PEERS}
        peer = max(peers, key=peers.get)
        ratios.append(peers[peer].seconds / auto.seconds)
        if auto.worst < peers[peer].volume:
            losses.append(name)
        best = entry.get("best_known_hypervolume")
        share = f"{auto.volume / float(best):.2%}" if best else ""
        print(
            f"| {name}{' (unseen)' * bool(entry.get('unseen'))} | {auto.volume:.5f} | {auto.worst:.5f} "
            f"| {share} | {hbbo.volume:.5f} | {peer} | {peers[peer].volume:.5f} "
            f"| {1e3 * auto.seconds:.0f} | {ratios[-1]:.1f} |",
            flush=True,
        )
    print(f"\nThe geometric mean of the last column is {geometric_mean(ratios):.1f}.")
    print(f"On some seed, auto covers less than the best peer's median on: {', '.join(losses) or 'none'}.")


if __name__ == "__main__":
    main()
