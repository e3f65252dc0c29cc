"""A model as mathematics, one formula for each statement as it was written."""

from collections.abc import Container, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

from hbbo_dsl.elaborate.comparisons import split_comparison
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.loading.source import Source
from hbbo_dsl.model.overrides import param_of
from hbbo_dsl.report import mathml
from hbbo_dsl.report.mathml import fenced, joined, listed, row, sign, token
from hbbo_dsl.report.model_trees import statements_of
from hbbo_dsl.report.notation import SIGNS, Notation, TooLongError, is_datum
from hbbo_dsl.report.text import family
from hbbo_dsl.syntax import source as syntax
from hbbo_dsl.syntax.decode import decode
from hbbo_dsl.syntax.parser import parse
from hbbo_dsl.syntax.tree import Tree

MOST_BYTES = 1_000_000  # of a text, which is parsed again
MOST_OPERATIONS = 50_000  # in a model with no text, which is read again
MOST_FORMULAS = 100  # in each role
MOST_IN_FAMILY = 5  # such as a .nl model's link[1], link[2], ...; a larger one is shown by its ends

ROLES = {"constraint": "subject to", "variable": "over", "let": "where", "param": "given"}
_CLAUSE_WORDS = {"step": "in steps of", "start": "starting at"}


class Formula(NamedTuple):
    role: str  # such as "subject to"
    name: str = ""
    mathml: str = ""
    omission: str = ""  # says what is missing where there is no MathML


def formulas(problem: LoadedProblem, swept: Iterable[str] = ()) -> Iterator[Formula]:
    """Yield none if the model is too large.

    A param is left to the table of their values if it is a plain number, or if the file's value was replaced.
    """
    replaced = {param_of(name).partition(".")[0] for name in (*problem._overrides, *swept)}
    statements = [each for each in _statements(problem) if each.kind != "param" or _is_shown(each, replaced)]
    functions = {each.parts[0].text: each.end for each in statements if each.part("arguments")}
    for kind in ("objective", *ROLES):
        members = [each for each in statements if each.kind == kind]
        for item in _solved_for(problem, members) if kind == "objective" else _selection(members):
            if isinstance(item, int):
                yield Formula(ROLES[kind], omission=f"{item:,} more")
            else:
                yield _formula(item, {name for name, end in functions.items() if end <= item.start})


def _statements(problem: LoadedProblem) -> Iterator[Tree]:
    """Each constraint has its label."""
    source = problem._source
    if not isinstance(source, Source) or source.is_nl:
        yield from statements_of(problem.model) if len(problem._flat.program.code) <= MOST_OPERATIONS else ()
    elif len(source.content) <= MOST_BYTES:
        text = syntax.Source(decode(source.content, source.name), source.name)
        for statement in parse(text):
            if statement.kind == "constraint" and not statement.part("LABEL"):
                statement.parts = [Tree("LABEL", 0, 0, f"line {text.line_of(statement)}"), *statement.parts]
            yield statement


def _solved_for(problem: LoadedProblem, objectives: list[Tree]) -> list[Tree]:
    """All of them, unless one was chosen."""
    chosen = problem._source.objective if isinstance(problem._source, Source) else ""
    return [
        each for each in objectives if not chosen or ((label := each.part("LABEL")) and label.text == chosen)
    ]


def _is_shown(param: Tree, replaced: Container[str]) -> bool:
    return param.parts[0].text not in replaced and not (len(param.parts) == 2 and is_datum(param.parts[1]))


def _selection(statements: Iterable[Tree]) -> Iterator[Tree | int]:
    """The statements worth showing, with a count in the place of those that are not."""
    families = [list(members) for _, members in groupby(statements, lambda each: family(each.parts[0].text))]
    for members in families[:MOST_FORMULAS]:
        if len(members) <= MOST_IN_FAMILY:
            yield from members
        else:
            yield from (members[0], members[1], len(members) - 3, members[-1])
    if rest := sum(map(len, families[MOST_FORMULAS:])):
        yield rest


def _formula(statement: Tree, own_functions: Container[str]) -> Formula:
    role = ROLES.get(statement.kind, statement.parts[0].kind)
    label, unit = statement.part("LABEL"), statement.part("UNIT")
    name = ((label.text if label else "") + (f" [{unit.text[1:-1]}]" if unit else "")).strip()
    notation, indices = Notation(own_functions), statement.part("indices")
    try:
        parts = [_body(statement, notation)]
        if indices and indices.part("loop"):
            parts.append(row(mathml.prefix("for all", "0.4em"), notation.loops(_named_loops(indices))))
        return Formula(role, name, mathml.as_html(*parts))
    except (TooLongError, RecursionError):
        return Formula(role, name, omission="too long to show")


def _body(statement: Tree, notation: Notation) -> Element:
    last = statement.parts[-1]
    if statement.kind == "variable":
        return _variable(statement, notation)
    if statement.kind in ("let", "param"):
        return row(_declared(statement, notation), sign("="), notation.right_side(last))
    return notation.element(_as_constraint(last) if statement.kind == "constraint" else last)


def _as_constraint(tree: Tree) -> Tree:
    """Its comparisons bind more loosely than those of an expression."""
    tree = tree.ungrouped()
    if tree.kind == "implication":
        return Tree(tree.kind, 0, 0, parts=[_as_constraint(tree.parts[0]), tree.parts[1]])
    if tree.kind in ("disjunction", "conjunction"):
        return Tree(tree.kind, 0, 0, parts=list(map(_as_constraint, tree.parts)))
    return Tree("comparison", 0, 0, parts=split_comparison(tree))


def _named_loops(indices: Tree) -> list[Tree]:
    return [clause for clause in indices.parts if clause.kind in ("loop", "filter")]


def _declared(statement: Tree, notation: Notation) -> Element:
    """Its name, with its arguments or its indices. An index with no name is shown by its values."""
    name = mathml.name(statement.parts[0].text)
    if arguments := statement.part("arguments"):
        return row(name, fenced("()", *listed(map(notation.element, arguments.parts))))
    if indices := statement.part("indices"):
        places = (each.parts[0] if each.kind == "loop" else each for each in indices.parts)
        return mathml.subscripted(name, *(notation.element(each) for each in places if each.kind != "filter"))
    return name


def _variable(statement: Tree, notation: Notation) -> Element:
    name = _declared(statement, notation)
    limits, remarks = [], []
    for clause in statement.parts[2 if statement.part("indices") else 1 :]:
        if clause.kind == "in":
            domain = joined(sign("\N{UNION}"), (_domain(part, notation) for part in clause.parts))
            limits.append(row(name, sign("∈"), *domain))
        elif clause.kind in SIGNS:
            limits.append(row(name, sign(SIGNS[clause.kind]), notation.right_side(clause.parts[0])))
        elif clause.kind == "binary":
            limits.append(row(name, sign("∈"), fenced("{}", *listed(token("mn", bit) for bit in "01"))))
        elif clause.kind == "integer":
            remarks.append(token("mtext", "integer"))
        else:
            remarks.append(
                row(mathml.prefix(_CLAUSE_WORDS[clause.kind], "0.3em"), *notation.items(clause.parts))
            )
    free = row(name, sign("∈"), mathml.upright("\N{DOUBLE-STRUCK CAPITAL R}"))
    return row(*listed([*(limits or [free]), *remarks], "0.6em"))


def _domain(tree: Tree, notation: Notation) -> Element:
    """A pair of bounds is an interval, and never a column."""
    if tree.kind == "quantity":
        return row(_domain(tree.parts[0], notation), mathml.unit(tree.parts[1].text[1:-1]))
    return fenced("[]", *notation.items(tree.parts)) if tree.kind == "list" else notation.element(tree)
