"""Counts a whole file's operations ahead of reading it, so that too large a model is refused unbuilt.

The count is never above the true one: what cannot be known without building something large is left out.
Such a model is read until it passes the limit. What is left out:

- loops and branches that depend on a large `let`, on definitions beyond the first _ALL_BUILT operations, or
  on a long condition or argument;
- the right side of `and` and `or`, and the waiting in a recurrence.

Here as in the reading, each pass of a loop is an operation, even one that its `if` leaves out, and so is each
cell of a short column in use. An entry of a recurrence counts again each time that it has to wait for a later
entry, and an `ode` counts three times, because of its check. The file is parsed whole before it is counted,
so a long one still waits for its refusal.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from hbbo_dsl.elaborate.constraints import ConstraintStatement
from hbbo_dsl.elaborate.context import (
    AlreadyReportedError,
    Cell,
    Context,
    Function,
    Rehearsal,
    UnbuiltError,
    most_of,
)
from hbbo_dsl.elaborate.data import is_table
from hbbo_dsl.elaborate.definitions import define, is_listed
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.params import Params
from hbbo_dsl.elaborate.rolling import is_long
from hbbo_dsl.elaborate.tables import Value
from hbbo_dsl.elaborate.terms import Terms, WriteOutError
from hbbo_dsl.elaborate.variables import VariableStatement
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.overrides import Array
from hbbo_dsl.syntax.limits import MAX_ERRORS
from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tree import LimitError, TextError, Tree

# Ranges and conditions need the values of names, so the smaller definitions are built. In operations:
_ALL_BUILT = 300_000
_LARGEST_BUILT = {"param": _ALL_BUILT, "let": 20_000}


class _FixedTerms(Terms):
    """Params are plain numbers here, so no side that one rules out is counted."""

    def new_param(self, name: str, entries: Iterable[tuple[str, float]]) -> list[Term]:
        return [value for _, value in entries]

    def new_long_param(self, name: str, values: Array) -> Term:
        return self.numbers(values)


class _Unbuilt(Cell):
    def __init__(self) -> None:
        """Leave the value unset."""

    def __getattr__(self, name: str) -> Value:
        raise UnbuiltError


class Survey:
    def __init__(self, reading: Context, overrides: Mapping[str, object]) -> None:
        source = Source(reading.source.text, reading.source.file)
        self.context = Context(source, _FixedTerms(), reading.may_roll, reading.sheets)
        self._expressions = Expressions(self.context)
        self._params = Params(self._expressions, overrides)
        self._left_to_build = _ALL_BUILT
        self._postponed: list[Rehearsal] = []  # going through passes is slow, and may prove needless
        self._faults = 0

    def count(self, statements: Sequence[Tree]) -> None:
        """Raise LimitError if the model is sure to pass a limit."""
        for statement in statements:
            self._attempt(partial(self._count, statement))
        if not self.context.can_afford(most_of(self._postponed)):
            for rehearsal in self._postponed:
                self._attempt(partial(self.context.rehearse, [rehearsal]))

    def _attempt(self, step: Callable[[], None]) -> None:
        """Other faults are left for the reader to report."""
        try:
            if self._faults < MAX_ERRORS:
                with suppress(UnbuiltError, AlreadyReportedError):
                    step()
        except LimitError:
            raise
        except (TextError, RecursionError, WriteOutError):
            self._faults += 1

    def _count(self, statement: Tree) -> None:
        if statement.kind == "constraint":
            self._postponed.extend(ConstraintStatement(statement, "", self._expressions).prepay())
        elif statement.kind in ("objective", "best"):
            self._postponed.extend(self._prepay_formula(statement.parts[-1]))
        elif statement.kind in ("variable", "param", "let"):
            name, names = statement.parts[0].text, self.context.names
            if name not in names:
                meaning: Cell | Function = _Unbuilt()
                try:
                    meaning = self._meaning(statement)
                finally:
                    names[name] = meaning

    def _meaning(self, statement: Tree) -> Cell | Function:
        if statement.kind == "variable":
            return Cell(VariableStatement(statement, self._expressions).declare())
        if not (statement.part("arguments") or is_table(statement, self.context)):
            context, before = self.context, self.context.spent
            allowed = before + min(_LARGEST_BUILT[statement.kind], self._left_to_build)
            rest = self._prepay_definition(statement)
            if context.spent > allowed:
                self._postponed.extend(rest)
                return _Unbuilt()
            context.rehearse(rest)
            if context.spent > allowed:
                return _Unbuilt()
            self._left_to_build -= context.spent - before
            context.spent = before  # building pays again
        if statement.kind == "param":
            return Cell(self._params.declare(statement))
        meaning = define(statement, self._expressions)
        return meaning if isinstance(meaning, Function) else Cell(meaning)

    def _prepay_definition(self, statement: Tree) -> Sequence[Rehearsal]:
        name, *indices, body = statement.parts
        if not indices:
            return self._prepay_formula(body)
        loops = self._expressions.loops(indices[0].parts, {})
        if is_listed(body, loops):
            return self._prepay_formula(body)
        if statement.kind == "param" and self.context.attempt(lambda: is_long(loops.plain_domains()) or None):
            raise UnbuiltError  # as an array it would pay less
        formula = self._expressions.resolve(body, {name.text: _Unbuilt(), **loops.scope})
        return loops.prepay(statement, formula)

    def _prepay_formula(self, tree: Tree) -> Sequence[Rehearsal]:
        formula = self._expressions.resolve(tree, {})
        self.context.pay(formula.cost, tree)
        return formula.rehearsals
