"""Builds the Problem for a black box, which may take one call to learn how many constraints it has."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from hbbo_core.blackbox.calls import BlackBox, sample_one
from hbbo_core.blackbox.evaluator import BlackBoxEvaluator
from hbbo_core.blackbox.failures import Failure
from hbbo_core.blackbox.layout import Group, Layout, Sources
from hbbo_core.blackbox.sampler import Array, Reply, Sampler
from hbbo_core.problem import Objective, Problem, Variable
from hbbo_core.runs.task import Task
from hbbo_core.scipy_api.spelling import read_ends, read_further_starts
from hbbo_core.solver import attach_partial_result, solve

if TYPE_CHECKING:
    from hbbo_core.blackbox.workers import Workers

Attempt = Callable[[Array], bool]  # calls the functions at a point, and returns whether they answered


class _Answered(Exception):  # noqa: N818 (no error)
    """Ends a rehearsal."""


@dataclass
class _Rehearsal:
    """Stands in for the functions, for as long as they fail."""

    layout: Layout
    attempt: Attempt = lambda _: True

    def evaluator(self) -> BlackBoxEvaluator:
        return BlackBoxEvaluator(self.layout, 1, self)

    def values(self, points: Array) -> Array:
        if self.attempt(points[0]):
            raise _Answered
        return np.full((len(self.layout.called_outputs), 1), np.nan)


def stand_in(title: str, variables: Sequence[Variable], x0: Any, sources: Sources) -> Problem:
    """Return the problem without its constraints and functions, which is enough to check a plan on."""
    objective = sources.groups[0]._replace(jac=None)
    bare = Sources([objective], len(variables), returns_gradient=False, direct_c=False)
    count = len(objective.lower)
    several = tuple(Objective(f"fun[{index}]", "minimize") for index in range(count) if count > 1)
    problem = Problem(title, "minimize", tuple(variables), (), _Rehearsal(Layout(bare)), _objectives=several)
    return replace(problem, _further_starts=read_further_starts(variables, x0))


def rehearse(task: Task, attempt: Attempt) -> None:
    """Attempt the points with which a run begins, until one is answered. The problem is a `stand_in`."""
    rehearsal = replace(cast(_Rehearsal, task.problem._functions), attempt=attempt)
    with suppress(_Answered):
        task._replace(problem=replace(task.problem, _functions=rehearsal)).start().advance()


def assemble(
    outline: Problem,
    sources: Sources,
    sampler: Sampler,
    workers: "Workers | None",
    probe: Callable[[Attempt], object],
) -> Problem:
    """Complete a `stand_in`. `probe` attempts points that will be asked for anyway, so no call is wasted."""
    replies: dict[bytes, Reply | Failure] = {}

    def attempt(point: Array) -> bool:
        reply = sample_one(sampler, workers, point)
        if not isinstance(reply, Failure) and not sources.tells_sizes(reply):
            point = _within_guards(outline, sources, sampler.vectorized, point)
            reply = sample_one(sampler, workers, point)
        replies[point.tobytes()] = reply
        if not isinstance(reply, Failure):
            sources.learn_sizes(reply)
        return None not in sources.sizes

    if None in sources.sizes:
        try:
            probe(attempt)
        except Exception as error:
            attach_partial_result(error, None)
            raise
    sources.sizes = [1 if size is None else size for size in sources.sizes]  # if every call has failed
    prepaid = {key: sources.stack(reply)[:, 0] for key, reply in replies.items()}
    box = BlackBox(Layout(sources), sampler, workers, prepaid)
    return replace(outline, constraints=tuple(box.layout.constraints), _functions=box)


def _within_guards(outline: Problem, sources: Sources, vectorized: bool, probe: Array) -> Array:
    """Search for a point at which `fun` may be called, with the guards alone."""
    level = Group("fun", *read_ends("fun", None, None), lambda x: 0 * x[0])
    groups = [level, *(group for group in sources.groups if group.is_guard is not None)]
    guards = Sources(groups, sources.variable_count, returns_gradient=False, direct_c=False)
    problem = assemble(
        replace(outline, _objectives=()),
        guards,
        guards.sampler(vectorized),
        None,
        lambda attempt: attempt(probe),
    )
    return solve(problem, target=0).x
