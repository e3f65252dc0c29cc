"""How long do models of much data take, as whole processes with an empty cache, and how much memory?

A fit is timed beside a SciPy script that reads the same file and calls `curve_fit` from a good start, which
hbbo does not get. A portfolio is held against its exact optimum, which an active-set method finds here.
Each figure is the median over the turns. In brackets is the growth for ten times the rows or the cells.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

FITS = {  # the formula, and each variable's true value and bounds
    "decay": ("a*exp(-k*t) + c", {"a": (3, 0, 10), "k": (0.7, 0, 5), "c": (0.5, -2, 2)}),
    "peak": (
        "h*exp(-((t - m)/w)**2) + s*t + c",
        {"h": (2, 0, 10), "m": (6.2, 0, 10), "w": (0.3, 0.01, 5), "s": (0.1, -1, 1), "c": (0.5, -2, 2)},
    ),
    "ringing": (
        "a*exp(-k*t)*cos(w*t + p) + c",
        {"a": (3, 0, 10), "k": (0.3, 0, 5), "w": (4, 0, 15), "p": (0.4, -3.2, 3.2), "c": (0.5, -2, 2)},
    ),
}
SCIPY_SCRIPT = """
from numpy import cos, exp, loadtxt
from scipy.optimize import curve_fit
t, y = loadtxt("data.csv", delimiter=",", skiprows=1, unpack=True)
f = lambda t, {names}: {formula}
found, _ = curve_fit(f, t, y, {start})
print('{{"objective": %r}}' % float(((f(t, *found) - y)**2).sum()))
"""
PORTFOLIO = """
param cov = table("cov.csv", "asset")
param assets = table("assets.csv", "asset")
var w[assets] in [0, 1]
minimize risk: w @ cov @ w
subject to
  budget: sum(w) == 1
  gain: assets.mean @ w >= 0.11
"""
HBBO = [str(Path(sys.executable).with_name("hbbo-solve")), "model.hbp", "--json"]


def run(command, folder):
    """Return the seconds, the peak memory in MB and the objective."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, stdout=output, env=os.environ | {"HBBO_CACHE_DIR": cache}
        )
        usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - started
        output.seek(0)
        return seconds, usage.ru_maxrss / 1024, json.load(output)["objective"]


def medians(commands, folder, turns):
    runs = [[run(command, folder) for command in commands] for _ in range(turns)]
    return [[median(figures) for figures in zip(*each, strict=True)] for each in zip(*runs, strict=True)]


def write_fit(folder, name, rows):
    formula, variables = FITS[name]
    t, truth = np.linspace(0, 10, rows), {key: value for key, (value, _, _) in variables.items()}
    y = eval(formula, {"exp": np.exp, "cos": np.cos, "t": t, **truth})
    y += 0.05 * np.random.default_rng(0).standard_normal(rows)
    np.savetxt(folder / "data.csv", np.c_[t, y], "%.8g", ",", header="t,y", comments="")
    lines = [f"var {key} in [{low}, {high}]" for key, (_, low, high) in variables.items()]
    lines += ['param data = table("data.csv")', f"let f(t) = {formula}"]
    lines.append("minimize squares(f(data.t[i]) - data.y[i] for i in data)")
    (folder / "model.hbp").write_text("\n".join(lines))
    start = [1.05 * value for value in truth.values()]
    return SCIPY_SCRIPT.format(names=", ".join(truth), formula=formula, start=start)


def fits(folder, turns):
    print("| Fit | Rows | hbbo, s | MB | SciPy, s | MB | hbbo's time / SciPy's | Difference in the sum |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name in FITS:
        before = None
        for rows in (10_000, 100_000):
            script = write_fit(folder, name, rows)
            ours, theirs = medians([HBBO, [sys.executable, "-c", script]], folder, turns)
            growth, before = f" ({ours[0] / before:.1f})" if before else "", ours[0]
            cells = f"{ours[0]:.2f}{growth} | {ours[1]:.0f} | {theirs[0]:.2f} | {theirs[1]:.0f}"
            print(
                f"| {name} | {rows:,} | {cells} | {ours[0] / theirs[0]:.1f} | {ours[2] / theirs[2] - 1:.0e} |"
            )


def write_portfolio(folder, count):
    """Returns with one common factor, over twice as many periods as there are assets."""
    random = np.random.default_rng(0)
    returns = 0.2 * random.standard_normal((count, 2 * count))
    returns += 0.1 * random.uniform(0.5, 1.5, (count, 1)) * random.standard_normal(2 * count)
    cov, means = (returns @ returns.T / (2 * count)).round(9), random.uniform(0.02, 0.15, count).round(6)
    names = [f"A{k}" for k in range(count)]
    rows = [",".join([name, *map(repr, row)]) for name, row in zip(names, cov.tolist(), strict=True)]
    (folder / "cov.csv").write_text("\n".join([",".join(["asset", *names]), *rows]))
    (folder / "assets.csv").write_text("asset,mean\n" + "".join(map("{},{}\n".format, names, means)))
    (folder / "model.hbp").write_text(PORTFOLIO)
    return least_risk(cov, np.array([np.ones(count), means]), np.array([1, 0.11]))


def least_risk(cov, rows, ends):
    """Swap assets in and out until the Karush-Kuhn-Tucker conditions hold, with both constraints active."""
    is_held = np.ones(len(cov), bool)
    while True:
        directions = np.linalg.solve(cov[np.ix_(is_held, is_held)], rows[:, is_held].T)
        prices, weights = np.linalg.solve(rows[:, is_held] @ directions, ends), np.zeros(len(cov))
        weights[is_held] = directions @ prices
        is_wanted = np.where(is_held, weights > 0, cov @ weights < prices @ rows)
        if (is_wanted == is_held).all():
            assert prices[1] > 0
            return weights @ cov @ weights
        is_held = is_wanted


def portfolios(folder, turns):
    print("| Assets | Seconds | MB | Relative error |\n|--:|--:|--:|--:|")
    before = None
    for count in (316, 1000):
        exact = write_portfolio(folder, count)
        ((seconds, memory, risk),) = medians([HBBO], folder, turns)
        growth, before = f" ({seconds / before:.1f})" if before else "", seconds
        print(
            f"| {count:,} | {seconds:.2f}{growth} | {memory:.0f} | {abs(risk / exact - 1):.0e} |", flush=True
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--turns", type=int, default=3, help="measurements of each figure (default: 3)")
    turns = parser.parse_args().turns
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as folder:
        fits(Path(folder), turns)
        print()
        portfolios(Path(folder), turns)


if __name__ == "__main__":
    main()
