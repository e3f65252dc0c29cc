"""The `i in 1..n, j in i+1..n if cond` of a sum or of an indexed statement."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from hbbo_dsl.elaborate.context import (
    Cell,
    Context,
    Formula,
    PendingEntryError,
    Rehearsal,
    Scope,
    UnbuiltError,
    most_of,
)
from hbbo_dsl.elaborate.tables import DataTable, Index, Key, Table, Value, entry_name, is_list, show, spell
from hbbo_dsl.syntax.limits import MAX_OPERATIONS
from hbbo_dsl.syntax.tree import LimitError, TextError, Tree

T = TypeVar("T")
Pass = tuple[Value, ...]  # a value for each index
Domain = Sequence[Index] | Table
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
        self._is_plain = True  # each domain is quick to find, and the same in every pass
        for clause in clauses:
            domain = (clause.parts[-1] if clause.kind in ("loop", "filter") else clause).ungrouped()
            is_filter = clause.kind == "filter"
            if (
                domain.kind == "list"
                and len(domain.parts) == 2
                and not (domain.part("list") or domain.part("STRING"))
            ):
                a, b = map(context.source.quote, domain.parts)
                help = f"write {a}..{b} for a range, or {{{a}, {b}}} for just these two"
                raise TextError(domain, "this could be a range, as bounds are, or a list of two", help)
            parts = domain.parts if domain.kind == "range" and not is_filter else [domain]
            formulas = [resolve(part, self.scope) for part in parts]
            length = 0 if len(formulas) != 2 or domain.mentions(self.scope) else self._length(formulas)
            self._clauses.append(_Clause(is_filter, formulas, length, domain))
            if not is_filter:
                self._cells.append(Cell())
                self._is_plain &= all(each.is_quick for each in formulas) and not self.are_used_in(domain)
            if clause.kind == "loop":
                self._name_index(clause.parts[0])

    def _name_index(self, name: Tree) -> None:
        if name.text in self._indices:
            raise TextError(
                name, f"the index '{name.text}' is declared twice", "give each loop its own index"
            )
        self.scope[name.text] = self._indices[name.text] = self._cells[-1]

    @property
    def rank(self) -> int:
        return len(self._cells)

    @property
    def filters(self) -> list[Formula]:
        return [clause.formulas[0] for clause in self._clauses if clause.is_filter]

    def plain_domains(self) -> list[Domain]:
        """Return what each index runs over; or nothing, unless that is plain."""
        spent = self._context.spent
        domains = [self._domain(each) for each in self._clauses if self._is_plain and not each.is_filter]
        self._context.spent = spent
        return domains

    def are_used_in(self, tree: Tree) -> bool:
        return tree.mentions(self._indices)

    def least_cost(self, cost: int) -> int:
        """Return what the passes are sure to pay, so far as that shows before any index has a value."""
        total, count = 0, 1
        for clause in self._clauses:
            total += count * sum(formula.cost for formula in clause.formulas)
            count *= clause.length
            total += count
        return min(total + count * cost, MAX_OPERATIONS + 1)

    def prepay(self, where: Tree, *bodies: Formula, extra: int = 0) -> Sequence[Rehearsal]:
        """Pay the least cost now, and return what pays the rest."""
        advance = self.least_cost(extra + sum([body.cost for body in bodies]))
        self._context.pay(advance, where)
        return self.rehearsals(advance, where, *bodies, extra=extra)

    def rehearsals(self, advance: int, where: Tree, *bodies: Formula, extra: int = 0) -> list[Rehearsal]:
        """Return what pays for the passes beyond `advance`, their least cost, unless there is no more."""
        inner = [rehearsal for body in bodies for rehearsal in body.rehearsals]
        count = math.prod([float(clause.length) for clause in self._clauses])  # 0 if it is not known
        if count and not inner:
            return []

        def rehearse() -> None:
            self._context.spent -= advance
            passes = self.passes(where, *bodies, extra=extra)
            for _ in self.visit(passes if inner else ()):
                self._context.rehearse(inner)

        return [Rehearsal(rehearse, count * most_of(inner) if count else math.inf)]

    def _length(self, ends: Sequence[Formula]) -> int:
        """Return the length of a range whose ends are quick to work out; otherwise 0."""
        if len(ends) != 2 or any(end.cost > _SIMPLE_END for end in ends):
            return 0
        try:
            first, last = (self._context.terms.value(self._context.run(end)) for end in ends)
            return (
                0 if first is None or last is None else int(min(max(last - first + 1, 0), MAX_OPERATIONS + 1))
            )
        except (TextError, PendingEntryError, UnbuiltError, ValueError):
            return 0  # if the loop is ever run, it deals with that

    def passes(self, where: Tree, *bodies: Formula, extra: int = 0) -> list[Pass]:
        """List the passes, and pay for the bodies and `extra` in each. No body runs until all are counted."""
        context, cost = self._context, extra + sum([body.cost for body in bodies])
        context.afford(self.least_cost(cost), where)
        passes: list[Pass] = [()]
        for clause in self._clauses:
            context.pay(len(passes) * sum(formula.cost for formula in clause.formulas), clause.tree)
            if clause.is_filter:
                passes = self._filter(passes, clause, cost if clause is self._clauses[-1] else 0, where)
            else:
                passes = self._extend(passes, clause)
        context.pay(len(passes) * cost, where)
        return passes

    def visit(self, passes: Iterable[Pass]) -> Iterator[Pass]:
        """Set the indices for each pass in turn."""
        for values in passes:
            self.enter(values)
            yield values

    def each_entry(self, keyed: dict[Key, Pass], make: Callable[[Key], T]) -> list[tuple[Key, T]]:
        with self.naming_the_pass():
            return [(key, make(key)) for key, _ in zip(keyed, self.visit(keyed.values()), strict=True)]

    def collect(self, body: Formula, where: Tree) -> list[Value]:
        passes, run = self.passes(where, body), body.run
        with self.naming_the_pass():
            return [run() for _ in self.visit(passes)]

    @contextmanager
    def naming_the_pass(self) -> Iterator[None]:
        """Make an error say what the indices were."""
        try:
            yield
        except TextError as error:
            if not isinstance(error, LimitError):
                cells = self._indices.items()
                error.indices[:0] = [
                    f"{name} = {spell(c.value)}" for name, c in cells if isinstance(c.value, float | str)
                ]
            raise

    def enter(self, values: Pass) -> None:
        if len(values) == 1:
            self._cells[0].value = values[0]
            return
        for cell, value in zip(self._cells, values, strict=False):
            cell.value = value

    def keyed(self, passes: Sequence[Pass], where: Tree, is_whole: bool = True) -> dict[Key, Pass]:
        """Give each pass of an indexed statement the key of the entry that it makes."""
        keyed: dict[Key, Pass] = {}
        for values in passes:
            key = tuple([self._index(value, where, is_whole) for value in values])
            if keyed.setdefault(key, values) is not values:
                message = f"the index [{', '.join(map(spell, key))}] comes twice"
                raise TextError(where, message, "list each index once")
        if self.rank > 1 and str in map(type, next(iter(keyed), ())):
            _check_names(keyed, where)
        return keyed

    def _index(self, value: Value, where: Tree, is_whole: bool) -> Index:
        if isinstance(value, str):
            return str(value)
        if is_whole:
            return self._whole(value, where, "an index")
        quantities = self._context.quantities
        self._context.constant(value, where, "an index")
        number = self._context.settled(
            quantities.number(value, quantities.own_unit(value)), where, "an index"
        )
        return int(number) if number.is_integer() else number

    def _filter(self, passes: list[Pass], clause: _Clause, cost: int, where: Tree) -> list[Pass]:
        """Stop as soon as the passes that are kept, at `cost` each, are too many."""
        condition, context, kept = clause.formulas[0].run, self._context, []
        for values in self.visit(passes):
            if context.settled(condition(), clause.tree, "the 'if' of a loop"):
                kept.append(values)
                context.afford(len(kept) * cost, where)
        return kept

    def _extend(self, passes: list[Pass], clause: _Clause) -> list[Pass]:
        domains = [self._domain(clause) for _ in self.visit(passes)]
        return [
            (*values, float(item) if type(item) is int else item)
            for values, domain in zip(passes, domains, strict=True)
            for item in (domain.values() if is_list(domain) else domain)
        ]

    def _domain(self, clause: _Clause) -> Domain:
        if len(clause.formulas) == 2:
            first, last = (self._whole(end.run(), end.tree, "the end of a range") for end in clause.formulas)
            self._context.pay(max(last - first + 1, 0), clause.tree)
            if first > last + 1 and clause.formulas[1].tree.kind == "NUMBER" and last <= 1:  # as in `n..1`
                help = "write the lower end first; an indexed 'let' may use its later entries"
                self._context.source.warn(clause.tree, "this range is empty: ranges never count down", help)
            return range(first, last + 1)
        items = clause.formulas[0].run()
        if isinstance(items, DataTable):
            self._context.pay(len(items.indices), clause.tree)
            return items.indices
        if not is_list(items):
            text = self._context.source.quote(clause.tree)
            help = f"write 1..{text}, or for just this index, {{{text}}}"
            if text == "0":
                help = "one statement defines every entry: let s[i in 0..n] = 0 if i == 0 else ..."
            raise TextError(clause.tree, f"'{text}' is not a range or a list", help)
        self._context.pay(len(items), clause.tree)
        return items

    def _whole(self, value: Value, where: Tree, role: str) -> int:
        number = value if type(value) is float else self._context.settled(value, where, role)
        if number is not value:
            self._context.quantities.require_plain([value], where, role)
        if not number.is_integer():
            if abs(number) == float("inf"):
                self._context.pay(abs(number), where)
            message = f"{role} must be a whole number, but this is {show(number)}"
            raise TextError(where, message, "use floor(...), ceil(...) or round(...)")
        return int(number)


def _check_names(keys: Iterable[Key], where: Tree) -> None:
    """Commas in labels could give two entries one name."""
    named: dict[str, Key] = {}
    for key in keys:
        if named.setdefault(name := entry_name("", key), key) is not key:
            raise TextError(where, f"two entries would both be named {name}", "take the comma out of a label")
