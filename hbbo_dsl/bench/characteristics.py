"""The paper's Table 1, measured: what kind of problem each is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.run import Run
from hbbo_core.runs.task import tolerances_of
from hbbo_core.solver import solve
from hbbo_dsl.bench.experiments import Array, uninterrupted
from hbbo_dsl.loading.loader import LoadedProblem

SAMPLES = 10**6
BATCH = 5000
CHORDS = 16
EVALUATIONS_TO_OPTIMUM = 300_000


class Characteristics(NamedTuple):
    variables: int
    objective: str
    feasible_percent: float
    linear_inequalities: int
    nonlinear_inequalities: int
    nonlinear_equalities: int
    active: int


def characterise(problem: LoadedProblem, seed: int) -> Characteristics:
    generator = np.random.default_rng(seed)
    linear, quadratic = _degrees(problem, generator)
    equality = np.array([constraint.lower == constraint.upper for constraint in problem.constraints])
    optimum = uninterrupted(solve(problem, "auto", seed, max_evaluations=EVALUATIONS_TO_OPTIMUM))
    return Characteristics(
        len(problem.variables),
        "linear" if linear[0] else "quadratic" if quadratic[0] else "nonlinear",
        100 * _count_feasible(problem, generator) / SAMPLES,
        int(np.sum(linear[1:] & ~equality)),
        int(np.sum(~linear[1:] & ~equality)),
        int(np.sum(~linear[1:] & equality)),
        sum(bool(constraint.active) for constraint in optimum.constraints),
    )


def _scatter(problem: LoadedProblem, generator: np.random.Generator, count: int) -> Array:
    lower, upper = np.array([(variable.lower, variable.upper) for variable in problem.variables]).T
    return np.asarray(lower + (upper - lower) * generator.random((count, len(lower))))


def _degrees(
    problem: LoadedProblem, generator: np.random.Generator
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which outputs have second differences that vanish along random chords, and which have third."""
    starts, ends = _scatter(problem, generator, CHORDS), _scatter(problem, generator, CHORDS)
    evaluator = problem._functions.evaluator()
    values = np.array([evaluator(points) for points in np.linspace(starts, ends, 4)])
    noise = 1e-12 * abs(values).max(axis=0)
    second, third = ((abs(np.diff(values, order, axis=0)) <= noise).all(axis=(0, 1)) for order in (2, 3))
    return second, third


def _count_feasible(problem: LoadedProblem, generator: np.random.Generator) -> int:
    run = Run(problem._space, problem._functions.evaluator(), False, *tolerances_of(problem, problem.options))
    violations = (run.grade(_scatter(problem, generator, BATCH))[1] for _ in range(SAMPLES // BATCH))
    return sum(int(np.sum(violation == 0)) for violation in violations)
