"""The condition on which a formula is defined, as a formula that always is.

No operation can look at a NaN without giving one, and a proof must know where one arises. So the condition is
on the operands: `sqrt(x)/y` needs `0 <= x and (y != 0 or sqrt(x) != 0)`. Overflow is not foreseen.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

from sympy import Expr

from hbbo_dsl.elaborate.terms import Terms, WriteOutError
from hbbo_dsl.model.arrays import ArrayNode
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.model import ModelVariable
from hbbo_dsl.model.nodes import FUNCTIONS, And, Equal, Less, LessEqual, Node, NotEqual, Or, Select

_DEEPEST_SIGN = 6  # levels of a formula that are searched for its sign
_LOGARITHMS = ("log", "log10", "log2")
_LEAST_ARGUMENTS = {"acosh": 1.0, "log1p": -1.0}


class Definedness:
    """A guard is left out where the bounds or the params make it needless."""

    def __init__(self, terms: Terms, variables: dict[int, ModelVariable]) -> None:
        self._terms, self._variables = terms, variables
        # All by the id of a node.
        self._guards: dict[int, Term] = {}
        self._infinite: set[int] = set()  # those that may be
        self._signs: dict[tuple[int, type[Node]], bool] = {}

    def guard(self, root: Expr) -> Term:
        """Return 1.0 if it is defined everywhere. A loop does it, since a recurrence may be very deep."""
        stack, guards = [root], self._guards
        while stack:
            node = stack.pop()
            if id(node) in guards:
                continue
            if (value := self._value(node)) is not None:
                guards[id(node)] = float(not math.isnan(value))
                if math.isinf(value):
                    self._infinite.add(id(node))
            elif isinstance(node, ArrayNode):
                raise WriteOutError
            elif waiting := [operand for operand in node.args if id(operand) not in guards]:
                stack += [node, *waiting]
            else:
                self._visit(node)
        return guards[id(root)]

    def choose(self, condition: Term, then: Term, otherwise: Term) -> Term:
        if type(condition) is float:
            return then if condition else otherwise
        return then if then is otherwise else self._terms.apply(Select, condition, then, otherwise)

    def either(self, first: Term, second: Term) -> Term:
        if type(first) is float or type(second) is float:
            constant, other = (first, second) if type(first) is float else (second, first)
            return 1.0 if constant else other
        return self._terms.apply(Or, first, second)

    def _all(self, conditions: Iterable[Term]) -> Term:
        """Each matters only if those before it hold, so it may be undefined otherwise."""
        result: Term = 1.0
        for condition in {id(each): each for each in conditions if not _is_true(each)}.values():
            result = condition if _is_true(result) else self._terms.apply(And, result, condition)
        return result

    def _visit(self, node: Expr) -> None:
        name, guards = node.name if isinstance(node, Node) else "", [self._guards[id(a)] for a in node.args]
        infinite = [operand for operand in node.args if id(operand) in self._infinite]
        if name in ("select", "and", "or") and not all(map(_is_true, guards[1:])):
            branches = {"select": guards[1:], "and": [guards[1], 1.0], "or": [1.0, guards[1]]}[name]
            guards = [guards[0], self.choose(node.args[0], *branches)]
        self._guards[id(node)] = self._all([*guards, *self._needs(name, node.args, infinite)])
        if infinite or self._has_pole(name, node.args):
            self._infinite.add(id(node))

    def _needs(self, name: str, args: Sequence[Expr], infinite: Sequence[Expr]) -> Iterator[Term]:
        """What an operation needs of operands that are defined."""
        apply, least, most = self._terms.apply, FUNCTIONS["min"], FUNCTIONS["max"]

        def size(of: type[Node], operands: Sequence[Expr]) -> Term:
            sizes = [apply(FUNCTIONS["abs"], operand) for operand in operands]
            return apply(of, *sizes) if len(sizes) > 1 else sizes[0]

        if name in ("sqrt", *_LOGARITHMS):
            yield self._not_negative(args[0])
        elif name in ("asin", "acos", "atanh"):
            yield apply(LessEqual, size(most, args), 1.0)
        elif name in _LEAST_ARGUMENTS:
            yield apply(LessEqual, _LEAST_ARGUMENTS[name], args[0])
        elif name == "norminv":
            yield from (self._not_negative(args[0]), apply(LessEqual, args[0], 1.0))
        elif name == "logmean":
            yield from (apply(Less, 0.0, self._term(arg)) for arg in args if not self._is_above_0(arg, Less))
        elif name == "power":
            if not self._is(Equal, args[1], whole := self._whole(args[1])):
                yield self.either(self._not_negative(args[0]), apply(Equal, self._term(args[1]), whole))
        elif name == "divide":
            yield self.either(self._not_zero(args[1]), self._not_zero(args[0]))
            if len(infinite) == 2:
                yield apply(Less, size(least, args), math.inf)
        elif name in ("mod", "sin", "cos", "tan"):
            yield from map(self._not_zero, args[1:])
            if id(args[0]) in self._infinite:
                yield apply(Less, size(most, args[:1]), math.inf)
        elif name == "add" and len(infinite) > 1:
            highest, lowest = apply(most, *infinite), apply(least, *infinite)
            yield self.either(apply(Less, highest, math.inf), apply(Less, -math.inf, lowest))
        elif name == "multiply" and infinite:
            others = [arg for arg in args if len(infinite) > 1 or arg is not infinite[0]]
            is_finite = apply(Less, size(most, infinite), math.inf)
            yield self.either(self._all(map(self._not_zero, others)), is_finite)

    def _has_pole(self, name: str, args: Sequence[Expr]) -> bool:
        if name in ("divide", *_LOGARITHMS) or (name == "power" and not self._is_above_0(args[1], LessEqual)):
            return not _is_true(self._not_zero(args[name == "divide"]))
        return name in ("atanh", "log1p", "norminv")

    def _not_negative(self, node: Expr) -> Term:
        return (
            1.0 if self._is_above_0(node, LessEqual) else self._terms.apply(LessEqual, 0.0, self._term(node))
        )

    def _not_zero(self, node: Expr) -> Term:
        is_sure = self._is(NotEqual, node, 0.0) or self._is_above_0(node, Less)
        return 1.0 if is_sure else self._terms.apply(NotEqual, self._term(node), 0.0)

    def _is_above_0(self, node: Expr, by: type[Node], depth: int = _DEEPEST_SIGN) -> bool:
        """Whether `by(0, node)` plainly holds wherever the node is defined; `by` is Less or LessEqual."""
        if variable := self._variables.get(id(node)):
            node = variable.lower
        if self._value(node) is not None:
            return self._is(by, 0.0, node)
        if not (depth and isinstance(node, Node)) or (by is Less and id(node) in self._infinite):  # exp(-inf)
            return False
        if (id(node), by) not in self._signs:
            self._signs[id(node), by] = self._sign_follows(node, by, depth - 1)
        return self._signs[id(node), by]

    def _sign_follows(self, node: Node, by: type[Node], depth: int) -> bool:
        def are_above(by: type[Node], args: Sequence[Expr] = node.args) -> Iterator[bool]:
            return (self._is_above_0(arg, by, depth) for arg in args)

        if node.name == "add":
            return all(are_above(LessEqual)) and any(are_above(by))
        if node.name == "power":
            is_even = by is LessEqual and node.args[1].is_Integer and node.args[1] % 2 == 0
            return is_even or all(are_above(by, node.args[:1]))
        if node.name in ("sqrt", "abs", "hypot"):
            return by is LessEqual or all(are_above(by))
        if node.name in ("erfc", "normcdf"):  # which soon underflow
            return by is LessEqual
        return node.name in ("exp", "cosh", "logmean") or (node.name == "multiply" and all(are_above(by)))

    def _is(self, relation: type[Node], left: Term, right: Term) -> bool:
        """Whether it holds between constants. If so, it is tested again whenever a param changes."""
        left, right = self._term(left), self._term(right)
        values = self._terms.value(left), self._terms.value(right)
        if values[0] is None or values[1] is None or relation.fold((values[0], values[1])) != 1:
            return False
        return self._terms.holds(relation, left, right)

    def _whole(self, node: Expr) -> Term:
        return self._terms.apply(FUNCTIONS["floor"], self._term(node))

    def _value(self, node: Expr) -> float | None:
        return self._terms.value(self._term(node))

    @staticmethod
    def _term(node: Term) -> Term:
        """An operand that is a number becomes a float again, so that what is made of it folds."""
        return float(node) if not isinstance(node, float) and node.is_Atom and not node.is_Symbol else node


def _is_true(condition: Term) -> bool:
    return type(condition) is float and condition == 1
