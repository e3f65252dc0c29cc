"""`var` statements."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import cast

from sympy import Symbol

from hbbo_core.problem import Gaps
from hbbo_dsl.elaborate.clauses import Clauses
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.labels import unknown_label
from hbbo_dsl.elaborate.tables import (
    DataTable,
    Index,
    Key,
    Pick,
    Table,
    Value,
    entry_name,
    from_entries,
    from_list,
    is_list,
    show,
)
from hbbo_dsl.elaborate.units import Unit
from hbbo_dsl.model.builder import Term, symbol
from hbbo_dsl.model.model import ModelVariable
from hbbo_dsl.model.nodes import FUNCTIONS, Less, LessEqual
from hbbo_dsl.syntax.limits import MAX_OPERATIONS, MAX_VARIABLES
from hbbo_dsl.syntax.tree import LimitError, TextError, Tree, spanning


class VariableStatement:
    def __init__(self, statement: Tree, expressions: Expressions) -> None:
        self.symbols: list[Symbol] = []
        self._statement = statement
        self._context, self._terms = expressions.context, expressions.context.terms
        indices = statement.part("indices")
        self._loops = expressions.loops(indices.parts if indices else (), {})
        self._clauses = clauses = Clauses(statement, expressions, self._loops.scope)
        self._formulas, self._union, self._is_integer = clauses.formulas, clauses.union, clauses.is_integer
        # What they come to for the entry that is being declared, in its own unit.
        self._given: dict[str, Value] = {}
        self._parts: list[list[Value]] = []

    def declare(self) -> Value:
        where = self._statement.part("indices") or self._statement.parts[0]
        limit = f"this takes the model past the limit of {MAX_VARIABLES:,} variables"
        try:
            passes = self._loops.passes(where, *self._formulas.values(), *chain(*self._union))
        except LimitError:
            raise LimitError(
                where, f"{limit} or {MAX_OPERATIONS:,} operations", "use shorter ranges"
            ) from None
        if len(self._context.variables) + len(passes) > MAX_VARIABLES:
            raise LimitError(where, limit, "use shorter ranges")
        return from_entries(self._loops.each_entry(self._loops.keyed(passes, where), self._declare_one))

    def _declare_one(self, key: Key) -> Value:
        name = entry_name(self._statement.parts[0].text, key)
        self._given = {kind: formula.run() for kind, formula in self._formulas.items()}
        self._parts = [[formula.run() for formula in part] for part in self._union]
        if rows := self._rows():
            return self._choice(name, rows)
        unit = self._convert()
        if unit.text:
            self._context.units[name] = unit.text
        return self._context.quantities.measured(self._variable(name), unit)

    def _rows(self) -> Sequence[Index]:
        """Return the rows of the table or the labels that the variable chooses from, if it does."""
        catalogue = self._given.get("catalogue")
        if isinstance(catalogue, DataTable):
            return catalogue.indices
        if is_list(catalogue) and all(isinstance(item, str) for item in catalogue.values()):
            return list(dict.fromkeys(map(str, catalogue.values())))
        return ()

    def _choice(self, name: str, rows: Sequence[Index]) -> Value:
        """It is an integer, the position of its row."""
        labels = tuple(row for row in rows if isinstance(row, str))
        start = self._given.get("start")
        if start is not None and labels:
            where = self._formulas["start"].tree
            if not isinstance(start, str):
                raise TextError(where, f"the start of '{name}' must be a label", f'write start "{labels[0]}"')
            if start not in labels:
                raise unknown_label(start, labels, where, name)
            start = labels.index(start) + 1.0
        self._given = {">=": 1.0, "<=": float(len(rows)), "step": 1.0} | (
            {} if start is None else {"start": start}
        )
        position = self._variable(name)
        if not labels:
            return position
        self._context.labels[name] = labels
        return Pick(position, labels)

    def _convert(self) -> Unit:
        """Put every number into the unit of the first that has one, and return that."""
        quantities = self._context.quantities
        pairs = [
            *zip(chain(*self._parts), chain(*self._union), strict=True),
            *zip(self._given.values(), self._formulas.values(), strict=True),
        ]
        placed = [
            (term, formula.tree) for value, formula in pairs for term in self._clauses.numbers(value, formula)
        ]
        where = Tree("span", self._statement.start, self._statement.end, parts=[tree for _, tree in placed])
        unit = quantities.shared_unit([term for term, _ in placed], where)

        def converted(value: Value, is_step: bool = False) -> Value:
            return (
                from_list(map(converted, value.values()))
                if is_list(value)
                else quantities.number(value, unit, is_step)
            )

        self._given = {kind: converted(value, kind == "step") for kind, value in self._given.items()}
        self._parts = [list(map(converted, part)) for part in self._parts]
        return unit

    def _variable(self, name: str) -> Term:
        catalogue = self._given.get("catalogue")
        values = () if catalogue is None else self._catalogue(catalogue, self._formulas["catalogue"].tree)
        ends = self._ends_of_union(name)
        if ends and ends[::2] == ends[1::2]:
            values, ends = ends[::2], ()
        if listed := values or ends:
            lower, upper = listed[0], listed[-1]
        else:
            bounds = self._constant(">=", "a bound", -math.inf), self._constant("<=", "a bound", math.inf)
            lower, upper = self._checked_bounds(name, *bounds, self._statement.part("in") or self._statement)
        if gaps := ends[1:-1]:
            self._context.gaps.append(Gaps(len(self._context.variables), gaps))
        expression = self._terms.expression
        start = self._start(lower, upper, gaps) if "start" in self._formulas else None
        variable = ModelVariable(
            symbol(name),
            expression(lower),
            expression(upper),
            None if start is None else expression(start),
            0.0 if values else self._step(lower),
            values,
            self._context.source.line_of(self._statement),
        )
        self._context.variables[id(variable.symbol)] = variable
        self.symbols.append(variable.symbol)
        return variable.symbol

    def _constant(self, kind: str, role: str, default: float) -> Term:
        where = self._formulas[kind].tree if kind in self._formulas else self._statement
        return self._context.constant(self._given.get(kind, default), where, role)

    def _show(self, term: Term) -> str:
        return show(self._terms.value(term) or 0.0)

    def _ends_of_union(self, name: str) -> tuple[float, ...]:
        """Return the two ends of each part, in order. A value is a part, and parts that touch become one."""
        parts: list[tuple[float, float, Tree]] = []
        for formulas, given in zip(self._union, self._parts, strict=True):
            where = spanning(formulas[0].tree, formulas[-1].tree)
            if len(formulas) == 1:
                parts += [(value, value, where) for value in self._catalogue(given[0], where)]
            else:
                low, high = (
                    self._context.settled(end, formula.tree, "a bound")
                    for end, formula in zip(given, formulas, strict=True)
                )
                parts.append((*self._checked_bounds(name, low, high, where), where))
        ends: list[float] = []
        for low, high, where in sorted(parts, key=lambda part: part[:2]):
            if ends and low < ends[-1]:
                message = f"the ranges of '{name}' overlap: another also holds {show(min(high, ends[-1]))}"
                raise TextError(where, message, "join them into one, or mend their ends")
            if ends and low == ends[-1]:
                ends[-1] = high
            else:
                ends += low, high
        return tuple(ends)

    def _checked_bounds(self, name: str, lower: Term, upper: Term, where: Tree) -> tuple[Term, Term]:
        holds = self._terms.holds
        if not holds(LessEqual, lower, upper):
            low, high = self._show(lower), self._show(upper)
            message = f"the bounds of '{name}' are reversed: {low} is above {high}"
            raise TextError(where, message, f"the lower bound comes first: [{high}, {low}]")
        if not self._terms.has_room(lower, upper):
            raise TextError(where, f"the bounds of '{name}' are empty", "for no bounds, write [-inf, inf]")
        if not self._is_integer:
            return lower, upper
        first, last = self._terms.whole_bounds(lower, upper)
        if not holds(LessEqual, first, last):
            message = f"the bounds of '{name}' are empty: no integer lies in"
            raise TextError(where, f"{message} [{self._show(lower)}, {self._show(upper)}]", "widen them")
        return first, last

    def _catalogue(self, items: Value, where: Tree) -> tuple[float, ...]:
        values = {
            self._context.settled(item, where, "a choice of values") for item in cast(Table, items).values()
        }
        if not values:
            raise TextError(where, "this set of values is empty", "list at least one: {1, 2.5}")
        if not all(value.is_integer() if self._is_integer else math.isfinite(value) for value in values):
            kind = "whole" if self._is_integer else "finite"
            raise TextError(where, f"each of these values must be {kind}", "remove those that are not")
        return tuple(sorted(values))

    def _step(self, lower: Term) -> float:
        formula = self._formulas.get("step")
        if formula is None:
            return float(self._is_integer or "step" in self._given)
        step = self._context.settled(self._given["step"], formula.tree, "a step")
        if not 0 < step < math.inf or (self._is_integer and not step.is_integer()):
            message = f"the step must be a positive {'whole ' * self._is_integer}number, not {show(step)}"
            raise TextError(formula.tree, message, "leave it out for a variable with no step")
        if not self._terms.holds(Less, -math.inf, lower):
            message = "steps are counted from the lower bound, and this variable has none"
            raise TextError(formula.tree, message, "give it one, as in: var t >= 0 step 0.25")
        return step

    def _start(self, lower: Term, upper: Term, gaps: Sequence[float]) -> Term:
        start, holds = self._constant("start", "a start", 0.0), self._terms.holds
        is_finite = holds(Less, self._terms.apply(FUNCTIONS["abs"], start), math.inf)
        if not (is_finite and holds(LessEqual, lower, start) and holds(LessEqual, start, upper)):
            message = f"the start {self._show(start)} is outside [{self._show(lower)}, {self._show(upper)}]"
            raise TextError(self._formulas["start"].tree, message, "start from a number within the bounds")
        for low, high in zip(gaps[::2], gaps[1::2], strict=True):
            if low < (value := self._context.settled(start, self._statement, "a start")) < high:
                message = f"the start {show(value)} is in the gap between {show(low)} and {show(high)}"
                raise TextError(self._formulas["start"].tree, message, "start from a value that is allowed")
        return start
