"""`x[i, j]`, where an index is a constant, a label, or a variable that picks from a list of constants."""

import math
from collections.abc import Sequence

from sympy import Expr

from hbbo_dsl.elaborate.context import Context, Formula, PendingEntryError, Unfinished
from hbbo_dsl.elaborate.labels import unknown_label
from hbbo_dsl.elaborate.tables import (
    DataTable,
    Index,
    Pick,
    Table,
    Value,
    is_label,
    is_labelled,
    is_list,
    show,
    spell,
)
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.model.arrays import ArrayNode
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.nodes import Add, And, LessEqual, Lookup, Multiply, Select
from hbbo_dsl.syntax.misreads import count_help
from hbbo_dsl.syntax.tree import TextError, Tree

_WHOLE_ALWAYS = {"floor", "ceil", "round", "sign", "less", "less_equal", "equal", "not_equal"}
_WHOLE_IF_OPERANDS_ARE = {"add", "negate", "multiply", "abs", "mod", "min", "max", "select", "lookup"}
_MONOTONE = {"add", "negate", "multiply", "divide", "floor", "ceil", "round"}


class Subscripts:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._terms = context.terms
        self._whole: dict[int, bool] = {}

    def formula(self, tree: Tree, base: Formula, indices: Sequence[Formula]) -> Formula:
        table, runs = base.run, [index.run for index in indices]

        def run() -> Value:
            value = table()
            for depth, index in enumerate(runs):
                place = index()
                if isinstance(place, float | str) and is_list(value) and place in value:
                    value = value[place]
                else:
                    return self._pick(value, [place, *[later() for later in runs[depth + 1 :]]], tree)
            return value

        return Formula.of(run, 0, tree, base, *indices)

    def own_entry(self, tree: Tree, cell: Unfinished, indices: Sequence[Formula]) -> Formula:
        """An entry of the table that is being defined."""
        if len(indices) < cell.rank:
            message = f"within its own definition, '{tree.parts[0].text}' needs all {cell.rank} indices"
            raise TextError(tree, message, "use its other entries one by one")
        head = Tree(tree.kind, tree.start, tree.end, parts=tree.parts[: cell.rank + 1])
        entry = self.formula(head, Formula(lambda: cell.value, 0, tree), indices[: cell.rank])

        def run() -> Value:
            value = entry.run()
            if type(value) is tuple:
                raise PendingEntryError(value, tree)
            return value

        own, inner = entry._replace(run=run), indices[cell.rank :]
        return self.formula(tree, own, inner) if inner else own

    def _pick(self, value: Value, places: Sequence[Value], tree: Tree) -> Value:
        """The slow way, for the last indices of a subscript: params, variables and faults."""
        trees = tree.parts[-len(places) :]
        if isinstance(value, DataTable):
            value, places, trees = self._opened(value, places, trees)
        if any(map(self._context.arrays.is_array, places)):
            return self._context.arrays.gather(value, places)
        rows = [value]
        position: Term = 0.0  # among the rows, from 0
        for place, where in zip(places, trees, strict=True):
            tables = [self._table(row, tree) for row in rows]
            self._check_kind(self._context.single(place, where), tables[0], where, tree)
            keys: Sequence[Index]
            if isinstance(place, Pick):
                offset, keys = self._terms.apply(Add, place.position, -1.0), place.labels
            elif (constant := place if isinstance(place, str) else self._terms.settle(place)) is not None:
                rows = [self._entry(table, constant, where, tree) for table in tables]
                continue
            else:
                offset, keys = self._variable_place(place, tables[0], where, tree)
            self._context.pay(len(tables) * len(keys), tree)
            rows = [self._entry(table, key, where, tree) for table in tables for key in keys]
            scaled = self._terms.apply(Multiply, position, float(len(keys)))
            position = offset if type(position) is float else self._terms.apply(Add, scaled, offset)
        return rows[0] if type(position) is float else self._lookup(position, rows, tree)

    def _opened(
        self, table: DataTable, places: Sequence[Value], trees: Sequence[Tree]
    ) -> tuple[Table, Sequence[Value], Sequence[Tree]]:
        """A cell needs only its own column to be read."""
        if len(places) > 1 and isinstance(places[1], str):
            return table.column(places[1], trees[1]), [places[0], *places[2:]], [trees[0], *trees[2:]]
        return table.rows(), places, trees

    def _check_kind(self, place: Value, table: Table, where: Tree, tree: Tree) -> None:
        if table and is_label(place) != is_labelled(table):
            text, name = self._context.source.quote(where), self._context.source.quote(tree.parts[0])
            given, wanted = ("label", "numbers") if is_label(place) else ("number", "labels")
            help = f"its first index is {spell(next(iter(table)))}"
            if is_label(place):
                help += '; to label the rows of a table, write table("file.csv", "heading")'
            elif str(next(iter(table))).isdecimal():
                help += "; for rows that count 1, 2, 3 and on, give 'table' no labelling column"
            raise TextError(
                where, f"the index {text} is a {given}, but '{name}' is indexed by {wanted}", help
            )
        if not is_label(place):
            self._context.quantities.require_plain([place], where, "an index")

    def _table(self, value: Value, tree: Tree) -> Table:
        if is_list(value):
            return value
        source = self._context.source
        self._context.single(value, tree)
        if len(tree.parts) > 2:
            help = count_help(tree, source) or "remove an index"
            raise TextError(tree, f"too many indices for '{source.quote(tree.parts[0])}'", help)
        help = "remove the index, or to multiply, use * and round brackets"
        raise TextError(tree, f"'{source.quote(tree.parts[0])}' is one number, not a list", help)

    def _entry(self, table: Table, place: Index, where: Tree, tree: Tree) -> Value:
        if place in table:
            return table[place]
        name = self._context.source.quote(tree.parts[0])
        if isinstance(place, str):
            raise unknown_label(place, map(str, table), where, name)
        if not float(place).is_integer():
            message = f"an index must be a whole number, but this is {show(place)}"
            raise TextError(where, message, "use floor(...), ceil(...) or round(...)")
        help = f"lists count from 1; {_extent(table)}" if place == 0 and 1 in table else _extent(table)
        raise TextError(where, f"index {show(place)} is out of range for '{name}'", help)

    def _variable_place(self, place: Expr, table: Table, where: Tree, tree: Tree) -> tuple[Term, range]:
        """Return a variable index as an offset from 0, and the keys that the offsets stand for."""
        text, name = self._context.source.quote(where), self._context.source.quote(tree.parts[0])
        if not self._is_whole(place):
            help = "declare the variable as 'integer', or use round(...)"
            raise TextError(where, f"the index '{text}' is not always a whole number", help)
        first, last = (int(min(table)), int(max(table))) if table else (1, 0)
        reach = self._reach(place)
        low, high = reach or (-math.inf, math.inf)
        if low < first or high > last:
            # A condition may keep the index inside, as in `a[k-1] if k > 1 else 0`.
            if (reach and not self._context.uncertain) or max(low, first) > min(high, last):
                message = (
                    f"the index '{text}' runs from {show(low)} to {show(high)}, out of range for '{name}'"
                )
                raise TextError(where, message, f"{_extent(table)}: narrow the variable's bounds")
            apply = self._terms.apply
            inside = apply(And, apply(LessEqual, float(first), place), apply(LessEqual, place, float(last)))
            place = apply(Select, inside, place, math.nan)
        first, last = int(max(low, first)), int(min(high, last))
        return self._terms.apply(Add, place, float(-first)), range(first, last + 1)

    def _lookup(self, position: Expr, rows: Sequence[Value], tree: Tree) -> Value:
        if is_list(rows[0]):  # `catalogue[k]` is a row, each of whose entries is looked up
            tables = [self._table(row, tree) for row in rows]
            self._context.pay(len(tables) * len(rows[0]), tree)
            columns = {key: [self._entry(table, key, tree, tree) for table in tables] for key in rows[0]}
            return {key: self._lookup(position, column, tree) for key, column in columns.items()}
        is_plain = type(position) is Add and position.args[1] == -1
        place = position.args[0] if is_plain else self._terms.apply(Add, position, 1.0)
        if all(isinstance(row, str) for row in rows):
            return Pick(place, tuple(map(str, rows)))
        if any(
            is_list(row)
            or isinstance(row, Pick)
            or self._terms.value(self._context.number(row, tree)) is None
            for row in rows
        ):
            message = "only a list of constants can be indexed by a variable"
            raise TextError(tree, message, "write sum(x[i] if k == i else 0 for i in 1..n)")
        entry, quantities = (
            self._terms.node(Lookup, [place, self._terms.table(rows)]),
            self._context.quantities,
        )
        return quantities.result("select", rows, entry, tree) if quantities.dimensions else entry

    def _constant(self, term: Expr) -> float | None:
        return self._terms.settle(self._terms.plain(term))

    def _is_whole(self, term: Expr) -> bool:
        if id(term) not in self._whole:
            self._whole[id(term)] = self._prove_whole(term)
        return self._whole[id(term)]

    def _prove_whole(self, term: Expr) -> bool:
        if (value := self._constant(term)) is not None:
            return value.is_integer()
        if variable := self._context.variables.get(id(term)):
            if variable.values:
                return all(value.is_integer() for value in variable.values)
            if not variable.step or not variable.step.is_integer():
                return False
            return variable.lower.is_infinite or self._is_whole(variable.lower)
        if isinstance(term, ArrayNode):
            raise WriteOutError
        if term.name not in _WHOLE_IF_OPERANDS_ARE:
            return term.name in _WHOLE_ALWAYS
        operands = term.args[1] if term.name == "lookup" else term.args[term.name == "select" :]
        return all(map(self._is_whole, operands))

    def _reach(self, term: Expr) -> tuple[float, float] | None:
        """Return the least and greatest value of a term that plainly rises or falls with one variable."""
        if variable := self._context.variables.get(id(term)):
            low, high = self._constant(variable.lower) or 0.0, self._constant(variable.upper) or 0.0
            is_on_grid = variable.step >= 1 and math.isfinite(high - low)
            return low, high - (high - low) % variable.step if is_on_grid else high
        if term.name not in _MONOTONE:
            return None
        values = [self._constant(arg) for arg in term.args]
        if values.count(None) != 1 or (term.name == "divide" and values[1] is None):
            return None
        inner = self._reach(term.args[values.index(None)])
        ends = [term.fold([end if value is None else value for value in values]) for end in inner or ()]
        return (min(ends), max(ends)) if ends and not any(map(math.isnan, ends)) else None


def _extent(table: Table) -> str:
    if not table:
        return "it has no entries"
    first, last = min(map(float, table)), max(map(float, table))
    gaps = "" if last - first + 1 == len(table) else ", with gaps"
    return f"this index runs over {show(first)}..{show(last)}{gaps}"
