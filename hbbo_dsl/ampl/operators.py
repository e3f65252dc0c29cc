"""The one table of `.nl` operators, each spelt in the Model's nodes with the meaning that AMPL gives it."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from hbbo_dsl.model.builder import Builder, Term
from hbbo_dsl.model.nodes import (
    FUNCTIONS,
    Add,
    And,
    Divide,
    Equal,
    Less,
    LessEqual,
    Multiply,
    Negate,
    Node,
    NotEqual,
    Or,
    Power,
    Select,
)

Rule = Callable[..., Term]  # takes the Builder, then the operands


class Operator(NamedTuple):
    """Without an `arity`, a count follows the opcode, and there are `per_count` operands for each."""

    arity: int | None
    rule: Rule
    per_count: int = 1


class UnsupportedError(Exception):
    """Names what has no counterpart in the Model."""


def _node(function: type[Node]) -> Rule:
    return lambda b, *operands: b.apply(function, *operands)


def _swapped(function: type[Node]) -> Rule:
    return lambda b, left, right: b.apply(function, right, left)


def _chain(function: type[Node]) -> Rule:
    return lambda b, *operands: reduce(lambda left, right: b.apply(function, left, right), operands)


def _list(function: type[Node]) -> Rule:
    return lambda b, *operands: b.apply(function, *operands) if len(operands) > 1 else operands[0]


_sum = _list(Add)
_abs, _ceil, _floor, _max, _mod = (_node(FUNCTIONS[name]) for name in ("abs", "ceil", "floor", "max", "mod"))


def _difference(b: Builder, left: Term, right: Term) -> Term:
    return b.apply(Add, left, b.apply(Negate, right))


def _not(b: Builder, condition: Term) -> Term:
    return b.apply(Equal, condition, 0.0)


def _towards_zero(b: Builder, x: Term) -> Term:
    return b.apply(Select, b.apply(Less, x, 0.0), _ceil(b, x), _floor(b, x))


def _remainder(b: Builder, x: Term, y: Term) -> Term:
    """AMPL's `mod` takes the sign of x, where ours takes that of y."""
    return _with_sign_of(b, x, _mod(b, _abs(b, x), _abs(b, y)))


def _with_sign_of(b: Builder, x: Term, size: Term) -> Term:
    return b.apply(Select, b.apply(Less, x, 0.0), b.apply(Negate, size), size)


def _to_places(b: Builder, to_whole: Rule, x: Term, places: Term) -> Term:
    if not isinstance(places, float) or not abs(places) < 300:
        raise UnsupportedError("round or trunc to a variable or huge number of places")
    if int(places) == 0:
        return to_whole(b, x)
    scale = float(10 ** abs(int(places)))
    there, back = (Multiply, Divide) if places > 0 else (Divide, Multiply)
    return b.apply(back, to_whole(b, b.apply(there, x, scale)), scale)


def _round(b: Builder, x: Term, places: Term) -> Term:
    return _to_places(b, _node(FUNCTIONS["round"]), x, places)


def _truncate(b: Builder, x: Term, places: Term) -> Term:
    # 0.29 has two places already, although 0.29 * 100 is a little under 29.
    is_short = b.apply(Equal, _round(b, x, places), x)
    return b.apply(Select, is_short, x, _to_places(b, _towards_zero, x, places))


def _logistic(b: Builder, x: Term) -> Term:
    return b.apply(Divide, 1.0, b.apply(Add, 1.0, b.apply(FUNCTIONS["exp"], b.apply(Negate, x))))


def _signed_power(b: Builder, x: Term, y: Term) -> Term:
    return _with_sign_of(b, x, b.apply(Power, _abs(b, x), y))


def _number_of(b: Builder, value: Term, *others: Term) -> Term:
    return _sum(b, 0.0, *(b.apply(Equal, value, other) for other in others))


def _piecewise_linear(b: Builder, *operands: Term) -> Term:
    """Slopes alternate with breakpoints, and x comes last. The function is 0 at x = 0."""
    *pieces, x = operands
    slopes, breakpoints = pieces[::2], pieces[1::2]
    bends = [
        b.apply(Multiply, _difference(b, after, before), _difference(b, _max(b, x, at), _max(b, 0.0, at)))
        for before, after, at in zip(slopes, slopes[1:], breakpoints, strict=False)
    ]
    return _sum(b, b.apply(Multiply, slopes[0], x), *bends)


_UNARY_FUNCTIONS = {
    **{13: "floor", 14: "ceil", 15: "abs", 39: "sqrt", 42: "log10", 43: "log", 44: "exp"},
    **{41: "sin", 46: "cos", 38: "tan", 51: "asin", 53: "acos", 49: "atan"},
    **{40: "sinh", 45: "cosh", 37: "tanh", 50: "asinh", 52: "acosh", 47: "atanh"},
}

OPERATORS = {
    **{opcode: Operator(1, _node(FUNCTIONS[name])) for opcode, name in _UNARY_FUNCTIONS.items()},
    0: Operator(2, _node(Add)),
    1: Operator(2, _difference),
    2: Operator(2, _node(Multiply)),
    3: Operator(2, _node(Divide)),
    4: Operator(2, _remainder),
    5: Operator(2, _node(Power)),
    6: Operator(2, lambda b, x, y: _max(b, _difference(b, x, y), 0.0)),  # less
    11: Operator(None, _list(FUNCTIONS["min"])),
    12: Operator(None, _list(FUNCTIONS["max"])),
    16: Operator(1, _node(Negate)),
    20: Operator(2, _node(Or)),
    21: Operator(2, _node(And)),
    22: Operator(2, _node(Less)),
    23: Operator(2, _node(LessEqual)),
    24: Operator(2, _node(Equal)),
    28: Operator(2, _swapped(LessEqual)),
    29: Operator(2, _swapped(Less)),
    30: Operator(2, _node(NotEqual)),
    34: Operator(1, _not),
    35: Operator(3, _node(Select)),
    48: Operator(2, _node(FUNCTIONS["atan2"])),
    54: Operator(None, _sum),
    55: Operator(2, lambda b, x, y: _towards_zero(b, b.apply(Divide, x, y))),  # div
    57: Operator(2, _round),
    58: Operator(2, _truncate),
    59: Operator(None, _sum),  # count
    60: Operator(None, _number_of),
    62: Operator(2, _node(LessEqual)),  # atleast
    63: Operator(2, _swapped(LessEqual)),  # atmost
    64: Operator(None, _piecewise_linear, per_count=2),
    66: Operator(2, _node(Equal)),  # exactly
    67: Operator(2, _swapped(Less)),  # !atleast
    68: Operator(2, _node(Less)),  # !atmost
    69: Operator(2, _node(NotEqual)),  # !exactly
    70: Operator(None, _chain(And)),  # forall
    71: Operator(None, _chain(Or)),  # exists
    72: Operator(3, _node(Select)),  # ==> else
    73: Operator(2, lambda b, p, q: b.apply(Equal, _not(b, p), _not(b, q))),  # <==>
    76: Operator(2, _node(Power)),  # with a constant exponent
    77: Operator(1, lambda b, x: b.apply(Power, x, 2.0)),
    78: Operator(2, _node(Power)),  # with a constant base
    79: Operator(1, _logistic),
    80: Operator(2, _signed_power),
}

UNSUPPORTED_OPERATORS = {
    56: "precision",
    61: "numberof over strings",
    65: "if-then-else over strings",
    74: "alldiff",
    75: "!alldiff",
}
