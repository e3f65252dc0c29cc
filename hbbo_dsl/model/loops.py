"""The `i in 1..n, j in i+1..n if cond` of a sum or of an indexed statement."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from hbbo_dsl.model.context import Cell, Context, Formula, Scope
from hbbo_dsl.model.tables import Key, Value, show
from hbbo_dsl.syntax.limits import MAX_OPERATIONS
from hbbo_dsl.syntax.tree import LimitError, TextError, Tree

T = TypeVar("T")
Pass = tuple[Value, ...]  # a value for each index
Resolver = Callable[[Tree, Scope], Formula]
_SIMPLE_END = 10  # operations


class _Clause(NamedTuple):
    is_filter: bool
    formulas: list[Formula]  # a condition, a list, or the two ends of a range
    length: int  # of a range, if it is known in advance; otherwise 0
    tree: Tree


class Loops:
    """`scope` is the enclosing one with the indices added."""

    def __init__(self, clauses: Sequence[Tree], scope: Scope, resolve: Resolver, context: Context) -> None:
        self.scope = dict(scope)
        self._context = context
        self._cells: list[Cell] = []
        self._clauses: list[_Clause] = []
        self._indices: dict[str, Cell] = {}
        for clause in clauses:
            domain = clause.parts[-1] if clause.kind in ("loop", "filter") else clause
            while domain.kind == "group":
                domain = domain.parts[0]
            is_filter = clause.kind == "filter"
            if domain.kind == "list" and len(domain.parts) == 2:
                a, b = map(context.source.quote, domain.parts)
                help = f"write {a}..{b} for a range, or {{{a}, {b}}} for just these two"
                raise TextError(domain, "this could be a range, as bounds are, or a list of two", help)
            parts = domain.parts if domain.kind == "range" and not is_filter else [domain]
            formulas = [resolve(part, self.scope) for part in parts]
            self._clauses.append(_Clause(is_filter, formulas, self._fixed_length(formulas), domain))
            if not is_filter:
                self._cells.append(Cell())
            if clause.kind == "loop":
                self._name_index(clause.parts[0])

    def _name_index(self, name: Tree) -> None:
        if name.text in self._indices:
            raise TextError(
                name, f"the index '{name.text}' is declared twice", "give each loop its own index"
            )
        self.scope[name.text] = self._indices[name.text] = self._cells[-1]

    @property
    def has_names(self) -> bool:
        return bool(self._indices)

    def least_cost(self, cost: int) -> int:
        """Return what `passes(cost)` is sure to pay, so far as that shows before any index has a value."""
        total, count = 0, 1
        for clause in self._clauses:
            total += count * sum(formula.cost for formula in clause.formulas)
            count *= clause.length
            total += count
        return min(total + count * cost, MAX_OPERATIONS + 1)

    def _fixed_length(self, ends: Sequence[Formula]) -> int:
        """Return the length of a range that depends on no index and no argument; otherwise 0."""
        if len(ends) != 2 or any(end.cost > _SIMPLE_END or self._is_local(end.tree) for end in ends):
            return 0
        spent = self._context.spent
        try:
            first, last = (self._context.terms.value(end.run()) for end in ends)
            return (
                0 if first is None or last is None else int(min(max(last - first + 1, 0), MAX_OPERATIONS + 1))
            )
        except (TextError, ValueError):  # if the loop is ever run, it reports that
            return 0
        finally:
            self._context.spent = spent

    def _is_local(self, tree: Tree) -> bool:
        return tree.text in self.scope or tree.kind == "generator" or any(map(self._is_local, tree.parts))

    def passes(self, cost: int, where: Tree) -> list[Pass]:
        """List the passes, and pay `cost` for each. No body runs until all are counted."""
        self._context.afford(self.least_cost(cost), where)
        passes: list[Pass] = [()]
        for clause in self._clauses:
            self._context.pay(len(passes) * sum(formula.cost for formula in clause.formulas), clause.tree)
            passes = self._filter(passes, clause) if clause.is_filter else self._extend(passes, clause)
        self._context.pay(len(passes) * cost, where)
        return passes

    def visit(self, passes: Collection[Pass], where: Tree) -> Iterator[Pass]:
        """Set the indices for each pass in turn."""
        context = self._context
        for done, values in enumerate(passes, 1):
            self.enter(values)
            spent = context.spent
            yield values
            if context.spent != spent:  # half the present pace, since inner loops may be getting shorter
                context.foresee((context.spent - spent) * (len(passes) - done) / 2, where)

    def each_entry(
        self, keyed: dict[Key, Pass], where: Tree, make: Callable[[Key], T]
    ) -> list[tuple[Key, T]]:
        with self.naming_the_pass():
            return [(key, make(key)) for key, _ in zip(keyed, self.visit(keyed.values(), where), strict=True)]

    def collect(self, run: Callable[[], T], cost: int, where: Tree) -> list[T]:
        passes = self.passes(cost, where)
        with self.naming_the_pass():
            return [run() for _ in self.visit(passes, where)]

    @contextmanager
    def naming_the_pass(self) -> Iterator[None]:
        """Make an error say what the indices were."""
        try:
            yield
        except TextError as error:
            if not isinstance(error, LimitError):
                cells = self._indices.items()
                error.indices[:0] = [
                    f"{name} = {show(c.value)}" for name, c in cells if type(c.value) is float
                ]
            raise

    def enter(self, values: Pass) -> None:
        for cell, value in zip(self._cells, values, strict=False):
            cell.value = value

    def keyed(self, passes: Sequence[Pass], where: Tree) -> dict[Key, Pass]:
        """Give each pass of an indexed statement the key of the entry that it makes."""
        keyed: dict[Key, Pass] = {}
        for values in passes:
            key = tuple([self._whole(value, where, "an index") for value in values])
            if keyed.setdefault(key, values) is not values:
                raise TextError(where, f"the index {list(key)} comes twice", "list each index once")
        return keyed

    def _filter(self, passes: list[Pass], clause: _Clause) -> list[Pass]:
        condition, settled = clause.formulas[0].run, self._context.settled
        return [
            values
            for values in self.visit(passes, clause.tree)
            if settled(condition(), clause.tree, "the 'if' of a loop")
        ]

    def _extend(self, passes: list[Pass], clause: _Clause) -> list[Pass]:
        domains = [self._domain(clause) for _ in self.visit(passes, clause.tree)]
        return [
            (*values, float(item) if type(item) is int else item)
            for values, domain in zip(passes, domains, strict=True)
            for item in domain
        ]

    def _domain(self, clause: _Clause) -> Sequence[Value]:
        if len(clause.formulas) == 2:
            first, last = (self._whole(end.run(), end.tree, "the end of a range") for end in clause.formulas)
            self._context.pay(max(last - first + 1, 0), clause.tree)
            return range(first, last + 1)
        items = clause.formulas[0].run()
        if type(items) is not dict:
            text = self._context.source.quote(clause.tree)
            raise TextError(clause.tree, f"'{text}' is not a range or a list", f"write 1..{text}")
        self._context.pay(len(items), clause.tree)
        return list(items.values())

    def _whole(self, value: Value, where: Tree, role: str) -> int:
        number = value if type(value) is float else self._context.settled(value, where, role)
        if abs(number) == float("inf"):
            self._context.pay(abs(number), where)
        if not number.is_integer():
            message = f"{role} must be a whole number, but this is {show(number)}"
            raise TextError(where, message, "use floor(...), ceil(...) or round(...)")
        return int(number)
