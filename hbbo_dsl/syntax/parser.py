"""Statements to trees. Each is parsed alone, so that one fault does not hide the next."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

from lark import Lark, UnexpectedToken
from lark import Tree as LarkTree

from hbbo_dsl.syntax.commas import check_commas
from hbbo_dsl.syntax.limits import MAX_NESTING
from hbbo_dsl.syntax.lines import DECLARERS, Statement, split_statements, too_deep
from hbbo_dsl.syntax.repairs import END, Mishap, explain
from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tree import TextError, Tree

# These mark out a rule but add nothing to its meaning, so trees leave them out.
_PUNCTUATION = frozenset(
    (*"()[]{},:=.^", "..", "if", "else", "for", "in", "and", "or", "not", "step", "start", *DECLARERS)
)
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
    if statement.error:
        raise statement.error
    lark, terminals = _parser()
    end = statement.tokens[-1].end
    tokens = [*statement.tokens, Tree(END, end, end)]
    parser = lark.parse_interactive()
    stack = parser.parser_state.state_stack
    for place, token in enumerate(tokens):
        token.type = terminals.get(token.kind, token.kind)
        try:
            tree: Tree = parser.feed_token(token)  # type: ignore[arg-type]
        except UnexpectedToken as error:
            kinds = {name: kind for kind, name in terminals.items()}
            expected = {kinds.get(name, name) for name in error.expected}
            raise explain(Mishap(tokens, place, expected, source)) from None
        if len(stack) > _MAX_STACK:
            raise too_deep(token)
    check_commas(tokens, source)
    return tree


def _branch(rule: str, children: list[Tree]) -> Tree | LarkTree[Tree]:
    if rule[0] == "_":  # Lark splices such a rule into its parent
        return LarkTree(rule, children)  # type: ignore[arg-type]
    parts = [child for child in children if child.kind not in _PUNCTUATION]
    return Tree(str(rule), children[0].start, children[-1].end, "", parts)


@cache
def _parser() -> tuple[Lark, dict[str, str]]:
    """Return the parser, and its name for each kind of token that the grammar spells out."""
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    lark = Lark(
        grammar, parser="lalr", lexer="basic", start="statement", keep_all_tokens=True, tree_class=_branch
    )
    return lark, {terminal.pattern.value: terminal.name for terminal in lark.terminals}
