"""A problem with some of its variables held at given values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from hbbo_core.assessment import check_near, legal_value
from hbbo_core.problem import Problem, Setup, Variable
from hbbo_core.readings import position_of
from hbbo_core.support.arguments import suggestion
from hbbo_dsl.compile.codes import CONSTANT
from hbbo_dsl.loading.loader import LoadedProblem, Overrides
from hbbo_dsl.studies.checks import check_loaded


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HeldProblem(LoadedProblem):
    """Only its `variables` and `_setup` are changed. Its `model` is still the one that was written."""

    _fixed: Mapping[str, float | str]  # a label for a choice

    @property
    def best(self) -> None:
        return None

    def with_params(self, params: Overrides) -> LoadedProblem:
        return fix(super().with_params(params), self._fixed)

    def _alone(self, objective: str) -> LoadedProblem:
        return fix(super()._alone(objective), self._fixed)


def fix(problem: LoadedProblem, values: Mapping[str, float | str]) -> LoadedProblem:
    """Return `problem` with the named variables held, each at a number in its own unit, or at a label.

    An unknown name, or a value that the variable cannot take, raises ValueError. So does `with_params`, if
    the new params rule out a held value.
    """
    check_loaded("fix", problem)
    if not isinstance(values, Mapping):
        raise TypeError(f"fix takes a mapping of names to values, not {type(values).__name__}")
    if isinstance(problem, HeldProblem):
        return fix(LoadedProblem.with_params(problem, {}), {**problem._fixed, **values})
    if not values:
        return problem
    numbers = {variable.name: j for j, variable in enumerate(problem.variables)}
    variables, held = list(problem.variables), []
    for name, value in values.items():
        if name not in numbers:
            raise ValueError(_no_variable(problem, name, numbers))
        held.append(j := numbers[name])
        variables[j] = held_at(variables[j], _held_value(problem, j, value))
    members = {member.name: getattr(problem, member.name) for member in fields(problem)}
    members["variables"] = tuple(variables)
    members["_setup"] = problem._setup and _with_constant_bounds(problem._setup, variables, held)
    return HeldProblem(**members, _fixed=dict(values))


def held_values(problem: LoadedProblem) -> Mapping[str, float | str]:
    return problem._fixed if isinstance(problem, HeldProblem) else {}


def held_at(variable: Variable, value: float) -> Variable:
    return variable._replace(lower=value, upper=value, start=None, values=variable.values and (value,))


def _no_variable(problem: LoadedProblem, name: str, known: Iterable[str]) -> str:
    if name in problem.params:
        return f"{name!r} is a param, and only a variable can be held"
    if entry := next((each for each in known if each.startswith(f"{name}[")), None):
        return f"{name!r} is a list; hold its entries one by one, such as {entry!r}"
    return f"unknown variable {name!r}{suggestion(name, known)}"


def _held_value(problem: Problem, j: int, given: float | str) -> float:
    name = problem.variables[j].name
    if labels := problem._legend.labels.get(name):
        return position_of(name, given, labels)
    value = legal_value(problem, j, given)
    return check_near(name, value, problem._space.outside_gaps([value] * len(problem.variables))[j])


def _with_constant_bounds(setup: Setup, variables: list[Variable], held: list[int]) -> Setup:
    """A held variable's bounds follow from no param, so none gets the credit for them."""
    program, outputs = setup.program, setup.program.outputs.copy()
    rows = [(CONSTANT, len(program.constants) + k, 0, 0) for k in range(len(held))]
    for row, j in enumerate(held, len(program.code)):
        outputs[setup.first_bound + 3 * j :][:3] = row
    code = np.vstack([program.code, rows], dtype=np.int32)
    constants = np.append(program.constants, [variables[j].lower for j in held])
    return setup._replace(program=replace(program, code=code, constants=constants, outputs=outputs))
