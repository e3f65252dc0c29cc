"""Races hbbo against SciPy's `least_squares` on NIST's certified curve fits, from NIST's first start.

The folder holds certified.csv and a `.hbp` file for each fit. A fit is solved when the sum of squares and
every parameter have 6 certified digits. Each solver gets the least budget of evaluations that does that, and
is then timed: the best of several runs, with compiling left out. SciPy gets NumPy code for the residuals and
the exact Jacobian, and the quickest of its methods `lm` and `trf`, with or without scaling by the Jacobian.

The other columns are for hbbo with no options: its time, and the digits of the worst parameter, as given and
with y times 1e6 and 1e-6. The last counts the seeds that reach the certified sum with no start at all.
Every third fit is reported apart, since hbbo was tuned only on the others.
"""

import argparse
import csv
import math
import os
import re
import time
from functools import partial
from itertools import product
from pathlib import Path
from statistics import geometric_mean

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402
import sympy  # noqa: E402
from scipy.optimize import least_squares  # noqa: E402

import hbbo_core  # noqa: E402
import hbbo_dsl  # noqa: E402

DIGITS = 6
MOST_EVALUATIONS = 2000
REPEATS = 15
OBJECTIVE = re.compile(r"sum\(\((.*) - fit\[i\]\)\^2")


class Fit:
    def __init__(self, path, rows):
        self.text = path.read_text(encoding="utf-8")
        self.start = np.array([float(row["start1"]) for row in rows])
        self.parameters = np.array([float(row["value"]) for row in rows])
        self.sum = float(rows[0]["residual_sum"])

        lists = re.findall(r"param (\w+) = \[(.*?)\]", self.text, re.S)
        self.data = {name: np.array(numbers.split(","), float) for name, numbers in lists}
        symbols = sympy.symbols([row["parameter"] for row in rows])
        formulas = (
            re.search(r"let fit.*?= (.*?)\s*minimize", self.text, re.S),
            OBJECTIVE.search(self.text),
        )
        model, observed = (sympy.sympify(" ".join(f[1].replace("[i]", "").split())) for f in formulas)
        self.observed = self._compiled(symbols, observed)(self.start)
        self.model = self._compiled(symbols, model)
        self._slopes = self._compiled(symbols, [model.diff(symbol) for symbol in symbols])

    def _compiled(self, symbols, formula):
        function = sympy.lambdify([*sympy.symbols(list(self.data)), symbols], formula, "numpy", cse=True)
        return partial(function, *self.data.values())

    def residuals(self, parameters):
        return self.model(parameters) - self.observed

    def jacobian(self, parameters):
        matrix = np.empty((len(parameters), len(self.observed)))
        for j, slopes in enumerate(self._slopes(parameters)):
            matrix[j] = slopes
        return matrix.T

    def scaled(self, factor):
        """Return the problem with y times the factor, and its parameters. The start stays as it is."""
        values, slopes = self.model(self.parameters), self.jacobian(self.parameters) * self.parameters
        powers = np.linalg.lstsq(slopes, values)[0].round()
        if np.allclose(slopes @ powers, values):
            text = OBJECTIVE.sub(rf"sum(({factor}*\1 - fit[i])^2", self.text)
            return hbbo_dsl.loads(text), self.parameters * factor**powers
        # No parameters can make up for the factor, so the model takes it too.
        text = OBJECTIVE.sub(rf"sum(({factor}*\1 - {factor}*fit[i])^2", self.text)
        return hbbo_dsl.loads(text), self.parameters

    def has_sum(self, total):
        rounding = 2 * np.finfo(float).eps * math.sqrt(self.sum) * np.linalg.norm(self.observed)
        return abs(total - self.sum) <= 10**-DIGITS * self.sum + rounding

    def digits(self, total, found, wanted):
        """Peaks may swap and widths change sign, so the parameters are compared by size."""
        error = np.abs(np.sort(np.abs(found)) / np.sort(np.abs(wanted)) - 1).max()
        return -math.log10(max(error, 1e-11)) if self.has_sum(total) else 0


def hbbo(problem, budget):
    result = hbbo_core.solve(problem, seed=0, max_evaluations=budget)
    return result.fun, result.x


def scipy(fit, method, scale, budget):
    tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
    result = least_squares(
        fit.residuals, fit.start, fit.jacobian, method=method, x_scale=scale, max_nfev=budget, **tight
    )
    return 2 * result.cost, result.x


def least_budget(fit, solver):
    if fit.digits(*solver(MOST_EVALUATIONS), fit.parameters) < DIGITS:
        return None
    budget = 1
    while fit.digits(*solver(budget), fit.parameters) < DIGITS:
        budget = min(budget + 1 + budget // 100, MOST_EVALUATIONS)
    return budget


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    result = function(*arguments, **keywords)
    return time.perf_counter() - started, result


def race(fit):
    """Return the time and the budget of each side. They take turns, since a machine's pace drifts."""
    solvers = [partial(hbbo, hbbo_dsl.loads(fit.text))]
    solvers += [partial(scipy, fit, *setting) for setting in product(("lm", "trf"), (1.0, "jac"))]
    entries = [(solver, least_budget(fit, solver)) for solver in solvers]
    times = [[timed(*entry)[0] if entry[1] else math.inf for entry in entries] for _ in range(REPEATS)]
    ours, *theirs = zip(np.min(times, axis=0).tolist(), (budget or 0 for _, budget in entries), strict=True)
    return ours, min(theirs)


def untold(fit, factor):
    problem, parameters = fit.scaled(factor)
    seconds, result = timed(hbbo_core.solve, problem, seed=0)
    return seconds, fit.digits(result.fun / factor**2, result.x, parameters)


def solved_with_no_start(fit, seeds):
    problem = hbbo_dsl.loads(re.sub(r"(?m)^(var \w+) start .*", r"\1", fit.text))
    return sum(fit.has_sum(hbbo_core.solve(problem, seed=seed).fun) for seed in range(seeds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("fits", nargs="*", metavar="FIT", help="default: all")
    parser.add_argument("--seeds", type=int, default=3, help="for the runs with no start (default 3)")
    parser.add_argument("--only-race", action="store_true", help="leave out the runs with no options")
    options = parser.parse_args()
    np.seterr(all="ignore")
    with open(options.folder / "certified.csv", newline="", encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))

    headings = ["Fit", "hbbo, ms", "evaluations", "SciPy, ms", "evaluations", "SciPy / hbbo"]
    headings += [] if options.only_race else ["untold, ms", "digits", "y * 1e6", "y * 1e-6", "no start"]
    print(f"| {' | '.join(headings)} |\n|---|{'--:|' * (len(headings) - 1)}")
    ratios, right, unaided = {}, [], []
    for name in options.fits or sorted({row["problem"] for row in rows}):
        fit = Fit(options.folder / f"{name}.hbp", [row for row in rows if row["problem"] == name])
        (ours, our_budget), (theirs, their_budget) = race(fit)
        ratios[name] = theirs / ours
        cells = [name, f"{1e3 * ours:.3g}", our_budget, f"{1e3 * theirs:.3g}", their_budget]
        cells.append(f"{ratios[name]:.1f}{' (a loss)' * (ours > theirs)}")
        if not options.only_race:
            times, digits = zip(*(untold(fit, factor) for factor in (1.0, 1e6, 1e-6)), strict=True)
            right.append(min(digits) >= DIGITS)
            unaided.append(solved_with_no_start(fit, options.seeds) / options.seeds)
            cells += [f"{1e3 * times[0]:.0f}", *(f"{each:.1f}" for each in digits), f"{unaided[-1]:.0%}"]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)

    finite = [ratio for ratio in ratios.values() if 0 < ratio < math.inf]
    print(f"\n- Both solve {len(finite)}. The geometric mean of their ratios: {geometric_mean(finite):.1f}.")
    unseen = list(ratios)[2::3]
    for label, is_unseen in (("Used in tuning", False), ("Others", True)):
        if part := [
            ratios[name] for name in ratios if (name in unseen) == is_unseen and ratios[name] in finite
        ]:
            print(f"- {label}: {geometric_mean(part):.1f} on {len(part)}.")
    if right:
        print(f"- Right with no options, at all three scales: {sum(right)} of {len(right)}.")
        print(f"- Solved with no start, on average: {sum(unaided):.3g} of {len(unaided)}.")


if __name__ == "__main__":
    main()
