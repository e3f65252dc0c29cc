"""A Model as mathematics: SymPy prints LaTeX, which becomes the MathML that browsers draw by themselves."""

import html
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

import sympy as sp
from latex2mathml.converter import convert_to_element
from sympy import Expr

from hbbo_dsl.model import Model, ModelConstraint
from hbbo_dsl.model.nodes import Lookup, Node
from hbbo_dsl.model.printing import ModelPrinter, latex_name

MOST_FORMULAS = 40  # of each kind
MOST_OPERANDS = 24  # a longer sum, product or list is shown by its ends
MOST_SYMBOLS = 600  # in one formula
DOTS = sp.Dummy("dots")
BREAKS = frozenset("+\N{MINUS SIGN}=\N{LESS-THAN OR EQUAL TO}\N{GREATER-THAN OR EQUAL TO}")


class Formula(NamedTuple):
    role: str  # such as "subject to"
    name: str
    mathml: str  # empty if the formula is too long to read


def formulas(model: Model) -> Iterator[Formula]:
    """The objective, and the first constraints and definitions."""
    printer = _AbridgingPrinter(model.definitions)
    if model.objective is not None:
        yield Formula(model.sense, model.objective_name or "", printer.mathml(model.objective))
    for constraint in model.constraints[:MOST_FORMULAS]:
        yield Formula("subject to", constraint.name, printer.mathml(*_relation(constraint)))
    for name, value in islice(model.definitions.items(), MOST_FORMULAS):
        yield Formula("where", "", printer.mathml(latex_name(name), "=", _Definition(value)))


class _Definition(NamedTuple):
    """An expression to write out, though it has a name."""

    value: Expr


def _relation(constraint: ModelConstraint) -> tuple[Expr | str, ...]:
    body, lower, upper = constraint.body, constraint.lower, constraint.upper
    if lower == upper:
        return body, "=", upper
    if lower == -sp.oo:
        return body, r"\leq", upper
    return (body, r"\geq", lower) if upper == sp.oo else (lower, r"\leq", body, r"\leq", upper)


class _TooLongError(Exception):
    """Shared parts can make a small model's formula astronomically long when written out."""


class _AbridgingPrinter(ModelPrinter):
    def mathml(self, *parts: Expr | _Definition | str) -> str:
        """Strings are LaTeX already."""
        self._symbols_left = MOST_SYMBOLS
        try:
            return _as_mathml(" ".join(map(self._latex, parts)))
        except (_TooLongError, RecursionError):
            return ""

    def _latex(self, part: Expr | _Definition | str) -> str:
        if isinstance(part, _Definition):
            return self.doprint(_abridged(part.value))
        return part if isinstance(part, str) else self.doprint(part) if part.is_Float else self._print(part)

    def _print(self, expr: Expr, **settings: Any) -> str:
        self._symbols_left -= 1
        if self._symbols_left < 0:
            raise _TooLongError
        if expr is DOTS:
            return r"\cdots"
        return super()._print(expr if id(expr) in self.names else _abridged(expr), **settings)


def _abridged(expr: Expr) -> Expr:
    if isinstance(expr, Lookup) and len(entries := expr.args[1]) > 4:
        return Lookup.unevaluated(expr.args[0], sp.Tuple(entries[0], DOTS, entries[-1]))
    if isinstance(expr, Node) and len(expr.args) > MOST_OPERANDS:
        return expr.unevaluated(*expr.args[:3], DOTS, expr.args[-1])
    return expr


def _as_mathml(latex: str) -> str:
    """One `math` element for each term, because browsers break lines only between elements."""
    root = convert_to_element(latex)
    for node in root.iter():
        node.text = node.text and html.unescape(node.text)  # the converter leaves entities in its tree
    terms = [Element("math", displaystyle="true")]
    for node in root[0]:
        if node.text in BREAKS and len(terms[-1]) and terms[-1][-1].tag != "mo":
            terms.append(Element("math", displaystyle="true"))
            node.set("form", "infix")
        terms[-1].append(node)
    return "<wbr>".join(tostring(term, encoding="unicode") for term in terms)
