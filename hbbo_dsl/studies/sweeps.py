"""Solving a problem for each value of one of its params or options."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.studies.checks import check_loaded, swept_values, with_objective
from hbbo_dsl.studies.variants import Results, columns, first_warnings, objectives, solve_cases


class Change(NamedTuple):
    """What differs between the answers at two neighbouring values."""

    before: float
    after: float
    feasible: bool | None  # what the problem becomes; None if it is feasible at both
    activated: tuple[str, ...] = ()
    released: tuple[str, ...] = ()
    reached_bounds: tuple[str, ...] = ()
    left_bounds: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A result for each value of a param or an option. Iterating gives `(value, result)` pairs."""

    problem: LoadedProblem
    param: str
    values: tuple[float, ...]
    results: tuple[Result, ...]
    interrupted: bool = False  # if so, the values that had not been started are left out

    def __iter__(self) -> Iterator[tuple[float, Result]]:
        return zip(self.values, self.results, strict=True)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def success(self) -> bool:
        """Whether any value has a feasible answer."""
        return any(result.success for result in self.results)

    @property
    def fun(self) -> NDArray[np.float64]:
        """The objective at each value, or NaN where nothing feasible was found."""
        return objectives(self.results)

    @cached_property
    def variables(self) -> dict[str, NDArray[Any]]:
        """Each variable at each value, or NaN where nothing feasible was found or it does not exist.

        A choice has its labels, and None in place of NaN.
        """
        return columns(self.results, lambda result: result.variables)

    @cached_property
    def shown(self) -> dict[str, NDArray[Any]]:
        """Likewise each value that the model shows."""
        return columns(self.results, lambda result: result.shown)

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        """Where the problem turns feasible or infeasible, or the active constraints and bounds change."""
        steps = (_change(*before, *after) for before, after in pairwise(self))
        return tuple(step for step in steps if step != Change(step.before, step.after, None))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of the first value that has any."""
        return first_warnings((({self.param: value}, result) for value, result in self), "values")

    def to_dict(self) -> dict[str, Any]:
        """What `hbbo-solve --sweep --json` prints."""
        return {
            "problem": self.problem.title,
            "sense": self.problem.sense,
            "param": self.param,
            "feasible": self.success,
            "interrupted": self.interrupted,
            "sweep": [{"value": value, **result.to_dict()} for value, result in self],
            "changes": [change._asdict() for change in self.changes],
        }

    def __repr__(self) -> str:
        return f"<Sweep of {self.problem.title!r} over {len(self)} values of {self.param}>"

    def _repr_html_(self) -> str:
        from hbbo_dsl.report.markup import sweep_fragment

        return sweep_fragment(self)


def sweep(problem: LoadedProblem, param: str, values: Iterable[float], **settings: Any) -> Sweep:
    """Solve `problem` for each of the `values` of `param`, in parallel. `settings` are those of `solve`.

    `param` may name an option, such as `hbbo.max_mutation`.
    Each value is searched alone, as by `solve`, but with less haste for a proof. An infeasible value is a
    result like any other; one that makes the model itself faulty raises `ModelError` before any is solved.
    """
    check_loaded("sweep", problem)
    problem = with_objective(problem, settings.pop("objective", None))
    numbers = swept_values(param, values)

    def gather(results: Results, interrupted: bool) -> Sweep:
        done = [(value, result) for value, result in zip(numbers, results, strict=True) if result is not None]
        reached, answers = zip(*done, strict=True)
        return Sweep(problem, param, reached, answers, interrupted)

    return solve_cases(problem, [{param: value} for value in numbers], gather, settings)


def active_constraints(result: Result) -> tuple[str, ...]:
    return tuple(constraint.name for constraint in result.constraints if constraint.active)


def _change(before: float, old: Result, after: float, new: Result) -> Change:
    if not (old.success and new.success):
        return Change(before, after, feasible=None if old.success == new.success else new.success)
    was_active, is_active = active_constraints(old), active_constraints(new)
    common = [name for name in new.variables if name in old.variables]  # the param may set a size
    moved = tuple(name for name in common if old.at_bounds.get(name) != new.at_bounds.get(name))
    return Change(
        before,
        after,
        feasible=None,
        activated=_without(is_active, was_active),
        released=_without(was_active, is_active),
        reached_bounds=tuple(name for name in moved if name in new.at_bounds),
        left_bounds=_without(moved, new.at_bounds),
    )


def _without(names: tuple[str, ...], others: Iterable[str]) -> tuple[str, ...]:
    excluded = set(others)
    return tuple(name for name in names if name not in excluded)
