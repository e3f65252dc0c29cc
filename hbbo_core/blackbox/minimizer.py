"""`minimize`: from Python functions to a Result, spelt as scipy.optimize.differential_evolution."""

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from numbers import Real
from typing import Any

import numpy as np

from hbbo_core.arguments import check_callable, suggestion, whole_number
from hbbo_core.blackbox.assembly import assemble, first_point, stand_in
from hbbo_core.blackbox.c_function import CFunction, recognise
from hbbo_core.blackbox.layout import Sources
from hbbo_core.blackbox.sampler import Array
from hbbo_core.blackbox.spelling import Group, read_args, read_constraints, read_ends, read_variables
from hbbo_core.problem import OptionValue, Variable
from hbbo_core.result import Result
from hbbo_core.runs.campaign import AfterStep, Progress
from hbbo_core.runs.task import Task, make_plan, run_seeds
from hbbo_core.solver import FilePath, reporting_to, solve_tasks

# These tune SciPy's own algorithm, and mean nothing to ours.
_IGNORED = ("strategy", "tol", "atol", "mutation", "recombination", "polish", "init", "updating")
_SCIPY_ONLY = ("func", "maxiter", "popsize", "disp", *_IGNORED)


def minimize(
    fun: Any = None,
    bounds: Any = None,
    args: Any = (),
    *,
    constraints: Any = (),
    constraint_bounds: tuple[Any, Any] | None = None,
    integrality: Any = None,
    x0: Any = None,
    jac: Callable[..., Any] | bool | str | None = None,
    vectorized: bool = False,
    workers: Any = None,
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
    options: Mapping[str, OptionValue] | None = None,
    checkpoint: FilePath | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    **scipy_keywords: Any,
) -> Result:
    """Search for the least value of `fun(x, *args)`. The arguments from `method` on are those of `solve`.

    If a function raises an exception, that exception's `partial_result` holds the best point so far.

    Args:
        fun: A Python function, or a C function from ctypes or Numba. NaN means undefined, and ranks last.
        bounds: A (lower, upper) pair for each variable, or SciPy's Bounds. None means no bound.
        constraints: SciPy's NonlinearConstraint, LinearConstraint, Bounds or dict, or a list of them.
        constraint_bounds: (lower, upper) for constraint values that `fun` returns after the objective.
        integrality: Which variables are integers.
        x0: A point to start from.
        jac: A function for the gradient, or True if `fun` returns it straight after the objective.
        vectorized: Whether the functions take many points at once, as the columns of x.
        workers: What evaluates points side by side: a count of processes (-1 for one a core), an
            executor, a Dask client or a map-like callable. It never changes the answer.
        callback: `callback(intermediate_result)` or `callback(x, convergence)`. Returning True stops.
        rng, seed: A number, or a NumPy generator to draw one from. The default is 0.
        jobs: The threads that share the runs. It is 1 here, since your functions may not be thread-safe.
        scipy_keywords: `maxiter` and `popsize` cap the evaluations as they do in SciPy, and `disp` prints
            improvements. `differential_evolution`'s other keywords are accepted and have no effect.
    """
    _check_keywords(scipy_keywords)
    fun = scipy_keywords.get("func", fun)
    variables = read_variables(bounds, integrality, x0)
    groups = _objective_groups(fun, args, jac, constraint_bounds) + read_constraints(
        constraints, len(variables)
    )
    is_serial = workers is None or (isinstance(workers, Real) and workers == 1)
    _check_combination(groups, vectorized, is_serial, scheduler)
    direct_c = is_serial and checkpoint is None
    sources = Sources(groups, len(variables), returns_gradient=jac is True, direct_c=direct_c)
    outline = stand_in(getattr(fun, "__name__", "fun"), variables, sources)
    if max_evaluations is None:
        max_evaluations = _scipy_budget(scipy_keywords, variables)
    plan = make_plan(outline, method, time_limit, max_evaluations, target, effort, options)
    seeds = run_seeds(_seed(rng, seed), runs)
    after_step = _after_step(callback, scipy_keywords.get("disp", False))
    sampler = sources.sampler(bool(vectorized))

    with ExitStack() as stack:
        pool = None
        if not is_serial:
            from hbbo_core.blackbox.workers import open_workers

            if pool := open_workers(workers, sampler):
                stack.callback(pool.close)
        problem = assemble(
            outline, sources, sampler, pool, lambda: _probe(Task(outline, plan, seeds[0]), checkpoint)
        )
        tasks = [Task(problem, plan, run_seed) for run_seed in seeds]
        return solve_tasks(tasks, jobs, checkpoint, scheduler, None, after_step, progress)


def _check_keywords(scipy_keywords: Mapping[str, Any]) -> None:
    for name in scipy_keywords:
        if name not in _SCIPY_ONLY:
            known = [*inspect.signature(minimize).parameters, *_SCIPY_ONLY]
            raise TypeError(
                f"minimize() got an unexpected keyword argument {name!r}{suggestion(name, known)}"
            )


def _objective_groups(fun: Any, args: Any, jac: Any, constraint_bounds: Any) -> list[Group]:
    if not (callable(jac) or jac is None or isinstance(jac, (bool, str))):
        raise TypeError(f"jac must be a function, True or None, not {type(jac).__name__}")
    free = read_ends("fun", None, None)
    groups = [Group("fun", *free, recognise("fun", fun), read_args(args), jac if callable(jac) else None)]
    if constraint_bounds is not None:
        if not isinstance(constraint_bounds, (tuple, list)) or len(constraint_bounds) != 2:
            raise ValueError(
                "constraint_bounds must be a pair (lower, upper), such as (None, 0) for values <= 0"
            )
        groups.append(Group("values", *read_ends("values", *constraint_bounds)))
    return groups


def _check_combination(groups: list[Group], vectorized: bool, is_serial: bool, scheduler: Any) -> None:
    if scheduler is not None and not is_serial:
        raise ValueError("give either scheduler, to spread the runs, or workers, to spread the points")
    if vectorized and any(isinstance(group.function, CFunction) for group in groups):
        raise ValueError("a C function takes one point at a time, so it cannot be vectorized")


def _scipy_budget(scipy_keywords: Mapping[str, Any], variables: tuple[Variable, ...]) -> int | None:
    if scipy_keywords.get("maxiter") is None:
        return None
    generations = whole_number("maxiter", scipy_keywords["maxiter"], lowest=0) + 1
    multiplier = whole_number("popsize", scipy_keywords.get("popsize", 15), lowest=1)
    return generations * max(5, multiplier * sum(variable.lower < variable.upper for variable in variables))


def _seed(rng: Any, seed: Any) -> Any:
    if rng is not None and seed is not None:
        raise TypeError("give either rng or seed, not both")
    source = seed if rng is None else rng
    if source is None or isinstance(source, (Real, str)):
        return 0 if source is None else source
    draw = source.bytes if hasattr(source, "bytes") else np.random.default_rng(source).bytes
    return int.from_bytes(draw(6))


def _probe(task: Task, checkpoint: FilePath | None) -> Array:
    """A resumed search does not begin at its first point, but by checking the checkpoint's witness."""
    if checkpoint is not None:
        from hbbo_core.runs.checkpoint import saved_witness

        if (point := saved_witness(checkpoint, task.problem)) is not None:
            return point
    return first_point(task)


def _after_step(callback: Callable[..., object] | None, disp: bool) -> AfterStep | None:
    if callback is None and not disp:
        return None
    call = None if callback is None else _as_scipy_calls(callback)
    shown = math.nan

    def report(result: Result, share_done: float) -> object:
        nonlocal shown
        if disp and result.success and result.fun != shown:
            shown = result.fun
            print(f"{result.nfev} evaluations: f(x) = {shown}")
        return call is not None and call(result, share_done)

    return reporting_to(report)


def _as_scipy_calls(callback: Callable[..., object]) -> Callable[[Result, float], object]:
    """SciPy tells its two forms apart by the parameter's name. Any lone parameter but x gets the result."""
    check_callable("callback", callback)
    try:
        signature = inspect.signature(callback)
    except ValueError:  # a built-in, such as a list's `append`
        return lambda result, _: callback(result)
    names = list(signature.parameters)
    if names == ["intermediate_result"]:
        return lambda result, _: callback(intermediate_result=result)
    try:
        signature.bind(None, None)
    except TypeError:
        wants_point = names[:1] in (["x"], ["xk"])
        return lambda result, _: callback(result.x if wants_point else result)
    return lambda result, share_done: callback(result.x, share_done)
