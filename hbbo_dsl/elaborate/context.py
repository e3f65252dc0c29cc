"""What the parts of the reader share while they turn statements into a Model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from sympy import Expr

from hbbo_core.problem import Gaps, Integration
from hbbo_dsl.elaborate.arrays import Arrays
from hbbo_dsl.elaborate.quantities import Quantities
from hbbo_dsl.elaborate.tables import (
    CellLabel,
    DataTable,
    FaultyCell,
    Key,
    Table,
    Value,
    entries_of,
    is_list,
    is_number,
    show,
    size_of,
)
from hbbo_dsl.elaborate.terms import Terms, WriteOutError
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.model import ModelVariable
from hbbo_dsl.model.nodes import Multiply, Node
from hbbo_dsl.syntax.limits import MAX_OPERATIONS, SURE_OPERATIONS, UNSURVEYED_OPERATIONS
from hbbo_dsl.syntax.sheet import Sheet
from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tree import DataError, LimitError, TextError, Tree

T = TypeVar("T")

_LIST_HELP = {
    "list": "only round brackets group a formula",
    "set": "only round brackets group a formula; to choose from a list, write {v for v in sizes}",
    "range": "loop over it, as in sum(x[i] for i in 1..n)",
}
_QUICK = 50  # operations


class Rehearsal(NamedTuple):
    """Pays for a loop or a branch as a run would, with the present indices, but builds next to nothing."""

    pay: Callable[[], None]
    most: float  # that it can pay; inf if there is no telling


def most_of(rehearsals: Sequence[Rehearsal]) -> float:
    return sum([rehearsal.most for rehearsal in rehearsals])


class Formula(NamedTuple):
    """An expression whose names are resolved. A loop runs it once a pass.

    Whoever runs it first pays its `cost`, the operations it cannot avoid, so that too large a model is
    refused before the work is done. It pays for its own loops and branches as it comes to them. Its
    `rehearsals` pay for those without a run.
    """

    run: Callable[[], Value]
    cost: int
    tree: Tree
    rehearsals: Sequence[Rehearsal] = ()

    @property
    def is_quick(self) -> bool:
        """Whether a rehearsal may run it, to learn its value."""
        return self.cost <= _QUICK and not self.rehearsals

    @classmethod
    def of(cls, run: Callable[[], Value], own_cost: int, tree: Tree, *operands: "Formula") -> "Formula":
        """Make a formula that always runs each of its operands."""
        cost = own_cost + sum([operand.cost for operand in operands])
        return cls(run, cost, tree, [step for operand in operands for step in operand.rehearsals])


@dataclass(slots=True, eq=False)
class Cell:
    """Holds a declared name's value, or that of an index or an argument."""

    value: Value = 0.0


@dataclass(slots=True, eq=False)
class Unfinished(Cell):
    """Holds a table within its own definition. An entry that has no value yet holds its key."""

    rank: int = 1  # the number of indices that pick an entry


class Function(NamedTuple):
    arguments: list[Cell]
    body: Formula

    def enter(self, values: Sequence[Value]) -> None:
        """No function can call itself, so one cell for each argument is enough."""
        for cell, value in zip(self.arguments, values, strict=True):
            cell.value = value

    def call(self, values: Sequence[Value], where: Tree) -> Value:
        self.enter(values)
        try:
            return self.body.run()
        except TextError as error:
            error.calls.append(where)
            raise


Scope = Mapping[str, Cell]


class AlreadyReportedError(Exception):
    """The statement cannot be read, for a reason that the user has been given."""


class UnbuiltError(Exception):
    """A survey needs the value of a name that was too large to build."""


class PendingEntryError(Exception):
    """One entry of a definition needs another, which has to be worked out first. Has its key and place."""

    args: tuple[Key, Tree]


@dataclass
class Context:
    source: Source
    terms: Terms = field(default_factory=Terms)
    may_roll: bool = True  # whether a long loop or table may be an array
    sheets: dict[str, Sheet] = field(default_factory=dict)  # by the name of the param
    names: dict[str, Cell | Function | None] = field(default_factory=dict)  # None if its statement is faulty
    declarations: dict[str, Tree] = field(default_factory=dict)  # the first of each name, later ones too
    variables: dict[int, ModelVariable] = field(default_factory=dict)  # by the id of the symbol
    gaps: list[Gaps] = field(default_factory=list)
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # these two are as in a Legend
    units: dict[str, str] = field(default_factory=dict)
    residuals: dict[int, list[Term]] = field(default_factory=dict)  # by the id of their sum of squares
    integrations: list[tuple[Integration, tuple[Expr, ...]]] = field(default_factory=list)
    curves: dict[object, tuple[Callable[[Term], Term], object]] = field(default_factory=dict)
    measured: set[int] = field(default_factory=set)  # the ids of tables whose length has been asked for
    uncertain: int = 0  # how many variable conditions enclose what is being run
    survey: Callable[[], None] | None = None  # called once, if the model turns out to be large
    spent: int = 0
    passes_at_once: float = 0  # while a loop is being rolled; each operation is paid for so many times
    _ceiling: int = field(default_factory=lambda: MAX_OPERATIONS)

    def __post_init__(self) -> None:
        self.quantities = Quantities(self.terms, self.source)
        self.arrays = Arrays(self.terms, self.quantities)

    def can_afford(self, operations: float) -> bool:
        return self.spent + operations <= self._ceiling

    def afford(self, operations: float, where: Tree) -> None:
        if not self.can_afford(operations):
            raise self._too_large(where)

    def pay(self, operations: float, where: Tree) -> None:
        operations *= self.passes_at_once or 1
        if self.spent + operations > self._ceiling:
            raise self._too_large(where)
        self.spent += int(operations)
        if self.survey and self.spent > UNSURVEYED_OPERATIONS:
            survey, self.survey = self.survey, None
            survey()

    def refund(self, operations: int) -> None:
        self.spent -= int(operations * (self.passes_at_once or 1))

    def attempt(self, roll: Callable[[], T | None]) -> T | None:
        """Try to do something with arrays. If that gives None, it has cost nothing."""
        spent, result = self.spent, None
        if self.may_roll and not self.passes_at_once:
            with suppress(WriteOutError, TextError):
                result = roll()
        if result is None:
            self.spent = spent
        return result

    @contextmanager
    def rolling(self, passes: float) -> Iterator[None]:
        before, self.passes_at_once = self.passes_at_once, passes
        try:
            yield
        finally:
            self.passes_at_once = before

    def rehearse(self, rehearsals: Sequence[Rehearsal]) -> None:
        for rehearsal in rehearsals:
            spent = self.spent
            try:
                rehearsal.pay()
            except UnbuiltError:
                self.spent = max(self.spent, spent)  # it may have taken back an advance

    @contextmanager
    def allowance(self) -> Iterator[None]:
        """Keep optional work within bounds, and out of the count that the limit applies to."""
        ceiling, spent = self._ceiling, self.spent
        self._ceiling = min(ceiling, SURE_OPERATIONS)
        try:
            yield
        finally:
            is_outermost = ceiling > SURE_OPERATIONS
            self._ceiling = ceiling + (self.spent - spent if is_outermost else 0)

    def _too_large(self, where: Tree) -> LimitError:
        message = f"this takes the model past the limit of {MAX_OPERATIONS:,} operations"
        return LimitError(where, message, "use shorter ranges; a pass that an 'if' leaves out counts too")

    def run(self, formula: Formula) -> Value:
        if formula.cost:
            self.pay(formula.cost, formula.tree)
        return formula.run()

    def operation(self, function: type[Node], operands: Sequence[Formula], tree: Tree) -> Formula:
        runs, apply = [operand.run for operand in operands], self.apply
        cost = max(len(operands) - 1, 1)
        if len(runs) == 2:
            left, right = runs

            def run_pair() -> Term:
                a, b = left(), right()
                if type(a) is float and type(b) is float and (value := function.fold((a, b))) == value:
                    return value
                return apply(function, (a, b), tree)

            return Formula.of(run_pair, cost, tree, *operands)
        return Formula.of(lambda: apply(function, [run() for run in runs], tree), cost, tree, *operands)

    def apply(self, function: type[Node], operands: Sequence[Term], where: Tree) -> Term:
        term, value = self.terms.make(function, operands)
        if self.quantities.dimensions:
            term = self.quantities.result(function.name, operands, term, where)
        if value != value:
            values = ", ".join(show(self.terms.value(operand) or 0.0) for operand in operands[:3])
            help = f"{function.name}({values}{', ...' * (len(operands) > 3)}) has no real value"
            if function.name == "power":
                help += "; for the cube root of a negative number, use cbrt"
            raise TextError(where, f"the constant '{self.source.quote(where)}' is undefined", help)
        return term

    def combine(self, function: type[Node], operands: Sequence[Term], where: Tree) -> Term:
        return operands[0] if len(operands) == 1 else self.apply(function, operands, where)

    def fold(self, function: type[Node], array: Term, where: Tree) -> Term:
        """As `combine`, for the entries of an array."""
        if function is Multiply:
            self.quantities.require_plain([array], where, "'prod'")
        term, quantities = self.terms.fold(function, array), self.quantities
        return quantities.result(function.name, [array], term, where) if quantities.dimensions else term

    def entries(self, value: Value, where: Tree) -> list[tuple[Key, Value]]:
        """List a table's entries. Rows may be shared, so there can be far more than were ever paid for."""
        self.pay(size_of(value, {}), where)
        return list(entries_of(value))

    def numbers(self, table: Table, where: Tree) -> list[Term]:
        self.pay(len(table), where)
        if any(is_list(item) for item in table.values()):
            message = f"'{self.source.quote(where)}' is a list of lists, but a list of numbers is needed here"
            raise TextError(where, message, "pick one of them with [i]")
        return [self.number(item, where) for item in table.values()]

    def number(self, value: Value, where: Tree, hint: str = "") -> Term:
        if is_number(value):
            return value
        self.single(value, where, hint)
        name = self.source.quote(where)
        kind = f'the label "{value}"' if isinstance(value, str) and where.kind != "STRING" else "a label"
        help = "a label can be an index, or be compared by == and !="
        if where.kind == "STRING":
            help += "; for a number or a name, remove the quotes"
        elif isinstance(value, CellLabel):
            _, file, line, column, *_ = value.place()
            help = f"it is the cell at {file}:{line}:{column}, in a column with no number; {help}"
        raise TextError(
            where,
            f"{name if where.kind == 'STRING' else repr(name)} is {kind}, but a number is needed here",
            help,
        )

    def single(self, value: Value, where: Tree, hint: str = "") -> Value:
        """Return a number or a label. The hint is for one who gave a list."""
        if isinstance(value, FaultyCell):
            raise DataError(where, value.diagnostic())
        if isinstance(value, DataTable):
            name = self.source.quote(where)
            help = f'pick a column with {name}.heading, or a cell with {name}[i, "heading"]'
            raise TextError(where, f"'{name}' is a whole table, but one number is needed here", help)
        if is_list(value):
            name = self.source.quote(where)
            named = f"pick an entry with {name}[i], or add them up with sum({name})"
            help = named if where.kind == "NAME" else _LIST_HELP.get(where.kind, "pick an entry with [i]")
            raise TextError(where, f"'{name}' is a list, but one number is needed here", help + hint)
        return value

    def constant(self, value: Value, where: Tree, role: str) -> Term:
        """Return a term that needs no variable."""
        if self.terms.value(self.number(value, where)) is None:
            raise TextError(where, f"{role} cannot depend on a variable", "use numbers and params here")
        return value

    def settled(self, value: Value, where: Tree, role: str) -> float:
        """Return a number on which the shape of the model depends."""
        if type(value) is float:
            return value
        number = self.terms.settle(self.constant(value, where, role))
        assert number is not None
        return number
