"""The columns of a reformulation, and the linear forms that are made of them."""

import math
import sys
from collections.abc import Iterable
from typing import NamedTuple

from hbbo_core.evaluate.operations import OPERATIONS

ONE = -1  # stands for a column that is always 1
EPSILON = sys.float_info.epsilon / 2
MOST_ERROR = 6e-15  # well within what intervals and certificates allow every coefficient
SMALLEST, LARGEST = 1e-150, 1e150  # of a coefficient that is computed

NAMES = {operation.code: name for name, operation in OPERATIONS.items()}
COMPARISONS = ("LESS", "LESS_EQUAL", "EQUAL", "NOT_EQUAL")
_WHOLE = {"SIGN", "FLOOR", "CEIL", "ROUND", *COMPARISONS}
_KEEP_WHOLE = {"MULTIPLY", "SQUARE", "ABS", "MIN", "MAX", "MOD", "SELECT"}


class Form(dict[int, float]):
    """A coefficient for each of some columns. Rounding has moved each by at most the share `error`."""

    error = 0.0

    @property
    def is_constant(self) -> bool:
        return len(self) == (ONE in self)

    @property
    def is_single(self) -> bool:
        """Whether it is a multiple of one column."""
        return len(self) == 1 and ONE not in self


class Term(NamedTuple):
    """An operation on columns. A VARIABLE has its number as its detail, and a LOOKUP its table."""

    name: str
    operands: tuple[int, ...] = ()
    detail: tuple[int, ...] = ()


Definition = Term | Form | float


class Columns:
    """Each is defined by earlier ones, and equal definitions share a column."""

    def __init__(self) -> None:
        self.definitions: list[Definition] = []
        self.whole: set[int] = {ONE}
        self.binary: set[int] = set()
        self.positive: set[int] = set()  # or +0
        self.is_verbatim = False  # under a step, which must see a formula as the evaluator rounds it
        self._known: dict[object, int] = {}

    def find(self, name: str, *operands: int) -> int | None:
        return self._known.get(Term(name, operands))

    def term(self, name: str, *operands: int, detail: tuple[int, ...] = ()) -> int:
        term = Term(name, operands, detail)
        if (column := self._known.get(term)) is None:
            column = self._define(term, term)
            if name in _WHOLE or (name in _KEEP_WHOLE and self.whole.issuperset(operands)):
                self.whole.add(column)
            if name in COMPARISONS or (
                name in ("MULTIPLY", "MIN", "MAX") and self.binary.issuperset(operands)
            ):
                self.binary.add(column)
        return column

    def column_of(self, form: Form) -> int:
        if form.is_single and not form.error and 1 in form.values():
            return next(iter(form))
        if form.is_constant and not form.error:
            return self.constant(form.get(ONE, 0.0))
        key = frozenset(form.items()), bool(form.error)
        if (column := self._known.get(key)) is None:
            column = self._define(key, copied(form))
            if self.is_whole(form):
                self.whole.add(column)
        return column

    def is_whole(self, form: Form) -> bool:
        return not form.error and self.whole.issuperset(form) and all(map(float.is_integer, form.values()))

    def constant(self, value: float) -> int:
        if (column := self._known.get(value.hex())) is None:
            column = self._define(value.hex(), value)
            if value.is_integer():
                self.whole.add(column)
        return column

    def _define(self, key: object, definition: Definition) -> int:
        self._known[key] = len(self.definitions)
        self.definitions.append(definition)
        return len(self.definitions) - 1

    def scaled(self, form: Form, factor: float, error: float = 0.0) -> Form:
        """`error` is the factor's own. A form that would lose too much first becomes a column."""
        if factor == 0:
            return Form()
        result = Form({column: value * factor for column, value in form.items()})
        result.error = form.error + error
        if abs(factor) == 1:
            return result
        for value in form.values():
            size = abs(value * factor)
            if abs(value) != 1 and not (value.is_integer() and factor.is_integer() and size < 2**53):
                result.error = form.error + error + EPSILON
                if result.error > MOST_ERROR or not SMALLEST < size < LARGEST:
                    return self.scaled(lone(self.column_of(form)), factor, error)
        return result

    def sum(self, first: Form, second: Form) -> Form:
        """This uses up both."""
        if len(first) < len(second):
            first, second = second, first
        error, totals = max(first.error, second.error), {}
        for column, b in second.items():
            a = first.get(column, 0.0)
            total = totals[column] = a + b
            if not a:
                continue
            lost = abs(a) * first.error + abs(b) * second.error + _lost_in(a, b, total)
            if self.is_verbatim and not (self.is_whole(first) and self.is_whole(second)):
                lost += EPSILON * (abs(a) + abs(b))
            if lost:
                error = max(error, lost / abs(total) if 0 < abs(total) < LARGEST else math.inf)
        if error > MOST_ERROR:
            one, other = self.column_of(first), self.column_of(second)
            return Form({one: 2.0} if one == other else {one: 1.0, other: 1.0})
        first.update(totals)
        first.error = error
        for column, total in totals.items():
            if total == 0:
                del first[column]
        return first

    def combination(self, parts: Iterable[tuple[float, Form]]) -> Form:
        total = Form()
        for factor, form in parts:
            total = self.sum(total, self.scaled(form, factor))
        return total

    def operands_of(self, column: int) -> Iterable[int]:
        definition = self.definitions[column]
        if isinstance(definition, Form):
            return (operand for operand in definition if operand != ONE)
        return definition.operands if isinstance(definition, Term) else ()


def lone(column: int) -> Form:
    return Form({column: 1.0})


def copied(form: Form) -> Form:
    copy = Form(form)
    copy.error = form.error
    return copy


def _lost_in(a: float, b: float, total: float) -> float:
    """The rounding error of a sum, exactly (Knuth's two-sum)."""
    part = total - a
    return abs((a - (total - part)) + (b - part)) if math.isfinite(total) else math.inf
