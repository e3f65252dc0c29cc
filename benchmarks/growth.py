"""Shows how loading, evaluation and memory grow with the size of a circle-packing model.

Each size is loaded in a new process with an empty cache, and then once more from the cache. An evaluation is
timed within the `hbbo` method's whole loop. The figure in brackets is the growth from the row above, scaled
to ten times the operations.
"""

import argparse
import math
import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import hbbo_core
import hbbo_dsl

OPERATIONS_PER_PAIR = 6
MODEL = """
param n = 2
var x[1..n] in [0, 1]
var y[1..n] in [0, 1]
var gap in [0, 2]
maximize gap
subject to
  apart[i in 1..n, j in i+1..n]: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= gap^2
"""
COLUMNS = ["First load, s", "Cached load, s", "Evaluation, µs", "Peak memory, MB"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=float, default=[1e3, 1e4, 1e5, 1e6], metavar="OPERATIONS")
    sizes = parser.parse_args().sizes
    print(f"| Operations | Circles | Evaluator | {' | '.join(COLUMNS)} |")
    print("|--:|--:|---|" + "--:|" * len(COLUMNS))
    previous = None
    for size in sizes:
        circles = round(math.sqrt(2 * size / OPERATIONS_PER_PAIR))
        with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            operations, evaluator, figures = fresh.submit(measure, circles, cache).result()
        cells = [f"{figure:.3g}" if figure < 1000 else f"{figure:.0f}" for figure in figures]
        if previous:
            growths = figures / previous[1] * 10 * previous[0] / operations
            cells = [f"{cell} ({growth:.1f})" for cell, growth in zip(cells, growths, strict=True)]
        print(f"| {operations:,} | {circles} | {evaluator} | {' | '.join(cells)} |", flush=True)
        previous = operations, figures


def measure(circles, cache):
    """Times are CPU times, the compiler's included."""
    os.environ["HBBO_CACHE_DIR"] = cache
    first, problem = timed(hbbo_dsl.loads, MODEL, {"n": circles})
    cached, _ = timed(hbbo_dsl.loads, MODEL, {"n": circles})
    operations = len(problem._functions.program.code)
    budget = max(1000, 10**8 // operations)
    options = {"hbbo.generations": budget}
    searches = [
        timed(hbbo_core.solve, problem, "hbbo", max_evaluations=budget, options=options) for _ in range(3)
    ]
    seconds, result = min(searches, key=lambda search: search[0])
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return operations, result.evaluator, np.array([first, cached, 1e6 * seconds / result.nfev, megabytes])


def timed(function, *arguments, **keywords):
    def clock():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start = clock()
    value = function(*arguments, **keywords)
    return clock() - start, value


if __name__ == "__main__":
    main()
