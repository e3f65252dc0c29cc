"""A Model as mathematics: SymPy prints LaTeX, which becomes the MathML that browsers draw by themselves."""

import html
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, starmap
from typing import Any, NamedTuple, TypeAlias, TypeVar
from xml.etree.ElementTree import Element, tostring

import sympy as sp
from latex2mathml.converter import convert_to_element
from sympy import Expr

from hbbo_dsl.model.model import Model, ModelChoice, ModelConstraint
from hbbo_dsl.model.nodes import FUNCTIONS, Add, Lookup, Negate, Node
from hbbo_dsl.model.printing import ModelPrinter, latex_name
from hbbo_dsl.report.text import family

T = TypeVar("T")

MOST_FORMULAS = 60  # of each kind
MOST_IN_FAMILY = 5  # such as link[1], link[2], ...; a larger one is shown by its ends
MOST_OPERANDS = 16  # and so is a longer sum, product or list
MOST_SYMBOLS = 600  # in one formula
LONGEST_GROUP = 70  # in MathML elements; brackets around more than this may hold a line break
DOTS = sp.Dummy("dots")
ROOTS = {math.sqrt(n): FUNCTIONS["sqrt"].unevaluated(sp.Integer(n)) for n in (2, 3, 5, 6, 7, 8, 10, 12)}
BREAKS = frozenset("+\N{MINUS SIGN}=\N{LESS-THAN OR EQUAL TO}\N{GREATER-THAN OR EQUAL TO}")


class Formula(NamedTuple):
    role: str  # such as "subject to"
    name: str = ""
    mathml: str = ""
    omission: str = ""  # says what is missing where there is no MathML


class _Definition(NamedTuple):
    """An expression to write out, though it has a name."""

    value: Expr


Part: TypeAlias = Expr | _Definition | str  # a string is LaTeX already


def formulas(model: Model) -> Iterator[Formula]:
    """The objective, the constraints and the definitions."""
    printer = _AbridgingPrinter(model)
    if model.objective is not None:
        yield printer.formula(model.sense, model.objective_name or "", [model.objective])
    yield from _selection("subject to", [(row.name, row) for row in model.constraints], printer.constraint)
    yield from _selection("where", model.definitions.items(), printer.definition)


def _selection(
    role: str, named: Iterable[tuple[str, T]], typeset: Callable[[str, T], Formula]
) -> Iterator[Formula]:
    """The formulas worth showing, with a note in the place of those that are not."""
    families = [list(members) for _, members in groupby(named, lambda pair: family(pair[0]))]
    for members in families[:MOST_FORMULAS]:
        if len(members) <= MOST_IN_FAMILY:
            yield from starmap(typeset, members)
        else:
            yield from starmap(typeset, members[:2])
            yield Formula(role, omission=f"{len(members) - 3:,} more")
            yield typeset(*members[-1])
    if rest := sum(map(len, families[MOST_FORMULAS:])):
        yield Formula(role, omission=f"{rest:,} more")


class _TooLongError(Exception):
    """Shared parts can make a small model's formula astronomically long when written out."""


class _AbridgingPrinter(ModelPrinter):
    def __init__(self, model: Model) -> None:
        super().__init__(model.definitions)
        self._tables = {param.entries: param.name for param in model.params}
        self._choices = {choice.constraint: choice for choice in model.choices}
        self._symbols_left = 0

    def formula(self, role: str, name: str, parts: Iterable[Part]) -> Formula:
        self._symbols_left = MOST_SYMBOLS
        try:
            return Formula(role, name, _as_mathml(" ".join(map(self._latex, parts))))
        except (_TooLongError, RecursionError):
            return Formula(role, name, omission="too long to show")

    def constraint(self, name: str, constraint: ModelConstraint) -> Formula:
        choice = self._choices.get(name)
        return self.formula(
            "subject to", name, self._either(choice) if choice else self._relation(constraint)
        )

    def definition(self, name: str, value: Expr) -> Formula:
        return self.formula("where", "", [latex_name(name), "=", _Definition(value)])

    def _either(self, choice: ModelChoice) -> Iterator[Part]:
        for place, side in enumerate(choice.sides if choice.condition is None else choice.sides[:-1]):
            for k, comparison in enumerate(side.comparisons):
                if k or place:
                    yield r"\ \mathrm{and}\ " if k else r"\quad\mathrm{or}\quad"
                yield from self._relation(comparison)
        if choice.condition is not None:
            yield from (r"\quad\mathrm{if}\quad", choice.condition)

    def _relation(self, constraint: ModelConstraint) -> list[Part]:
        body, lower, upper = constraint.body, constraint.lower, constraint.upper
        if lower != upper and lower != -sp.oo and upper != sp.oo:
            return [lower, r"\leq", body, r"\leq", upper]
        sign, end = (
            ("=", upper) if lower == upper else (r"\leq", upper) if lower == -sp.oo else (r"\geq", lower)
        )
        if end == 0 and body.func is Add and body.args[-1].func is Negate and id(body) not in self.names:
            *terms, negated = body.args  # the Model keeps `a <= b` as `a - b <= 0`
            body, end = terms[0] if len(terms) == 1 else Add.unevaluated(*terms), negated.args[0]
        return [body, sign, end]

    def _latex(self, part: Part) -> str:
        if isinstance(part, str):
            return part
        if isinstance(part, _Definition):
            return self._lookup(part.value) or self.doprint(_abridged(part.value))
        return self.doprint(_abridged(part)) if part.is_Float else self._print(part)

    def _print(self, expr: Expr, **settings: Any) -> str:
        self._symbols_left -= 1
        if self._symbols_left < 0:
            raise _TooLongError
        if id(expr) in self.names:
            return super()._print(expr, **settings)
        return (
            r"\cdots" if expr is DOTS else self._lookup(expr) or super()._print(_abridged(expr), **settings)
        )

    def _lookup(self, expr: Expr) -> str:
        """`area[section]`, if that is what the expression is."""
        if isinstance(expr, Lookup) and (name := self._tables.get(expr.args[1].args)):
            return rf"{latex_name(name)}\left[{self._print(expr.args[0])}\right]"
        return ""


def _abridged(expr: Expr) -> Expr:
    if isinstance(expr, Lookup) and len(entries := expr.args[1]) > 4:
        return Lookup.unevaluated(expr.args[0], sp.Tuple(entries[0], DOTS, entries[-1]))
    if not isinstance(expr, Node):
        return _readable(expr)
    operands = expr.args if len(expr.args) <= MOST_OPERANDS else (*expr.args[:3], DOTS, expr.args[-1])
    return expr.unevaluated(*map(_readable, operands))


def _readable(expr: Expr) -> Expr:
    """The reader has folded `sqrt(2)` and `4/3` into doubles, whose 17 digits would help nobody."""
    if not isinstance(expr, sp.Float):
        return expr
    return ROOTS.get(float(expr), sp.Float(float(f"{float(expr):.10g}"), 17))


def _as_mathml(latex: str) -> str:
    """One `math` element for each term, because browsers break lines only between elements."""
    root = convert_to_element(latex)
    for node in root.iter():
        node.text = node.text and html.unescape(node.text)  # the converter leaves entities in its tree
    terms = [Element("math", displaystyle="true")]
    for node in _breakable(root[0]):
        if node.text in BREAKS and len(terms[-1]) and terms[-1][-1].tag != "mo":
            terms.append(Element("math", displaystyle="true"))
            node.set("form", "infix")
        terms[-1].append(node)
    return "<wbr>".join(tostring(term, encoding="unicode") for term in terms)


def _breakable(row: Element) -> Iterator[Element]:
    for node in row:
        if node.tag == "mrow" and sum(1 for _ in node.iter()) > LONGEST_GROUP:
            for bracket in node.iterfind("mo[@fence]"):
                bracket.set("stretchy", "false")
            yield from _breakable(node)
        else:
            yield node
