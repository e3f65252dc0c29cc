"""The values from outside that replace a param's: arrays, labels, and text in the language."""

import unicodedata
from collections.abc import Callable

from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.tables import Value, from_list, is_list
from hbbo_dsl.elaborate.units import Unit
from hbbo_dsl.model.overrides import Array, param_array
from hbbo_dsl.syntax.decode import decode
from hbbo_dsl.syntax.lines import too_deep
from hbbo_dsl.syntax.parser import parse
from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tree import TextError, Tree


def given_numbers(name: str, given: object, unit: Unit) -> Array | None:
    """A bare number is in the param's own unit, and text may name another."""

    def number(value: Value, tree: Tree, context: Context) -> object:
        term, quantities = context.number(value, tree), context.quantities
        if not quantities.own_unit(term).text:
            return term
        return quantities.stated(term, unit, tree, "this value")

    return param_array(_constant(name, given, number) if isinstance(given, str) else given)


def given_labels(name: str, given: object, is_list: bool) -> Value | None:
    """One label needs no quotes."""
    if isinstance(given, str) and (is_list or given.startswith('"')):
        given = _constant(name, given, lambda value, _tree, _context: value)
    items = list(given) if is_list and isinstance(given, list | tuple) else [None if is_list else given]
    labels = [unicodedata.normalize("NFC", item) for item in items if isinstance(item, str)]
    return None if not labels or len(labels) < len(items) else from_list(labels) if is_list else labels[0]


def _constant(name: str, text: str, leaf: Callable[[Value, Tree, Context], object]) -> object:
    """Return nested lists, or None if the text is more than a formula."""
    source = Source(decode(text, file := f"<value of {name}>"), file)
    statements = list(parse(source))
    source.raise_errors()
    if [statement.kind for statement in statements] != ["constraint"] or len(statements[0].parts) > 1:
        return None
    context, tree = Context(source), statements[0].parts[0]

    def as_lists(value: Value) -> object:
        return list(map(as_lists, value.values())) if is_list(value) else leaf(value, tree, context)

    try:
        if tree.kind == "implication":
            return None
        value = context.run(Expressions(context).resolve(tree, {}))
        context.entries(value, tree)
        return as_lists(value)
    except TextError as error:
        source.report(error)
    except RecursionError:
        source.report(too_deep(tree))
    raise source.failure()
