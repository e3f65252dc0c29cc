"""The values that `let` and `param` give a name."""

from collections.abc import Sequence

from hbbo_dsl.elaborate.context import Cell, Formula, Function, PendingEntryError, Unfinished
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.loops import Loops, Pass
from hbbo_dsl.elaborate.rolling import rolled_family
from hbbo_dsl.elaborate.tables import (
    Index,
    Key,
    Table,
    Value,
    describe_shape,
    entry_name,
    from_entries,
    row_of,
    shape_of,
)
from hbbo_dsl.syntax.misreads import count_help
from hbbo_dsl.syntax.tree import TextError, Tree


def define(statement: Tree, expressions: Expressions) -> Value | Function:
    name, *between, body = statement.parts
    if not between:
        return expressions.context.run(expressions.resolve(body, {}))
    if between[0].kind == "arguments":
        return _function(between[0].parts, body, expressions)
    loops = expressions.loops(between[0].parts, {})
    if is_listed(body, loops):
        return _listed(loops, expressions.resolve(body, {}), expressions)
    family = _Family(name.text, loops, statement, expressions)
    return rolled_family(loops, family.body, statement, expressions.context) or family.written_out()


def is_listed(body: Tree, loops: Loops) -> bool:
    """Whether an indexed definition gives all its entries at once."""
    return (body.parts[0] if body.kind == "quantity" else body).kind == "list" and not loops.are_used_in(body)


def _function(names: Sequence[Tree], body: Tree, expressions: Expressions) -> Function:
    scope: dict[str, Cell] = {}
    for name in names:
        if name.text in scope:
            raise TextError(name, f"the argument '{name.text}' is declared twice", "give each its own name")
        scope[name.text] = Cell()
    return Function(list(scope.values()), expressions.resolve(body, scope))


def _listed(loops: Loops, body: Formula, expressions: Expressions) -> Value:
    """`param w[0..2] = [4, 5, 6]`"""
    context = expressions.context
    keys = list(loops.keyed(loops.passes(body.tree), body.tree))
    entries = context.entries(context.run(body), body.tree)
    if shape_of(keys) != shape_of([key for key, _ in entries]):
        wanted, given = (describe_shape(shape_of(k)) for k in (keys, [key for key, _ in entries]))
        help = count_help(body.tree, context.source) or "make the two agree"
        raise TextError(body.tree, f"this is {given}, but the indices call for {wanted}", help)
    return from_entries(zip(keys, [term for _, term in entries], strict=True))


class _Family:
    """An indexed definition, whose entries may use each other in any order that has no cycle.

    An entry may be a list, which is how several quantities make one recurrence.
    """

    def __init__(self, name: str, loops: Loops, statement: Tree, expressions: Expressions) -> None:
        self._table: dict[Index, Value] = {}
        self._name, self._loops, self._where = name, loops, statement
        self._context = expressions.context
        own = Unfinished(self._table, loops.rank)
        self.body = expressions.resolve(statement.parts[-1], {name: own, **loops.scope})
        self._passes: dict[Key, Pass] = {}

    def written_out(self) -> Table:
        loops, statement = self._loops, self._where
        if statement.kind == "param":  # whose entries are each made into an input afterwards
            self._context.afford(loops.least_cost(self.body.cost + 1), statement)
        self._passes = loops.keyed(loops.passes(statement, self.body), statement)
        for key in self._passes:
            row_of(self._table, key)[key[-1]] = key  # until its value is known
        with loops.naming_the_pass():
            for key in self._passes:
                self._fill(key)
        return self._table

    def _fill(self, first: Key) -> None:
        stack, waiting = [first], {first}
        while stack:
            key = stack[-1]
            row = row_of(self._table, key)
            try:
                if type(row[key[-1]]) is tuple:
                    self._loops.enter(self._passes[key])
                    row[key[-1]] = self.body.run()
                stack.pop()
            except PendingEntryError as error:
                needed, where = error.args
                if needed in waiting:  # and not finished since, or it would not be pending
                    message = f"'{entry_name(self._name, needed)}' depends on itself"
                    help = "a recurrence needs a start, as in: 0 if i == 0 else s[i-1] + x[i]"
                    raise TextError(where, f"{message}, and would expand past any limit", help) from None
                self._context.pay(1 + self.body.cost, self._where)
                stack.append(needed)
                waiting.add(needed)
