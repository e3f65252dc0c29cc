"""What share of COCO's targets does `minimize` reach in few calls, beside IPOP-CMA-ES, DE and SLSQP?

A call gives the objective and all the constraints at one point, and each solver is restarted until its calls
are spent. The 51 targets lie from 100 to 1e-8 above the optimum, evenly in the logarithm. A point counts if
no constraint exceeds 1e-6. No solver is told the budget, so one run gives both columns. Only the constrained
suite has a start, its feasible one, which each solver's first attempt gets.

hbbo has no options. `cma` has a first step of a fifth of the box, doubles its population at each restart, and
has its own handling of integers and its augmented Lagrangian. SciPy's DE has its defaults, with a population
of 5 or 15 a variable, whichever is better in a cell. SLSQP sees integers rounded, and draws them afresh.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, suppress
from functools import partial

import cma
import cocoex
import numpy as np
import scipy.optimize

import hbbo_core

SUITES = ("bbob:5", "bbob:20", "bbob-constrained:5", "bbob-mixint:5")
BUDGETS = (100, 1000)  # calls a variable
TARGETS = np.logspace(2, -8, 51)
LENIENCY = 1e-6


class Over(BaseException):
    """The calls are spent, or the last target is reached."""


class Case:
    """One problem, which notes how far each call is above the optimum."""

    def __init__(self, suite, function, instance):
        name, dimension = suite.split(":")
        self.suite = cocoex.Suite(name, f"instances: {instance}", f"dimensions: {dimension}")
        self.problem = problem = self.suite[function]
        self.size, self.lower, self.upper = problem.dimension, problem.lower_bounds, problem.upper_bounds
        self.bounds = list(zip(self.lower, self.upper, strict=True))
        self.is_integer = np.arange(self.size) < problem.number_of_integer_variables
        self.is_constrained = problem.number_of_constraints > 0
        self.start = problem.initial_solution if self.is_constrained else None
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            problem._best_parameter("print")
            self.optimum = problem(np.loadtxt("._bbob_problem_best_parameter.txt"))
        self.excesses, self.known = [], {}

    def call(self, x):
        x = np.clip(np.where(self.is_integer, np.round(x), x), self.lower, self.upper)
        value, values = self.problem(x), self.problem.constraint(x) if self.is_constrained else np.empty(0)
        self.excesses.append(value - self.optimum if (values <= LENIENCY).all() else np.inf)
        if len(self.excesses) == BUDGETS[-1] * self.size or self.excesses[-1] <= TARGETS[-1]:
            raise Over
        return value, values

    def shared_call(self, x):
        """For peers that ask for the objective and the constraints apart."""
        if (key := np.asarray(x).tobytes()) not in self.known:
            self.known[key] = self.call(x)
        return self.known[key]

    def objective(self, x):
        return self.shared_call(x)[0]

    def values(self, x):
        return self.shared_call(x)[1]

    def shares(self):
        return [np.mean(min(self.excesses[: budget * self.size]) <= TARGETS) for budget in BUDGETS]


def hbbo(case, start, rng, _attempt, **keywords):
    if case.is_constrained:
        hbbo_core.minimize(case.call, case.bounds, constraint_bounds=(None, 0), x0=start, rng=rng, **keywords)
    else:
        hbbo_core.minimize(
            lambda x: case.call(x)[0], case.bounds, integrality=case.is_integer, rng=rng, **keywords
        )


def ipop(case, start, rng, attempt):
    width = case.upper - case.lower + case.is_integer
    options = {
        "bounds": [case.lower, case.upper],
        "CMA_stds": width,
        "integer_variables": np.flatnonzero(case.is_integer).tolist(),
        "popsize": (4 + int(3 * np.log(case.size))) * 2 ** min(attempt, 9),
        "seed": int(rng.integers(1, 2**31)),
        "verbose": -9,
    }
    mean = case.lower + rng.uniform(0.1, 0.9, case.size) * (case.upper - case.lower)
    strategy = cma.CMAEvolutionStrategy(mean if start is None else start, 0.2, options)
    fitness = case.objective
    if case.is_constrained:
        fitness = cma.ConstrainedFitnessAL(case.objective, case.values, logging=0)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [fitness(x) for x in points])
        if case.is_constrained:
            fitness.update(strategy)


def de(case, start, rng, _attempt, popsize):
    constraints = [scipy.optimize.NonlinearConstraint(case.values, -np.inf, 0)] * case.is_constrained
    keywords = {"constraints": constraints, "integrality": case.is_integer, "x0": start, "rng": rng}
    scipy.optimize.differential_evolution(case.objective, case.bounds, popsize=popsize, **keywords)


def slsqp(case, start, rng, _attempt):
    scipy.optimize.minimize(
        case.objective,
        rng.uniform(case.lower, case.upper) if start is None else start,
        method="SLSQP",
        bounds=case.bounds,
        constraints=[{"type": "ineq", "fun": lambda x: -case.values(x)}] * case.is_constrained,
        options={"ftol": 1e-11, "maxiter": 1000},
    )


SOLVERS = {
    "hbbo": [hbbo],
    "IPOP-CMA-ES": [ipop],
    "SciPy DE": [partial(de, popsize=5), partial(de, popsize=15)],
    "SLSQP": [slsqp],
}


def measure(solver, suite, function, instance):
    warnings.simplefilter("ignore")
    case, rng = Case(suite, function, instance), np.random.default_rng([function, instance])
    with suppress(Over):
        for attempt in range(BUDGETS[-1] * case.size):
            solver(case, None if attempt else case.start, rng, attempt)
    return case.shares()


def shares(pool, solver, suite, instances):
    """Return an array by function, instance and budget."""
    name, dimension = suite.split(":")
    count = len(cocoex.Suite(name, "instances: 1", f"dimensions: {dimension}"))
    runs = [
        [pool.submit(measure, solver, suite, function, instance) for instance in instances]
        for function in range(count)
    ]
    return np.array([[run.result() for run in row] for row in runs])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="*", default=SUITES, metavar="SUITE:VARIABLES")
    parser.add_argument("--first-instance", type=int, default=11, help="of five; 6 to 10 are for tuning")
    parser.add_argument("--only-hbbo", action="store_true", help="leave out the peers")
    options = parser.parse_args()
    names = ["hbbo"] if options.only_hbbo else list(SOLVERS)
    instances = range(options.first_instance, options.first_instance + 5)

    print(f"| Suite | Variables | Calls a variable | {' | '.join(names)} | Lead |")
    print(f"|---|{'---:|' * (len(names) + 3)}")
    with ProcessPoolExecutor() as pool:
        for suite in options.suites:
            columns = [
                np.max([shares(pool, each, suite, instances).mean(axis=(0, 1)) for each in SOLVERS[name]], 0)
                for name in names
            ]
            for budget, (ours, *theirs) in zip(BUDGETS, np.transpose(columns), strict=True):
                figures = [f"{share:.3f}" for share in (ours, *theirs)]
                lead = f"{ours - max(theirs):+.3f}" if theirs else ""
                print(f"| {' | '.join([*suite.split(':'), f'{budget:,}', *figures, lead])} |", flush=True)


if __name__ == "__main__":
    main()
