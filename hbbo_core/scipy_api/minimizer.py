"""`minimize`: from Python functions to a Result, spelt as scipy.optimize.differential_evolution."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from numbers import Real
from typing import Any

from hbbo_core.blackbox.c_function import CFunction, recognise
from hbbo_core.blackbox.layout import Group, Sources
from hbbo_core.problem import MOST_OBJECTIVES, OptionValue, Problem
from hbbo_core.result import Result
from hbbo_core.runs.campaign import Progress
from hbbo_core.runs.task import DEFAULT_GAP, DEFAULT_POINTS, Task, make_plan, run_seeds
from hbbo_core.scipy_api.assembly import Attempt, assemble, rehearse, stand_in
from hbbo_core.scipy_api.calling import with_calling, with_faults
from hbbo_core.scipy_api.custom_method import also_as_method
from hbbo_core.scipy_api.idle import warn_of_keywords
from hbbo_core.scipy_api.keywords import check_keywords, read_budget, read_callback, read_seed
from hbbo_core.scipy_api.spelling import (
    read_args,
    read_constraint_bounds,
    read_constraints,
    read_ends,
    read_variables,
    returns_gradient,
    with_slopes,
)
from hbbo_core.solver import FilePath, solve_tasks
from hbbo_core.support.arguments import verbosity, whole_number


@also_as_method
def minimize(
    fun: Any = None,
    bounds: Any = None,
    args: Any = (),
    *,
    objectives: int = 1,
    constraints: Any = (),
    constraint_bounds: tuple[Any, Any] | None = None,
    integrality: Any = None,
    x0: Any = None,
    jac: Callable[..., Any] | bool | str | None = None,
    finite_diff_rel_step: Any = None,
    vectorized: bool = False,
    workers: Any = None,
    batch: int = 1,
    noisy: bool | None = None,
    call_timeout: float | None = None,
    on_error: str = "raise",
    keep_calls: bool = False,
    callback: Callable[..., object] | None = None,
    rng: Any = None,
    seed: Any = None,
    method: str = "auto",
    runs: int = 1,
    jobs: int = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    effort: float = 1,
    prove: bool | None = None,
    gap: float = DEFAULT_GAP,
    points: int = DEFAULT_POINTS,
    options: Mapping[str, OptionValue] | None = None,
    checkpoint: FilePath | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    verbose: int = 0,
    **scipy_keywords: Any,
) -> Result:
    """Search for the least value of `fun(x, *args)`. The arguments from `method` on are those of `solve`.

    If a function raises an exception, that exception's `partial_result` holds the best point so far.

    Args:
        fun: A Python function, or a C function from ctypes or Numba. NaN means undefined, and ranks last.
        bounds: A (lower, upper) pair for each variable, or SciPy's Bounds. None means no bound.
        objectives: How many values `fun` returns, as one list or array. With several, the result has a front.
        constraints: SciPy's NonlinearConstraint, LinearConstraint, Bounds or dict, or a list of them.
        constraint_bounds: (lower, upper) for constraint values that `fun` returns after the objective.
        integrality: Which variables are integers.
        x0: A point to start from, or a row for each of several.
        jac: A function for the gradient, or True if `fun` returns it straight after the objective.
            Otherwise it is found by differences, which "3-point" makes central.
        finite_diff_rel_step: The step of differences, as a share of each variable's value.
        vectorized: Whether the functions take many points at once, as the columns of x.
        workers: What evaluates points side by side: a count of processes (-1 for one a core), an
            executor, a Dask client or a map-like callable. It never changes the answer.
        batch: How many points to ask for at a time, to keep that many workers busy.
        noisy: Whether the same point can give different values. By default a repeated call tells.
        call_timeout: The seconds after which a call is ended.
        on_error: "undefined" counts an exception, a time-out or a crashed worker as a point with no value.
        keep_calls: Whether the result lists every call.
        callback: `callback(intermediate_result)` or `callback(x, convergence)`. Returning True stops.
        rng, seed: A number, or a NumPy generator to draw one from. The default is 0.
        jobs: The threads that share the runs. It is 1 here, since your functions may not be thread-safe.
        scipy_keywords: `maxiter` and `popsize` cap the evaluations as they do in SciPy, and `disp` prints
            improvements. `differential_evolution`'s other keywords have no effect but a warning.
    """
    check_keywords(scipy_keywords, minimize)
    fun = scipy_keywords.get("func", fun)
    _check_not_formulas(fun)
    variables = read_variables(bounds, integrality, x0)
    objective = _objective_group(recognise("fun", fun), read_args(args), objectives, jac)
    groups = [
        with_slopes(objective, jac, finite_diff_rel_step, len(variables)),
        *read_constraint_bounds(constraint_bounds),
        *read_constraints(constraints, len(variables)),
    ]
    is_serial = workers is None or (isinstance(workers, Real) and workers == 1)
    _check_combination(groups, vectorized, is_serial, scheduler)
    is_watched = checkpoint is not None or call_timeout is not None
    direct_c = is_serial and not is_watched and all(group.is_guard is None for group in groups)
    sources = Sources(groups, len(variables), returns_gradient=returns_gradient(jac), direct_c=direct_c)
    outline = stand_in(getattr(fun, "__name__", "fun"), variables, x0, sources)
    warn_of_keywords(scipy_keywords, has_own_cap=max_evaluations is not None)
    if max_evaluations is None:
        max_evaluations = read_budget(scipy_keywords, variables)
    plan = make_plan(
        outline, method, time_limit, max_evaluations, target, effort, options, prove, gap, points
    )
    plan = with_calling(plan, outline, noisy, batch, keep_calls)
    seeds = run_seeds(read_seed(rng, seed), runs)
    verbose = verbosity(verbose)  # before the first call of the function, which may be dear
    after_step = read_callback(callback, scipy_keywords.get("disp", False))
    sampler = with_faults(sources.sampler(bool(vectorized)), on_error, call_timeout)

    with ExitStack() as stack:
        pool = None
        if not is_serial or (sampler.timeout and scheduler is None):
            from hbbo_core.blackbox.workers import open_workers

            if pool := open_workers(1 if is_serial else workers, sampler):
                stack.callback(pool.close)
        probe = partial(_probe, Task(outline, plan, seeds[0]), checkpoint)
        problem = assemble(outline, sources, sampler, pool, probe)
        tasks = [Task(problem, plan, run_seed) for run_seed in seeds]
        return solve_tasks(tasks, jobs, checkpoint, scheduler, None, after_step, progress, verbose)


def _check_not_formulas(fun: Any) -> None:
    if isinstance(fun, Problem):
        raise TypeError("fun must be a function; give a loaded problem to hbbo_core.solve")
    if hasattr(fun, "free_symbols") and not callable(fun):
        raise TypeError("fun must be a function; compile a SymPy expression with hbbo_dsl.from_sympy")


def _objective_group(fun: Callable[..., Any], args: tuple[Any, ...], count: int, jac: Any) -> Group:
    if (count := whole_number("objectives", count, 1)) > MOST_OBJECTIVES:
        raise ValueError(f"objectives must be at most {MOST_OBJECTIVES}, not {count:,}")
    if count > 1 and isinstance(fun, CFunction):
        raise ValueError(
            f"fun is a C function that returns one number, so there cannot be {count} objectives"
        )
    if count > 1 and (callable(jac) or returns_gradient(jac)):
        raise ValueError(f"jac needs one objective, not {count}; leave it out, and differences are used")
    return Group("fun", *read_ends("fun", [-math.inf] * count, math.inf), fun, args)


def _check_combination(groups: list[Group], vectorized: bool, is_serial: bool, scheduler: Any) -> None:
    if scheduler is not None and not is_serial:
        raise ValueError("give either scheduler, to spread the runs, or workers, to spread the points")
    if vectorized and any(isinstance(group.function, CFunction) for group in groups):
        raise ValueError("a C function takes one point at a time, so it cannot be vectorized")


def _probe(task: Task, checkpoint: FilePath | None, attempt: Attempt) -> None:
    """A resumed search does not begin at its first point, but by checking the checkpoint's witness."""
    if checkpoint is not None:
        from hbbo_core.runs.checkpoint import saved_witness

        if (point := saved_witness(checkpoint, task.problem)) is not None and attempt(point):
            return
    rehearse(task, attempt)
