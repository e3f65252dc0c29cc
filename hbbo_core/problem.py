"""What a search is given: variables, constraints and a way to evaluate them."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hbbo_core.evaluate.evaluator import Evaluator
from hbbo_core.evaluate.program import Program
from hbbo_core.evaluate.space import Space
from hbbo_core.support.arguments import real_points, suggestion

Sense = Literal["minimize", "maximize"]
OptionValue = float | int | str

MOST_OBJECTIVES = 6


class Objective(NamedTuple):
    name: str
    sense: Sense

    @property
    def _end(self) -> str:
        """What reports call the point of a front that is best in it."""
        return f"{'least' if self.sense == 'minimize' else 'most'} {self.name}"


class Variable(NamedTuple):
    """A real variable, unless it has a `step` or a catalogue of `values`.

    Steps count from `lower`, or from 0 when that is infinite. An integer has step 1 and whole bounds.
    """

    name: str
    lower: float
    upper: float
    start: float | None = None
    step: float = 0.0
    values: tuple[float, ...] = ()  # ascending and distinct, from `lower` to `upper`

    @property
    def _is_integer(self) -> bool:
        if self.values:
            return all(float(value).is_integer() and abs(value) < 2**53 for value in self.values)
        origin = self.lower if math.isfinite(self.lower) else 0.0
        return self.step > 0 and float(self.step).is_integer() and float(origin).is_integer()


class Constraint(NamedTuple):
    """`lower <= body <= upper`, where the evaluator computes the body. Equal ends make an equality."""

    name: str
    lower: float
    upper: float


class Gaps(NamedTuple):
    """The open intervals within a variable's bounds that it may not enter."""

    variable: int
    ends: tuple[float, ...]  # ascending, two for each gap


class Side(NamedTuple):
    text: str
    size: int  # the number of comparisons that `and` joins in it


class Choices(NamedTuple):
    """The sides of the either-or constraints, which only reports look at."""

    sides: Mapping[int, tuple[Side, ...]]  # by the constraint's number
    program: Program  # gives the lower end, the body and the upper end of each comparison in turn
    inputs: NDArray[np.float64]
    equality_inputs: tuple[int, ...]  # of the problem's own Program: any equalities' weight and offset
    units: tuple[str, ...] = ()  # of each comparison, if any has one


class Integration(NamedTuple):
    """A call of `ode`."""

    line: int
    steps: int
    times: int
    states: int


class Readings(NamedTuple):
    """Formulas that only reports look at.

    The Program gives what is `shown`; then the residuals of a fit; then for each integration its states, time
    by time, and those again from twice the steps.
    """

    program: Program
    inputs: NDArray[np.float64]
    shown: tuple[str, ...]
    residuals: int
    integrations: tuple[Integration, ...]


class Legend(NamedTuple):
    """What the numbers stand for, by name. One with no labels or no unit is left out."""

    labels: Mapping[str, tuple[str, ...]] = {}  # of a variable or a shown value, which is a position from 1
    units: Mapping[str, str] = {}  # of variables and shown values
    param_units: Mapping[str, str] = {}  # as given, though a param may be shown in another
    constraint_units: Mapping[str, str] = {}
    objective_name: str | None = None
    objective_unit: str = ""
    objective_units: Mapping[str, str] = {}  # if there are several; the two fields above are the first's

    def unit_of(self, name: str) -> str:
        return self.units.get(name, "")

    def param_unit(self, entry: str) -> str:
        return self.param_units.get(entry) or self.param_units.get(entry.partition("[")[0], "")

    def all_units(self) -> dict[str, str]:
        """Where two things share a name, a constraint yields to the objective, and that to a value."""
        names = [self.objective_name or "objective", "objective"] if self.objective_unit else []
        objective = dict.fromkeys(names, self.objective_unit)
        return {
            **self.constraint_units,
            **self.objective_units,
            **objective,
            **self.param_units,
            **self.units,
        }


NO_LEGEND = Legend()


class Entries(NamedTuple):
    """Those of a param. Their indices are each way to take one from every axis, row by row."""

    param: str
    axes: tuple[Sequence[object], ...]


class Setup(NamedTuple):
    """How a problem follows from its params.

    The Program's variables are their entries. Its first outputs are the inputs of the problem's own Program.
    From `first_bound` come each variable's lower bound, upper bound and start, and each constraint's ends.
    """

    program: Program
    first_bound: int
    entries: tuple[Entries, ...]
    values: NDArray[np.float64]
    structural: tuple[str, ...]  # the params that shape the model, and are no variables of the Program

    def names(self) -> list[str]:
        return [
            f"{param}[{','.join(map(str, key))}]" if key else param
            for param, axes in self.entries
            for key in product(*axes)
        ]


class Functions(Protocol):
    """The first objective followed by the bodies of the problem's `_rows`."""

    def evaluator(self) -> Evaluator:
        """Return a new evaluator. Each run has its own, so runs share no scratch memory."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem that is ready to solve."""

    title: str
    sense: Sense
    variables: tuple[Variable, ...]
    constraints: tuple[Constraint, ...]
    _functions: Functions
    options: Mapping[str, OptionValue] = field(default_factory=dict)  # only those that the user stated
    _default_tolerances: tuple[float, float] = (1e-6, 1e-9)  # equality, inequality
    _has_objective: bool = True  # without one, the objective evaluates to 0
    _choices: Choices | None = None
    _gaps: tuple[Gaps, ...] = ()
    _readings: Readings | None = None
    _legend: Legend = NO_LEGEND
    _setup: Setup | None = None
    _objectives: tuple[Objective, ...] = ()  # only if there are several
    _further_starts: tuple[tuple[float, ...], ...] = ()  # after the one that the variables hold

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The name and the sense of each."""
        return self._objectives or (Objective(self._legend.objective_name or "objective", self.sense),)

    def evaluate(self, points: ArrayLike) -> NDArray[np.float64]:
        """Return a row for each point: the objectives, then the constraints' values. NaN means undefined.

        A lone point gives a lone row. The points are taken as they are, even outside the box.
        """
        given = real_points(points, len(self.variables))
        rows = self._evaluator(np.atleast_2d(given))[:, self._columns]
        return rows if given.ndim == 2 else rows[0]

    def jacobian(self, x: ArrayLike) -> NDArray[np.float64]:
        """Return the exact slopes at a point, with a row for each of the values that `evaluate` gives."""
        if (point := real_points(x, len(self.variables))).ndim != 1:
            raise ValueError(f"jacobian takes one point, not the shape {point.shape}")
        return self._evaluator.slopes(point)[self._columns]

    def _alone(self, objective: str) -> "Problem":
        """Return the problem with only the objective of this name."""
        names = [each.name for each in self.objectives]
        if objective not in names:
            hint = suggestion(objective, names) or f"; the problem has {', '.join(names)}"
            raise ValueError(f"unknown objective {objective!r}{hint}")
        return self

    @cached_property
    def _evaluator(self) -> Evaluator:
        return self._functions.evaluator()

    @cached_property
    def _columns(self) -> NDArray[np.intp]:
        """Where the objectives, and then the constraints, are among the outputs."""
        return np.array([*(self._objective_outputs or [0]), *range(1, len(self.constraints) + 1)])

    @property
    def _objective_outputs(self) -> range:
        return range(first := 1 + len(self.constraints), first + len(self._objectives))

    @property
    def _rows(self) -> tuple[Constraint, ...]:
        """The constraints; a row for each of several objectives, which asks only that it be finite; and one
        for each variable that has gaps, which keeps it out of them."""
        names = (self.variables[gaps.variable].name for gaps in self._gaps)
        return (
            *self.constraints,
            *(Constraint(name, -sys.float_info.max, sys.float_info.max) for name, _ in self._objectives),
            *(Constraint(f"the domain of {name}", -math.inf, 0.0) for name in names),
        )

    @cached_property
    def _space(self) -> Space:
        return Space(self.variables, self._rows, self._gaps, self._further_starts)


def for_one_objective(thing: str) -> str:
    """Return the message that refuses it."""
    return f"{thing} needs one objective, and this problem has several\n  help: choose one with --objective"
