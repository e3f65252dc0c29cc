"""Terms that know whether they are constant, and which params they have come to fix."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Integer

from hbbo_core.evaluate.operations import apply, apply_to_arrays
from hbbo_dsl.model.arrays import FOLDS, Join, Numbers, Take
from hbbo_dsl.model.builder import Builder, Term, symbol
from hbbo_dsl.model.nodes import FUNCTIONS, Add, Equal, Less, Multiply, Negate, Node, Power, Select
from hbbo_dsl.model.overrides import Array

Bounded = tuple[Term, Term, Term]  # lower end, body, upper end
Places = NDArray[np.intp]


class WriteOutError(Exception):
    """This cannot be done for all the entries of an array at once."""


class Terms(Builder):
    """A term is a float; or a formula of params alone, whose value is `known`; or it needs a variable.

    A param stays a run-time input until something needs its value to shape the model, and `settle`s it.

    An array has no `value`, so code that is meant for one number treats it as it would a variable.
    """

    def __init__(self) -> None:
        super().__init__()
        self.known: dict[int, float] = {}
        self.lengths: dict[int, int] = {}  # of the arrays
        self.known_arrays: dict[int, Array] = {}
        self.unread: dict[int, NDArray[np.bool_]] = {}  # for each entry of a long param
        self.structural: set[str] = set()
        self.requirements: dict[int, Expr] = {}
        self._settled: set[int] = set()
        self._params: dict[int, tuple[str, list[Expr]]] = {}  # by the id of each entry

    def new_param(self, name: str, entries: Iterable[tuple[str, float]]) -> list[Expr]:
        symbols: list[Expr] = []
        for entry_name, value in entries:
            symbols.append(entry := symbol(entry_name))
            self.known[id(entry)] = value
            self._params[id(entry)] = name, symbols
        return symbols

    def new_long_param(self, name: str, values: Array) -> Expr:
        array = self._array(symbol(name), len(values), values)
        self._params[id(array)], self.unread[id(array)] = (name, [array]), np.ones(len(values), bool)
        return array

    def apply(self, function: type[Node], *operands: Term) -> Term:
        return self.make(function, operands)[0]

    def make(self, function: type[Node], operands: Sequence[Term]) -> tuple[Term, float | None]:
        """Return `function(*operands)` and its `value`."""
        if self.lengths and not self.lengths.keys().isdisjoint(map(id, operands)):
            return self._make_array(function, operands), None
        values = []
        is_settled = True
        for operand in operands:
            if type(operand) is not float:
                key = id(operand)
                if key not in self.known:
                    return self.node(function, operands), None
                is_settled &= key in self._settled
                operand = self.known[key]
            values.append(operand)
        value = function.fold(values)
        if is_settled:
            return value, value
        node = self.node(function, operands)
        self.known[id(node)] = value
        return node, value

    def value(self, term: Term) -> float | None:
        """Return what a term is worth with today's params, or None if it needs a variable."""
        return term if type(term) is float else self.known.get(id(term))

    def is_settled(self, term: Term) -> bool:
        return type(term) is float or id(term) in self._settled

    def settle(self, term: Term) -> float | None:
        """As `value`, but the model now depends on it: another value will mean reading the text again."""
        if type(term) is float:
            return term
        value = self.known.get(id(term))
        if value is not None and id(term) not in self._settled:
            self._fix_params(term)
        return value

    def _fix_params(self, term: Expr) -> None:
        for node in walk([term], self._settled):
            if id(node) in self._params:
                name, entries = self._params[id(node)]
                self.structural.add(name)
                self._settled.update(map(id, entries))

    def assume(self, term: Term) -> float | None:
        """As `settle`, but the params stay inputs: the text is read again only if this value changes."""
        value = self.value(term)
        if value is not None:
            self.holds(Equal, term, value)
        return value

    def plain(self, term: Term) -> Term:
        """Return a float for a term that can never change, such as a number among a node's operands."""
        if isinstance(term, float) or (id(term) in self._settled and id(term) not in self.lengths):
            return self.value(term)
        return float(term) if term.is_Atom and not term.is_Symbol else term

    def twin(self, term: Term) -> Expr:
        """Return a product of this one factor, which costs nothing and has an id of its own."""
        node = Multiply.unevaluated(self.expression(term))
        self._made[id(node)] = node
        if (value := self.value(term)) is not None:
            self.known[id(node)] = value
        if id(term) in self.lengths:
            self._array(node, self.lengths[id(term)], self.known_arrays.get(id(term)))
        if self.is_settled(term):
            self._settled.add(id(node))
        return node

    def holds(self, function: type[Node], left: Term, right: Term) -> bool:
        """Test a comparison of constants, and have it tested again whenever a param changes."""
        condition, value = self.make(function, (left, right))
        if id(condition) in self.lengths:
            raise WriteOutError
        if type(condition) is not float:
            self.requirements[id(condition)] = condition
        return value == 1

    def has_room(self, lower: Term, upper: Term) -> bool:
        """Test that neither end rules out every finite number."""
        if type(lower) is float and type(upper) is float:
            return lower < math.inf and upper > -math.inf
        return self.holds(Less, lower, math.inf) and self.holds(Less, -math.inf, upper)

    def whole_bounds(self, lower: Term, upper: Term) -> tuple[Term, Term]:
        first = self.apply(Add, self.apply(FUNCTIONS["ceil"], lower), 0.0)  # adding 0 turns -0.0 into 0.0
        return first, self.apply(FUNCTIONS["floor"], upper)

    def bounded(self, left: Term, sign: str, right: Term) -> Bounded:
        """Arrange a constraint so that its end moves with `right`, as its multiplier's sign requires."""
        if self.value(right) is not None:
            body, end = left, right
        elif self.value(left) is not None:
            body, end = self.apply(Negate, right), self.apply(Add, 0.0, self.apply(Negate, left))
        else:
            body, end = self.apply(Add, left, self.apply(Negate, right)), 0.0
        return -math.inf if sign == "<=" else end, body, math.inf if sign == ">=" else end

    def numbers(self, values: NDArray[Any]) -> Expr:
        """Return an array that can never change."""
        key = values.dtype, values.tobytes()
        if key not in self._made:
            self._made[key] = self._array(Numbers.of(values), len(values), values)
            self._settled.add(id(self._made[key]))
        return self._made[key]

    def settle_array(self, term: Term) -> Array:
        """As `settle`, for an array or a number."""
        if (values := self._values(term)) is None:
            raise WriteOutError
        self._fix_params(self.expression(term))
        return np.atleast_1d(values)

    def take(self, array: Expr, places: int | Places) -> Term:
        if id(array) in self.unread:
            self.unread[id(array)][places] = False
        values = self.known_arrays.get(id(array))
        if isinstance(places, int):
            index = self._made.setdefault((Integer, places), Integer(places))
            return self._outcome(Take, [array, index], 0, None if values is None else values[places], array)
        if len(places) == self.lengths[id(array)] and (np.diff(places) == 1).all():
            return array
        operands = [array, self.numbers(places)]
        return self._outcome(Take, operands, len(places), None if values is None else values[places], array)

    def join(self, parts: Sequence[Term]) -> Term:
        values = [value for value in map(self._values, parts) if value is not None]
        if 0 < len(values) < len(parts):  # then no entry could be known
            raise WriteOutError
        length = sum(self.lengths.get(id(part), 1) for part in parts)
        return self._outcome(Join, parts, length, np.hstack(values) if values else None, *parts)

    def fold(self, step: type[Node], array: Expr) -> Term:
        values = self.known_arrays.get(id(array))
        value = None if values is None else _finite(FOLDS[step].over(values))
        return self._outcome(FOLDS[step], [array], 0, value, array)

    def _make_array(self, function: type[Node], operands: Sequence[Term]) -> Term:
        values = [value for value in map(self._values, operands) if value is not None]
        result = _finite(function.lower(_apply_to_any, values)) if len(values) == len(operands) else None
        if result is None and function in (Select, Power):
            decider = operands[function is Power]
            if id(decider) in self.lengths and self.is_settled(decider):
                raise WriteOutError  # each pass has its own side, or its own product
        length = max(self.lengths.get(id(operand), 0) for operand in operands)
        return self._outcome(function, operands, length, result, *operands)

    def _outcome(
        self, function: type[Node], operands: Sequence[Term], length: int, value: Any, *sources: Term
    ) -> Term:
        """A `length` of 0 means one number. The value is None if it needs a variable."""
        if value is not None and all(map(self.is_settled, sources)):
            return self.numbers(value) if length else float(value)
        node = self.node(function, operands)
        if length:
            return self._array(node, length, value)
        if value is not None:
            self.known[id(node)] = float(value)
        return node

    def _array(self, term: Expr, length: int, values: Array | None) -> Expr:
        self.lengths[id(term)] = length
        if values is not None:
            self.known_arrays[id(term)] = values
        return term

    def _values(self, term: Term) -> Array | float | None:
        return self.known_arrays[id(term)] if id(term) in self.known_arrays else self.value(term)


def _apply_to_any(code: int, *operands: Any) -> Any:
    return apply_to_arrays(code, *operands) if any(map(np.ndim, operands)) else apply(code, *operands)


def _finite(values: Any) -> Any:
    """Any other constant may be an error, or need a guard."""
    if not np.isfinite(values).all():
        raise WriteOutError
    return values


def walk(roots: Iterable[Expr], seen: set[int]) -> Iterator[Expr]:
    """Yield each part of the expressions whose id is not yet in `seen`, and put it there."""
    stack = list(roots)
    while stack:
        node = stack.pop()
        if id(node) not in seen:
            seen.add(id(node))
            stack += node.args
            yield node
