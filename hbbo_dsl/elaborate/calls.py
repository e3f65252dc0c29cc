"""`f(a, b)`, where f is a function of the language or one made with `let`."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from hbbo_dsl.elaborate import data, library
from hbbo_dsl.elaborate.array_tables import ArrayTable
from hbbo_dsl.elaborate.context import Cell, Context, Formula, Function, Rehearsal, Scope, most_of
from hbbo_dsl.elaborate.names import BUILT_IN, YIELDING, look_up, unknown
from hbbo_dsl.elaborate.tables import DataTable, Table, Value, is_list, show
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.nodes import FUNCTIONS, Add, Less, Multiply
from hbbo_dsl.syntax.diagnostics import did_you_mean
from hbbo_dsl.syntax.misreads import count_help
from hbbo_dsl.syntax.tree import TextError, Tree

if TYPE_CHECKING:
    from hbbo_dsl.elaborate.expressions import Expressions

_REDUCTIONS = {"sum": Add, "prod": Multiply, "min": FUNCTIONS["min"], "max": FUNCTIONS["max"]}
_IF_EMPTY = {"sum": 0.0, "prod": 1.0}
_WITH_TWO_ARGUMENTS = {
    "log": "for another base, write log(x)/log(base)",
    "round": "for two decimals, write round(100*x)/100",
    "atan": "for the angle of a point, write atan2(y, x)",
    "sum": "write a + b, or sum(x[i] for i in 1..n)",
    "prod": "write a*b, or prod(x[i] for i in 1..n)",
}
_ELSEWHERE = {
    "pow": "write a^b",
    "power": "write a^b",
    **{f"{name}d": f"angles are in radians: write {name}(x*pi/180)" for name in ("sin", "cos", "tan")},
    "cot": "write 1/tan(x)",
    "sec": "write 1/cos(x)",
    "csc": "write 1/sin(x)",
    "lg": "write log10(x) or log2(x)",
    "mean": "write sum(x)/len(x)",
    "norm": "write sqrt(sum(v^2 for v in x))",
    "range": "a range is written 1..n, and includes both ends",
    "inv": "write solve(K, F) for the inverse of K times F",
    "dot": "write a @ b",
    "Log": "write ln(x) or log10(x)",
    "LOG": "write ln(x) or log10(x)",  # a spreadsheet's LOG has base 10
}


def resolve_call(tree: Tree, scope: Scope, expressions: Expressions) -> Formula:
    name, *arguments = tree.parts
    context = expressions.context
    is_declared = name.text in scope or name.text in context.names
    meaning = look_up(name, scope, context) if is_declared else None
    if isinstance(meaning, Function):
        _check_count(tree, len(meaning.arguments), context)
        return _own_function(meaning, [expressions.resolve(part, scope) for part in arguments], tree, context)
    if meaning is not None and (name.text not in BUILT_IN - YIELDING or is_list(meaning.value)):
        raise _not_a_function(tree, meaning, context)
    word = name.text.lower()
    if word not in BUILT_IN or name.text in _ELSEWHERE or (word != name.text and word in context.names):
        raise _unknown_function(name, scope, context)
    if word == "table":
        raise TextError(tree, "a table must be the whole of a param", data.FORM)
    if word in library.LIBRARY:
        return library.resolve(word, tree, scope, expressions)
    if word == "len":
        _check_count(tree, 1, context)
        return _length(expressions.resolve(arguments[0], scope), tree, context)
    if word in _REDUCTIONS and (len(arguments) < 2 or word in _IF_EMPTY):
        _check_count(tree, 1, context)
        return _reduction(word, expressions.resolve(arguments[0], scope), tree, context)
    function = FUNCTIONS[word]
    _check_count(tree, function.arity or max(len(arguments), 2), context)
    operands = [expressions.scalar(part, scope) for part in arguments]
    return context.operation(
        function, [_probability(operands[0], context)] if word == "norminv" else operands, tree
    )


def _probability(argument: Formula, context: Context) -> Formula:
    def run() -> Term:
        p, terms = argument.run(), context.terms
        if (value := terms.value(p)) is not None and not (
            terms.holds(Less, 0.0, p) and terms.holds(Less, p, 1.0)
        ):
            message = f"'norminv' needs a probability strictly between 0 and 1, not {show(value)}"
            raise TextError(argument.tree, message, "for 95%, write 0.95")
        return p

    return argument._replace(run=run)


def _check_count(tree: Tree, wanted: int, context: Context) -> None:
    name, *arguments = tree.parts
    if len(arguments) != wanted:
        help = count_help(tree, context.source) or _WITH_TWO_ARGUMENTS.get(name.text, "")
        message = f"'{name.text}' takes {wanted} argument{'s' * (wanted != 1)}, not {len(arguments)}"
        raise TextError(tree, message, help or f"write {name.text}({', '.join('abcdefghijklmnop'[:wanted])})")


def _own_function(function: Function, arguments: list[Formula], tree: Tree, context: Context) -> Formula:
    def rehearse() -> None:
        function.enter([argument.run() for argument in arguments])
        context.rehearse(function.body.rehearsals)

    def run() -> Value:
        return function.call([argument.run() for argument in arguments], tree)

    formula = Formula.of(run, 1 + function.body.cost, tree, *arguments)
    if function.body.rehearsals and all(argument.is_quick for argument in arguments):
        return formula._replace(rehearsals=[Rehearsal(rehearse, most_of(function.body.rehearsals))])
    return formula


def _list_of(items: Value, tree: Tree, context: Context) -> Table:
    if not is_list(items):
        context.number(items, tree.parts[1])
        name = tree.parts[0].text
        message = f"'{name}' needs a list, but '{context.source.quote(tree.parts[1])}' is one number"
        raise TextError(tree, message, "" if name == "len" else f"write {name}(x[i] for i in 1..n)")
    return items


def _length(argument: Formula, tree: Tree, context: Context) -> Formula:
    def run() -> Value:
        if isinstance(items := argument.run(), DataTable):
            return float(len(items.indices))
        items = _list_of(items, tree, context)
        context.measured.add(id(items))
        return float(len(items))

    return Formula.of(run, 1, tree, argument)


def _reduction(word: str, argument: Formula, tree: Tree, context: Context) -> Formula:
    def run() -> Term:
        table = _list_of(argument.run(), tree, context)
        if argument.tree.kind != "generator":  # whose passes are paid for already
            context.pay(len(table), tree)
        if isinstance(table, ArrayTable) and len(table.axes) == 1:
            with suppress(WriteOutError, TextError):
                return context.fold(_REDUCTIONS[word], table.whole(), tree)
        items = list(table.values())
        if any(is_list(item) for item in items):
            help = f"write {word}(m[i, j] for i in 1..n, j in 1..k)"
            raise TextError(argument.tree, f"'{word}' needs numbers, but these are lists", help)
        if items:
            place = argument.tree.parts[0] if argument.tree.kind == "generator" else argument.tree
            return context.combine(_REDUCTIONS[word], [context.number(item, place) for item in items], tree)
        if word not in _IF_EMPTY:
            raise TextError(tree, f"'{word}' of no values is undefined", "check the range and its 'if'")
        return _IF_EMPTY[word]

    return Formula.of(run, 0, tree, argument)


def _not_a_function(tree: Tree, cell: Cell, context: Context) -> TextError:
    name = tree.parts[0]
    inside = context.source.quote(Tree("span", name.end, tree.end))[1:-1]
    if is_list(cell.value):
        message = f"'{name.text}' is a list, not a function"
        return TextError(tree, message, f"an index goes in square brackets: {name.text}[{inside}]")
    return TextError(tree, f"'{name.text}' is not a function", f"to multiply, write {name.text}*({inside})")


def _unknown_function(name: Tree, scope: Scope, context: Context) -> TextError:
    if name.text in context.declarations:
        return unknown(name, scope, context)
    own = [word for word, meaning in context.names.items() if isinstance(meaning, Function)]
    help = _ELSEWHERE.get(name.text) or did_you_mean(name.text.replace("arc", "a"), [*BUILT_IN, *own])
    message = f"unknown function '{context.source.quote(name)}'"
    return TextError(name, message, help or "define it above: let f(x) = ...")
