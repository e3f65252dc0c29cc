"""A Model as plain numbers, which the cache can store. Imports neither SymPy nor Lark."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hbbo_core.evaluate.program import Formulas, Program
from hbbo_core.problem import (
    NO_LEGEND,
    Choices,
    Constraint,
    Entries,
    Gaps,
    Legend,
    Objective,
    OptionValue,
    Readings,
    Sense,
    Setup,
    Variable,
)
from hbbo_dsl.model.overrides import Array, param_array
from hbbo_dsl.syntax.diagnostics import Diagnostic


@dataclass(frozen=True, eq=False)
class FlatModel:
    """The outputs of `program` are the objective, or 0 if there is none, the constraints' bodies, each
    of several `objectives`, and then how far each variable that has `gaps` lies within one.

    `setup` works out all that depends on params. Its variables are the entries of the `runtime` params. Its
    outputs are the inputs, and those of the `choices` and the `readings`; each variable's lower bound, upper
    bound and start; each constraint's two ends; the entries of the `derived` params; and last the Model's
    requirements.
    """

    title: str | None
    sense: Sense
    has_objective: bool
    objective_name: str | None
    variables: tuple[Variable, ...]
    constraints: tuple[Constraint, ...]
    options: Mapping[str, OptionValue]
    default_tolerances: tuple[float, float]
    best: float | None
    warnings: tuple[Diagnostic, ...]
    params: Mapping[str, Array]  # all of them, in order of declaration; a number has the shape ()
    runtime: tuple[str, ...]
    derived: tuple[str, ...]
    program: Program
    inputs: Array
    setup: Program
    choices: Choices | None = None
    gaps: tuple[Gaps, ...] = ()
    readings: Readings | None = None
    legend: Legend = NO_LEGEND
    entries: tuple[Entries, ...] = ()  # the variables of `setup`
    objectives: tuple[Objective, ...] = ()

    @property
    def dependence(self) -> Setup:
        structural = tuple(name for name in self.params if name not in self.runtime + self.derived)
        values = self._point(self.params)
        return Setup(self.setup, sum(self._input_counts), self.entries, values, structural)

    @property
    def _input_counts(self) -> list[int]:
        return [len(part.inputs) if part else 0 for part in (self, self.choices, self.readings)]

    def _point(self, params: Mapping[str, Array]) -> Array:
        return np.concatenate([[], *(params[name].ravel() for name in self.runtime)])

    def with_params(self, changes: Mapping[str, object]) -> Self | None:
        """Return the same Program with new values of run-time params.

        None means that the text must be read again with these values: either they make another Program,
        or they are at fault and the error needs its place.
        """
        params = dict(self.params)
        for name, value in changes.items():
            array = param_array(value)
            if array is None or name not in params or array.shape != params[name].shape:
                return None
            if name in self.derived:
                return None
            if array.tobytes() != params[name].tobytes():
                if name not in self.runtime:
                    return None
                params[name] = array
        if all(params[name] is self.params[name] for name in changes):
            return self
        outputs = Formulas(self.setup, np.empty(0)).evaluator()(self._point(params)[np.newaxis])[0]
        return None if np.isnan(outputs).any() else self._with_outputs(outputs, params)

    def _with_outputs(self, outputs: Array, params: dict[str, Array]) -> Self | None:
        sizes = [*self._input_counts, 3 * len(self.variables), 2 * len(self.constraints)]
        sizes += [params[name].size for name in self.derived]
        inputs, of_choices, of_readings, bounds, ends, *derived, requirements = np.split(
            outputs, np.cumsum(sizes)
        )
        if not requirements.all():
            return None
        for name, values in zip(self.derived, derived, strict=True):
            params[name] = values.reshape(params[name].shape)
        variables = tuple(
            Variable(old.name, lower, upper, None if old.start is None else start, old.step, old.values)
            for old, (lower, upper, start) in zip(self.variables, bounds.reshape(-1, 3).tolist(), strict=True)
        )
        constraints = tuple(
            Constraint(old.name, lower, upper)
            for old, (lower, upper) in zip(self.constraints, ends.reshape(-1, 2).tolist(), strict=True)
        )
        return replace(
            self,
            params=params,
            inputs=inputs.copy(),
            variables=variables,
            constraints=constraints,
            choices=self.choices and self.choices._replace(inputs=of_choices.copy()),
            readings=self.readings and self.readings._replace(inputs=of_readings.copy()),
            best=None,  # it was that of the old params
        )
