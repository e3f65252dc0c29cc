"""Builds the Problem for a black box, which may take one call to learn how many constraints it has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn

from hbbo_core.blackbox.calls import BlackBox, sample_one
from hbbo_core.blackbox.evaluator import BlackBoxEvaluator
from hbbo_core.blackbox.layout import Group, Layout, Sources
from hbbo_core.blackbox.sampler import Array, Sampler
from hbbo_core.problem import Objective, Problem, Variable
from hbbo_core.runs.task import Task
from hbbo_core.scipy_api.spelling import read_ends
from hbbo_core.solver import attach_partial_result, solve

if TYPE_CHECKING:
    from hbbo_core.blackbox.workers import Workers


class _AskedFor(Exception):  # noqa: N818 (no error)
    """Carries a search's first point out of it."""


@dataclass
class _Rehearsal:
    """Stands in for the functions, and ends the search at its first request."""

    layout: Layout

    def evaluator(self) -> BlackBoxEvaluator:
        return BlackBoxEvaluator(self.layout, 1, self)

    def values(self, points: Array) -> NoReturn:
        raise _AskedFor(points[0])


def stand_in(title: str, variables: Sequence[Variable], sources: Sources) -> Problem:
    """Return the problem without its constraints and functions, which is enough to check a plan on."""
    objective = sources.groups[0]._replace(jac=None)
    bare = Sources([objective], len(variables), returns_gradient=False, direct_c=False)
    count = len(objective.lower)
    several = tuple(Objective(f"fun[{index}]", "minimize") for index in range(count) if count > 1)
    return Problem(title, "minimize", tuple(variables), (), _Rehearsal(Layout(bare)), _objectives=several)


def first_point(task: Task) -> Array:
    """Return the point with which a run begins. The task's problem is a `stand_in`."""
    try:
        task.start().advance()
    except _AskedFor as request:
        point: Array = request.args[0]
        return point
    raise AssertionError("a search ended without evaluating a point")


def assemble(
    outline: Problem,
    sources: Sources,
    sampler: Sampler,
    workers: "Workers | None",
    probe: Callable[[], Array],
) -> Problem:
    """Complete a `stand_in`. `probe` gives a point that will be asked for anyway, so no call is wasted."""
    prepaid = {}
    if None in sources.sizes:
        point = probe()
        try:
            reply = sample_one(sampler, workers, point)
            if not sources.tells_sizes(reply):
                point = _within_guards(outline, sources, sampler.vectorized, point)
                reply = sample_one(sampler, workers, point)
        except Exception as error:
            attach_partial_result(error, None)
            raise
        sources.learn_sizes(reply)
        prepaid[point.tobytes()] = sources.stack(reply)[:, 0]
    box = BlackBox(Layout(sources), sampler, workers, prepaid)
    return replace(outline, constraints=tuple(box.layout.constraints), _functions=box)


def _within_guards(outline: Problem, sources: Sources, vectorized: bool, probe: Array) -> Array:
    """Search for a point at which `fun` may be called, with the guards alone."""
    level = Group("fun", *read_ends("fun", None, None), lambda x: 0 * x[0])
    groups = [level, *(group for group in sources.groups if group.is_guard is not None)]
    guards = Sources(groups, sources.variable_count, returns_gradient=False, direct_c=False)
    problem = assemble(
        replace(outline, _objectives=()), guards, guards.sampler(vectorized), None, lambda: probe
    )
    return solve(problem, target=0).x
