"""Makes nodes quickly, shares equal ones, and folds constants in doubles."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import sympy as sp
from sympy import Expr

from hbbo_dsl.model.nodes import Node, number

Term: TypeAlias = float | Expr  # a constant stays a Python float until it becomes an operand


class Builder:
    """Equal terms from one Builder are the same object, so they are told apart by `id`, never by `==`."""

    def __init__(self) -> None:
        self._made: dict[object, Expr] = {}

    def apply(self, function: type[Node], *operands: Term) -> Term:
        """Return `function(*operands)`: a float if they all are, and then perhaps a NaN."""
        for operand in operands:
            if type(operand) is not float:
                return self.node(function, operands)
        return function.fold(operands)

    def table(self, entries: Sequence[Term]) -> Expr:
        args = [self.expression(entry) for entry in entries]
        key = (sp.Tuple, *map(id, args))
        if key not in self._made:
            self._made[key] = sp.Tuple(*args, sympify=False)
        return self._made[key]

    def expression(self, term: Term) -> Expr:
        if type(term) is not float:
            return term
        key = term if term else ("zero", math.copysign(1, term))
        made = self._made.get(key)
        if made is None:
            made = self._made[key] = number(term)
        return made

    def node(self, function: type[Node], operands: Sequence[Term]) -> Expr:
        args = list(operands)
        for place, term in enumerate(operands):
            if type(term) is float:
                args[place] = self.expression(term)
        key = (function, *map(id, args))
        made = self._made.get(key)
        if made is None:
            made = self._made[key] = function.unevaluated(*args)
        return made


def symbol(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


# An equality within an either-or constraint is `weight*|h| + offset <= 0`. Tolerances decide their values.
EQUALITY_WEIGHT, EQUALITY_OFFSET = symbol("equality weight"), symbol("equality offset")
