"""`solve`: from a Problem to a Result."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from numbers import Real
from typing import Any

from hbbo_core.methods.search import Findings, Search
from hbbo_core.parallel.cores import parallel_count
from hbbo_core.problem import OptionValue, Problem, for_one_objective
from hbbo_core.result import Result
from hbbo_core.runs.campaign import AfterStep, Campaign, Progress, share_done
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import DEFAULT_GAP, DEFAULT_POINTS, Task, check_problem, make_plan, run_seeds
from hbbo_core.sides import with_tolerances
from hbbo_core.support.arguments import check_callable, verbosity

FilePath = str | os.PathLike[str]


def solve(
    problem: Problem,
    method: str = "auto",
    seed: int = 0,
    *,
    runs: int = 1,
    jobs: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    effort: float = 1,
    prove: bool | None = None,
    gap: float = DEFAULT_GAP,
    points: int = DEFAULT_POINTS,
    objective: str | None = None,
    options: Mapping[str, OptionValue] | None = None,
    checkpoint: FilePath | None = None,
    scheduler: Any = None,
    workers: Any = None,
    callback: Callable[[Result], object] | None = None,
    progress: Progress | None = None,
    verbose: int = 0,
) -> Result:
    """Search for the best feasible point of a problem from `hbbo_dsl.load`.

    Ctrl-C ends the search, and the result then holds the best point so far.

    Args:
        method: "auto", or one of the evolutionary methods "hbbo", "bbo" and "sade".
        seed: The same seed gives the same answer. The seed of any one run repeats that run alone.
        runs: The number of independent runs; the result describes the best.
        jobs: The threads that share the runs, one for each core by default. It never changes a result.
        time_limit: The most seconds for each run.
        max_evaluations: The most points for each run.
        target: Stop at the first feasible point at least this good.
        effort: How long "auto" keeps looking before it stops by itself.
        prove: True goes on until the answer is proved, and False only searches. By default "auto" gives a
            proof most of its first 45 ms of work, and then a small share.
        gap: The share of the objective by which a proved answer may fall short of the optimum.
        points: The most points on the front, if the problem has several objectives.
        objective: The name of the one objective to solve for, of those several.
        options: Values that override the problem's `option` statements.
        checkpoint: A file to save to while searching, and to resume from if it exists.
        scheduler: The address of a Dask scheduler, or a Dask client, to spread the runs over.
        workers: An executor or a map-like callable to spread the runs over; a number means `jobs`.
        callback: Given a run's result so far after each step. Returning True stops that run.
        progress: Given the share done and the best feasible objective (or None), for a progress bar.
        verbose: 1 or True prints each better point to standard error, and at the end what each part of the
            method did. 2 adds the local solvers' iterations.
    """
    if objective is not None:
        check_problem(problem)
        problem = problem._alone(objective)
    limits = time_limit, max_evaluations, target
    plan = make_plan(problem, method, *limits, effort, options, prove, gap, points)
    problem = with_tolerances(problem, plan.tolerances)
    tasks = [Task(problem, plan, run_seed) for run_seed in run_seeds(seed, runs)]
    after_step = None
    if callback is not None:
        check_callable("callback", callback)
        after_step = reporting_to(lambda result, _: callback(result))
    return solve_tasks(tasks, jobs, checkpoint, scheduler, workers, after_step, progress, verbose)


def solve_many(
    problems: Sequence[Problem],
    *,
    seed: int = 0,
    runs: int = 1,
    jobs: int | None = None,
    checkpoint: FilePath | None = None,
    scheduler: Any = None,
    workers: Any = None,
    progress: Progress | None = None,
    verbose: int = 0,
    **plan_keywords: Any,
) -> list[Result | None]:
    """Solve each problem as `solve` would, sharing the threads. After Ctrl-C, those not begun give None.

    The `partial_result` of an exception is such a list too.
    """
    if any(problem._objectives for problem in problems):
        raise ValueError(for_one_objective("a sweep"))
    seeds = run_seeds(seed, runs)
    plans = [make_plan(problem, **plan_keywords).for_a_study() for problem in problems]
    problems = [with_tolerances(each, plan.tolerances) for each, plan in zip(problems, plans, strict=True)]
    tasks = [Task(*pair, run_seed) for pair in zip(problems, plans, strict=True) for run_seed in seeds]
    campaign = Campaign(tasks, None, progress)

    def results() -> list[Result | None]:
        firsts = range(0, len(tasks), len(seeds))
        return [_result(tasks[first], campaign.outcomes[first : first + len(seeds)]) for first in firsts]

    try:
        _conduct(campaign, jobs, checkpoint, scheduler, workers, verbose)
    except Exception as error:
        attach_partial_result(error, results())
        raise
    return results()


def solve_tasks(
    tasks: Sequence[Task],
    jobs: int | None,
    checkpoint: FilePath | None,
    scheduler: Any,
    workers: Any,
    after_step: AfterStep | None,
    progress: Progress | None,
    verbose: int,
) -> Result:
    """Carry out the runs of one problem."""
    campaign = Campaign(tasks, after_step, progress)
    try:
        _conduct(campaign, jobs, checkpoint, scheduler, workers, verbose)
    except Exception as error:
        attach_partial_result(error, _result(tasks[0], campaign.outcomes))
        raise
    result = _result(tasks[0], campaign.outcomes)
    if result is None:  # interrupted before the first point, so there is nothing to report
        raise KeyboardInterrupt
    return result


def reporting_to(callback: Callable[[Result, float], object]) -> AfterStep:
    """Adapt a function of the result so far and the share done, which asks for a stop as SciPy's do."""

    def after_step(task: Task, search: Search) -> bool:
        outcome = Outcome.of(search.run, task.seed, Findings(population=search.parents()))
        try:
            result = Result(task.problem, task.plan.method, task.plan.tolerances, [outcome])
            return bool(callback(result, share_done(search)))
        except StopIteration:
            return True

    return after_step


def _conduct(
    campaign: Campaign, jobs: int | None, path: FilePath | None, scheduler: Any, workers: Any, verbose: int
) -> None:
    """Carry out the runs, or as many as Ctrl-C allows."""
    if campaign.progress is not None:
        check_callable("progress", campaign.progress)
    level = verbosity(verbose)
    if jobs is not None:
        jobs = parallel_count("jobs", jobs)
    if workers is not None and isinstance(workers, Real):
        jobs, workers = parallel_count("workers", workers), None
    is_local = scheduler is None and workers is None
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if path is not None or not is_local:
            from hbbo_core.support.termination import deferred_termination

            stack.enter_context(deferred_termination())
        if path is not None:
            from hbbo_core.runs.checkpoint import Checkpoint

            checkpoint = Checkpoint(path, campaign.tasks)
            stack.enter_context(checkpoint.kept())
            campaign.resume(checkpoint.bookmarks, checkpoint.save_if_due)
        if level:
            from hbbo_core.runs.log import Log

            campaign.log = Log(len(campaign.tasks), level > 1, campaign.tasks[0].problem._objectives)
            stack.enter_context(campaign.log.printing(campaign.outcomes))
        if is_local:
            campaign.carry_out(jobs)
        else:
            from hbbo_core.runs.remote import spread

            spread(campaign, scheduler, workers)


def _result(task: Task, outcomes: Sequence[Outcome | None]) -> Result | None:
    begun = [outcome for outcome in outcomes if outcome is not None]
    if not begun:
        return None
    return Result(task.problem, task.plan.method, task.plan.tolerances, begun, len(outcomes))


def attach_partial_result(error: Exception, result: object) -> None:
    """Keep the work done before an exception within the caller's reach."""
    with suppress(AttributeError):  # a frozen exception takes no attributes
        error.partial_result = result  # type: ignore[attr-defined]
        if isinstance(result, Result):
            error.add_note(
                f"hbbo: the best point so far has fun = {result.fun!r} at x = {result.x}; "
                "it is in this exception's `partial_result`"
            )
