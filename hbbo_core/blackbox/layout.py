"""Decides which functions are called, and where each output of the problem comes from."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.blackbox.c_function import CFunction
from hbbo_core.blackbox.failures import FAILED, Failure
from hbbo_core.blackbox.sampler import SKIPPED, Array, Function, Guard, Reply, Sampler, hint
from hbbo_core.problem import Constraint


class Group(NamedTuple):
    """Outputs that come from one place: the objective, or one of the user's constraint objects."""

    name: str
    lower: Array  # with one element, or one for each output
    upper: Array
    function: Callable[..., Any] | None = None  # without a function or a matrix, `fun` returns the values
    args: tuple[Any, ...] = ()
    jac: Callable[..., Any] | None = None
    matrix: Array | None = None
    is_guard: NDArray[np.bool_] | None = None  # for each pair of ends, unless none is
    is_central: bool = False  # whether its differences must be
    relative_steps: Array | None = None  # of its differences, for each variable


class Sources:
    """The distinct Python functions behind the groups, the first of which is the objective.

    Their replies are lists of parts. `part_of` gives each group's part, and `sizes` each part's length,
    or None if only a call can tell. With `direct_c`, C functions are left for the evaluator to call.
    """

    def __init__(
        self, groups: Sequence[Group], variable_count: int, *, returns_gradient: bool, direct_c: bool
    ) -> None:
        self.groups, self.variable_count = groups, variable_count
        self.functions: list[Function] = []
        self.part_names: list[str] = []
        self.sizes: list[int | None] = []
        self.part_of: dict[int, int] = {}
        self.failure = ""  # the reason for the first
        self.gradient_part = 1 if returns_gradient else None
        for index, group in enumerate(groups):
            if isinstance(group.function, CFunction) and group.args:
                raise ValueError(f"{group.name} is a C function, which cannot be given args")
            if group.matrix is None and not (direct_c and isinstance(group.function, CFunction)):
                self.part_of[index] = self._part_for(group)
            if index == 0 and returns_gradient:
                self._extend_objective("the gradient from fun", variable_count)

    def sampler(self, vectorized: bool) -> Sampler:
        guards = []
        for index, group in enumerate(self.groups):
            if group.is_guard is not None and group.function is not self.groups[0].function:
                ends = np.where(group.is_guard, [group.lower, group.upper], [[-np.inf], [np.inf]])
                guards.append(Guard(self.part_of[index] if group.matrix is None else group.matrix, *ends))
        return Sampler(tuple(self.functions), vectorized, tuple(guards), len(self.groups[0].lower))

    def tells_sizes(self, reply: Reply) -> bool:
        """Not if a guard has kept `fun` from returning values that are still to be counted."""
        return not any(
            size is None and _is_skipped(part) for size, part in zip(self.sizes, reply, strict=True)
        )

    def learn_sizes(self, reply: Reply) -> None:
        if not self.tells_sizes(reply):
            raise ValueError(
                "fun must be called once to count its constraint values, but no point was found where the "
                "constraints with keep_feasible hold; give one as x0, or constraint_bounds for each value"
            )
        self.sizes = [
            len(part) if size is None else size for size, part in zip(self.sizes, reply, strict=True)
        ]

    def stack(self, reply: Reply | Failure) -> Array:
        """Check the sizes of the parts, and put one below the other."""
        if isinstance(reply, Failure):
            self.failure = self.failure or reply.reason
            return np.full((sum(size or 0 for size in self.sizes), reply.points), FAILED)
        for index, (name, size, part) in enumerate(zip(self.part_names, self.sizes, reply, strict=True)):
            if _is_skipped(part):
                reply[index] = np.full((size or 0, reply[0].shape[1]), np.nan)
            elif len(part) != size:
                expected = "one number" if size == 1 else f"{size} numbers"
                raise ValueError(f"{name} must be {expected} for each point, not {len(part)}{hint(name)}")
        return reply[0] if len(reply) == 1 else np.concatenate(reply)

    def _part_for(self, group: Group) -> int:
        size = len(group.lower) if len(group.lower) != 1 or not self.sizes else None
        if isinstance(group.function, CFunction):
            size = 1
        if group.function is None:
            return self._extend_objective("the constraint values from fun", size)
        for index, part in self.part_of.items():  # a function that is given twice is still called once
            earlier = self.groups[index]
            if earlier.function is group.function and [*map(id, earlier.args)] == [*map(id, group.args)]:
                return part
        name = f"the value of {group.name}"
        self.functions.append(Function(group.function, group.args, (name,)))
        return self._add_part(name, size)

    def _extend_objective(self, name: str, size: int | None) -> int:
        if isinstance(self.groups[0].function, CFunction):
            raise ValueError(f"fun is a C function that returns one number, so there cannot be {name}")
        (objective,) = self.functions
        self.functions[0] = objective._replace(parts=(*objective.parts, name))
        return self._add_part(name, size)

    def _add_part(self, name: str, size: int | None) -> int:
        self.part_names.append(name)
        self.sizes.append(size)
        return len(self.sizes) - 1


class Layout:
    """The outputs, once the sizes are known. A reply's parts, stacked, make the "rows" of a point."""

    def __init__(self, sources: Sources) -> None:
        self.sources, self.variable_count = sources, sources.variable_count
        self._starts = list(accumulate((size or 0 for size in sources.sizes), initial=0))
        self.row_count, self.output_count = self._starts[-1], 0
        self.constraints: list[Constraint] = []
        self.called_outputs: list[int] = []
        self.called_rows: list[int] = []
        self.c_calls: list[tuple[int, CFunction]] = []
        self.linear_outputs: list[int] = []
        self.sloped_outputs: list[int] = []
        self.sloped_groups: list[tuple[Group, int]] = []  # those with a `jac` function, and their sizes
        self.is_guard: list[bool] = []  # for each output
        # All the functions are differenced at the same points, so the coarsest wishes prevail.
        self.wants_central = any(group.is_central for group in sources.groups)
        steps = [group.relative_steps for group in sources.groups if group.relative_steps is not None]
        self.relative_steps = np.max([np.zeros(self.variable_count), *steps], axis=0)
        self.gradient_rows = None if sources.gradient_part is None else self._rows(sources.gradient_part)
        if self.gradient_rows is not None:
            self.sloped_outputs.append(0)
        for index, group in enumerate(sources.groups):
            self._place(group, sources.part_of.get(index))
        if (count := len(sources.groups[0].lower)) > 1:  # several objectives come again after the constraints
            self.called_outputs += range(self.output_count, self.output_count + count)
            self.called_rows += range(count)
            self.is_guard += [False] * count
            self.output_count += count
        matrices = [group.matrix for group in sources.groups if group.matrix is not None]
        self.matrix = np.concatenate([np.empty((0, self.variable_count)), *matrices])

    def outputs(self, x: Array, rows: Array) -> Array:
        """For a point that is evaluated outside any run, and has no C function."""
        outputs = np.empty(self.output_count)
        outputs[self.called_outputs], outputs[self.linear_outputs] = rows[self.called_rows], self.matrix @ x
        return outputs

    def _rows(self, part: int) -> range:
        return range(self._starts[part], self._starts[part + 1])

    def _place(self, group: Group, part: int | None) -> None:
        size = len(self._rows(part)) if part is not None else 1 if group.matrix is None else len(group.matrix)
        size = size if self.output_count else 1
        outputs = range(self.output_count, self.output_count + size)
        if part is not None:
            self.called_outputs += outputs
            self.called_rows += self._rows(part)[:size]
        elif isinstance(group.function, CFunction):
            self.c_calls.append((outputs[0], group.function))
        else:
            self.linear_outputs += outputs
        if group.jac is not None:
            self.sloped_outputs += outputs
            self.sloped_groups.append((group, size))
        if self.output_count > 0:
            self.constraints += _constraints(group, size)
        self.is_guard += np.broadcast_to(False if group.is_guard is None else group.is_guard, size).tolist()
        self.output_count += size


def _is_skipped(part: Array) -> bool:
    return bool(part.shape == SKIPPED.shape)


def _constraints(group: Group, size: int) -> list[Constraint]:
    if len(group.lower) not in (1, size):
        raise ValueError(f"{group.name} has {size} values, but bounds for {len(group.lower)}")
    names = [group.name] if size == 1 else [f"{group.name}[{index}]" for index in range(size)]
    lower, upper = (np.broadcast_to(ends, size).tolist() for ends in (group.lower, group.upper))
    return [Constraint(*row) for row in zip(names, lower, upper, strict=True)]
