"""Statements to trees. Each is parsed alone, so that one fault does not hide the next."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import cast

from lark import Lark, UnexpectedToken
from lark import Tree as LarkTree

from hbbo_dsl.syntax.limits import MAX_NESTING
from hbbo_dsl.syntax.lines import DECLARERS, Statement, split_statements, too_deep
from hbbo_dsl.syntax.misreads import check_for_misreads
from hbbo_dsl.syntax.repairs import END, Mishap, explain
from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tree import TextError, Tree

# These mark out a rule but add nothing to its meaning, so trees leave them out.
_PUNCTUATION = frozenset((*"()[]{},:=.^", "..", "if", "else", "for", "in", "and", "or", "not", *DECLARERS))
_CHAINS = frozenset(("disjunction", "conjunction", "comparison", "sum", "product"))
_MAX_STACK = 20 * MAX_NESTING  # what one level of nesting can put on the parser's stack, and more


def parse(source: Source) -> Iterator[Tree]:
    """Yield each statement. One that is at fault is reported, and becomes `faulty`, with its first tokens."""
    try:
        for statement in split_statements(source):
            try:
                yield _parse_statement(statement, source)
            except TextError as error:
                source.report(error)
                first, last = statement.tokens[0], statement.tokens[-1]
                yield Tree("faulty", first.start, last.end, parts=statement.tokens[:2])
    except TextError as error:
        source.report(error)


def _parse_statement(statement: Statement, source: Source) -> Tree:
    # A stray character is the likelier cause of a fault in the layout, and the parser will stop at it.
    if statement.error and not any(token.kind == "STRAY" for token in statement.tokens):
        raise statement.error
    end = statement.tokens[-1].end
    tokens = [*statement.tokens, Tree(END, end, end)]
    state = _lark().parse_interactive().parser_state
    for place, token in enumerate(tokens):
        token.type = _terminal(token.kind)
        try:
            tree: Tree = state.feed_token(token, token.kind == END)  # type: ignore[arg-type]
        except UnexpectedToken as error:
            raise explain(Mishap(tokens, place, error.expected, source)) from None
        if len(state.state_stack) > _MAX_STACK:
            raise too_deep(token)
    check_for_misreads(tokens, source)
    return tree


def _branch(rule: str, children: list[Tree]) -> Tree | LarkTree[Tree]:
    rule = str(rule)  # Lark's own string type is slow to compare
    if rule[0] == "_":  # Lark splices such a rule into its parent
        return LarkTree(rule, children)  # type: ignore[arg-type]
    first = children[0]
    if rule == "attribute":  # its first word says what it is
        return Tree(first.kind, first.start, children[-1].end, parts=children[1::2])
    parts = [child for child in children if child.parts or child.kind not in _PUNCTUATION]
    if first.kind == rule and rule in _CHAINS:  # a long sum is one wide tree, not a deep one
        cast(list[Tree], first.parts).extend(parts[1:])
        first.end = children[-1].end
        return first
    return Tree(rule, first.start, children[-1].end, "", parts)


@cache
def _terminal(kind: str) -> str:
    """Return the grammar's name for a kind of token."""
    matches = (terminal for terminal in _lark().terminals if re.fullmatch(terminal.pattern.to_regexp(), kind))
    return next((terminal.name for terminal in matches), kind)


@cache
def _lark() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(
        grammar, parser="lalr", lexer="basic", start="statement", keep_all_tokens=True, tree_class=_branch
    )
