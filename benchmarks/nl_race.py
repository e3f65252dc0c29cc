"""Races hbbo against SCIP on a folder of `.nl` files, one thread each, to the best known value.

The folder's index.csv has the columns `name` and `best_known`. A run has solved a model when it has a
feasible point within 1e-4 * max(1, |best|) of that value. Times leave out reading and compiling. SCIP, with
its own reader, checks every point that hbbo calls feasible; the exit status is 1 if one fails.

The summary is by the column `class`, if there is one. Every third model is also reported apart, since hbbo
was tuned only on the others.
"""

import argparse
import csv
import math
import statistics
import sys
import time
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import pyscipopt

import hbbo_core
import hbbo_dsl

GAP = 1e-4
CHECK_TOLERANCE = 1.001e-6  # the default of `.nl` models, and room for another order of summation


class Attempt(NamedTuple):
    seconds: float  # infinite if it did not solve the model
    objective: float  # NaN if it found no feasible point
    is_wrong: bool = False


class Race(NamedTuple):
    name: str
    kind: str
    is_unseen: bool
    variables: int
    integers: int
    best: float
    ours: list[Attempt]
    theirs: list[Attempt]


def main():
    flags = read_flags()
    with open(flags.folder / "index.csv", newline="", encoding="utf-8-sig") as index:
        rows = [row for row in csv.DictReader(index) if row["best_known"]]
    print(
        "| Model | Variables | Integers | Best known | hbbo's worst | Solved | hbbo, ms | SCIP, ms | Ratio |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    races = []
    for number, row in enumerate(rows):
        is_chosen = any(fnmatch(row["name"], pattern) for pattern in flags.models)
        if is_chosen and (race := run_race(row, number % 3 == 2, flags)):
            races.append(race)
            print(table_row(race), flush=True)
    print("", *summary(races), sep="\n")
    wrong = sum(attempt.is_wrong for race in races for attempt in race.ours)
    print(f"\nReported points that failed the check: {wrong}.")
    return wrong > 0


def read_flags():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="holds index.csv and a .nl file for each of its rows")
    add("--models", nargs="+", default=["*"], metavar="PATTERN", help="names, with shell wildcards")
    add("--mixed-integer", action="store_true", help="only the models with integer variables")
    add("--seeds", nargs="+", type=int, default=[0], metavar="N")
    add("--seconds", type=float, default=3, help="the limit for each run (default: 3)")
    add("--hbbo-only", action="store_true", help="do not run SCIP, but still check points with it")
    add("--no-target", action="store_true", help="let both solvers stop by themselves")
    return parser.parse_args()


def run_race(row, is_unseen, flags):
    name, best = row["name"], float(row["best_known"])
    path = flags.folder / f"{name}.nl"
    try:
        problem = hbbo_dsl.load(path)
    except hbbo_dsl.ModelError as error:
        print(error, file=sys.stderr)
        return None
    integers = sum(variable.step > 0 for variable in problem.variables)
    if flags.mixed_integer and not integers:
        return None
    sign = 1 if problem.sense == "minimize" else -1
    target = best + sign * GAP * max(1, abs(best))

    def attempt(solver, seed):
        seconds, objective, is_wrong = solver(path, problem, None if flags.no_target else target, seed, flags)
        is_solved = sign * objective <= sign * target and not is_wrong
        return Attempt(seconds if is_solved else math.inf, objective, is_wrong)

    ours = sorted((attempt(run_hbbo, seed) for seed in flags.seeds), key=lambda run: badness(run, sign))
    theirs = [] if flags.hbbo_only else [attempt(run_scip, seed) for seed in flags.seeds]
    kind = row.get("class") or ("mixed-integer" if integers else "continuous")
    return Race(name, kind, is_unseen, len(problem.variables), integers, best, ours, theirs)


def badness(attempt, sign):
    return math.inf if math.isnan(attempt.objective) else sign * attempt.objective


def run_hbbo(path, problem, target, seed, flags):
    start = time.perf_counter()
    result = hbbo_core.solve(problem, seed=seed, jobs=1, time_limit=flags.seconds, target=target)
    seconds = time.perf_counter() - start
    if not result.success:
        return seconds, math.nan, False
    return seconds, result.fun, not scip_accepts(path, result)


def run_scip(path, _problem, target, seed, flags):
    model = read_with_scip(path)
    model.setParams({"limits/time": flags.seconds, "lp/threads": 1, "randomization/randomseedshift": seed})
    if target is not None:
        model.setParam("limits/primal", target)
    start = time.perf_counter()
    model.optimize()
    return time.perf_counter() - start, model.getObjVal() if model.getNSols() else math.nan, False


def read_with_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    return model


def scip_accepts(path, result):
    """Check the bounds, the integers, the constraints, and that the objective is as good as hbbo says."""
    model = read_with_scip(path)
    model.setParam("numerics/feastol", CHECK_TOLERANCE)
    variables = sorted(model.getVars(), key=lambda variable: variable.getIndex())
    solution = model.createOrigSol()
    for variable, value in zip(variables, result.x.tolist(), strict=False):
        solution[variable] = value
    # SCIP adds a fixed variable for the objective's constant, and one that bounds its nonlinear part.
    added = {variable.name: variable for variable in variables[len(result.x) :]}
    if "objconstant" in added:
        solution[added["objconstant"]] = added["objconstant"].getLbOriginal()
    slack = 1e-9 * max(1, abs(result.fun))
    if "nlobjvar" in added:
        claimed = result.fun + (slack if result.sense == "minimize" else -slack)
        solution[added["nlobjvar"]] = claimed - model.getSolObjVal(solution)
    agrees = abs(model.getSolObjVal(solution) - result.fun) <= 2 * slack
    return agrees and model.checkSol(solution, printreason=False, original=True)


def median_seconds(attempts):
    return statistics.median_high(attempt.seconds for attempt in attempts) if attempts else math.inf


def solved_runs(attempts):
    return sum(math.isfinite(attempt.seconds) for attempt in attempts)


def table_row(race):
    ours, theirs = median_seconds(race.ours), median_seconds(race.theirs)
    worst = race.ours[-1].objective
    is_wrong = any(attempt.is_wrong for attempt in race.ours)
    cells = [
        *(race.name, race.variables, race.integers, f"{race.best:.8g}"),
        "WRONG" if is_wrong else "infeasible" if math.isnan(worst) else f"{worst:.8g}",
        f"{solved_runs(race.ours)}/{len(race.ours)}",
        *(f"{1e3 * seconds:.2f}" if math.isfinite(seconds) else "-" for seconds in (ours, theirs)),
        f"{theirs / ours:.2f}" if math.isfinite(ours + theirs) else "-",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def summary(races):
    yield "| | Models | hbbo solves | SCIP solves | hbbo feasible | SCIP feasible | hbbo is sooner | Ratio |"
    yield "|---|--:|--:|--:|--:|--:|--:|--:|"
    for kind in sorted({race.kind for race in races}):
        yield summary_row(kind.capitalize(), [race for race in races if race.kind == kind])
    yield summary_row("Used in tuning", [race for race in races if not race.is_unseen])
    yield summary_row("Others", [race for race in races if race.is_unseen])
    yield summary_row("All", races)


def summary_row(label, races):
    """With several seeds, a model counts as a share of its runs. The ratio is SCIP's time over hbbo's."""
    cells = [label, len(races)]
    for measure in "seconds", "objective":
        for side in "ours", "theirs":
            runs = [(run, len(race.ours)) for race in races for run in getattr(race, side)]
            cells.append(f"{sum(math.isfinite(getattr(run, measure)) / seeds for run, seeds in runs):.3g}")
    times = [(median_seconds(race.ours), median_seconds(race.theirs)) for race in races]
    ratios = [theirs / ours for ours, theirs in times if math.isfinite(ours + theirs)]
    cells.append(sum(ours < theirs for ours, theirs in times))
    cells.append(f"{statistics.geometric_mean(ratios):.3g}" if ratios else "-")
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    sys.exit(main())
