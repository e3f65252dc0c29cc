"""The middle of the compiler: `.hbp` text, `.nl` files and users' own SymPy all become a Model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from hbbo_core.problem import NO_LEGEND, Legend

if TYPE_CHECKING:
    from sympy import Expr, Symbol

    from hbbo_core.problem import Gaps, Integration, OptionValue, Sense
    from hbbo_dsl.model.overrides import Array
    from hbbo_dsl.syntax.diagnostics import Diagnostic


class ModelVariable(NamedTuple):
    """As `hbbo_core.problem.Variable`, but the bounds and the start may depend on params."""

    symbol: Symbol
    lower: Expr
    upper: Expr
    start: Expr | None = None
    step: float = 0.0
    values: tuple[float, ...] = ()
    line: int | None = None

    @property
    def name(self) -> str:
        return str(self.symbol.name)


class ModelConstraint(NamedTuple):
    """`lower <= body <= upper`. The ends may depend on params, but not on variables."""

    name: str
    body: Expr
    lower: Expr
    upper: Expr
    line: int | None = None


class ModelObjective(NamedTuple):
    name: str
    sense: Sense
    formula: Expr
    residuals: tuple[Expr, ...]


class ModelSide(NamedTuple):
    text: str
    comparisons: tuple[ModelConstraint, ...]
    units: tuple[str, ...] = ()  # of each comparison


class ModelChoice(NamedTuple):
    """How an either-or constraint was written. With a condition, its last side is that this fails."""

    constraint: str  # the name of the inequality that stands for it
    sides: tuple[ModelSide, ...]
    condition: Expr | None


class ModelParam(NamedTuple):
    """A named number or array. Its entries are listed row by row.

    An entry is a symbol of its own, or, in a `derived` param, a formula of other params' symbols. A long
    param has one such entry instead, an array of them all.
    """

    name: str
    shape: tuple[int, ...]
    entries: tuple[Expr, ...]
    values: tuple[float, ...] | Array
    derived: bool = False
    structural: bool = False  # it set a size or an index, so another value makes another Model
    axes: tuple[Sequence[object], ...] = ()  # as in `hbbo_core.problem.Entries`

    @property
    def is_array(self) -> bool:
        return not isinstance(self.values, tuple)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A problem whose formulas are SymPy expressions, made of the nodes in `hbbo_dsl.model.nodes`."""

    variables: tuple[ModelVariable, ...]
    objective: Expr | None = None
    sense: Sense = "minimize"
    constraints: tuple[ModelConstraint, ...] = ()
    title: str | None = None
    objective_name: str | None = None
    params: tuple[ModelParam, ...] = ()
    definitions: Mapping[str, Expr] = field(default_factory=dict)  # what `let` and derived params name
    requirements: tuple[Expr, ...] = ()  # conditions on the params, such as that bounds are in order
    options: Mapping[str, OptionValue] = field(default_factory=dict)
    default_tolerances: tuple[float, float] = (1e-6, 1e-9)  # equality, inequality
    best: float | None = None
    warnings: tuple[Diagnostic, ...] = ()
    choices: tuple[ModelChoice, ...] = ()
    gaps: tuple[Gaps, ...] = ()
    shown: tuple[tuple[str, Expr], ...] = ()
    residuals: tuple[Expr, ...] = ()  # if the objective is the sum of their squares
    integrations: tuple[tuple[Integration, tuple[Expr, ...]], ...] = ()  # each with what `Readings` lists
    legend: Legend = NO_LEGEND
    objectives: tuple[
        ModelObjective, ...
    ] = ()  # only if there are several, of which `objective` is the first

    def _alone(self, name: str) -> Model:
        """Return the Model with one of its objectives. The rest are shown, unless their names are taken."""
        (chosen,) = (each for each in self.objectives if each.name == name)
        taken = {name, *dict(self.shown), *(variable.name for variable in self.variables)}
        others = {each.name: each.formula for each in self.objectives if each.name not in taken}
        units = self.legend.objective_units
        legend = self.legend._replace(
            units={**self.legend.units, **{other: units[other] for other in others if other in units}},
            objective_name=name,
            objective_unit=units.get(name, ""),
            objective_units={},
        )
        return replace(
            self,
            objective=chosen.formula,
            sense=chosen.sense,
            objective_name=name,
            residuals=chosen.residuals,
            shown=(*others.items(), *self.shown),
            legend=legend,
            objectives=(),
        )

    def __repr__(self) -> str:
        return f"<Model {self.title!r}: {len(self.variables)} variables, {len(self.constraints)} constraints>"
