"""Products, quotients, powers and logarithms of forms, written so that like terms meet."""

import math

from hbbo_core.relaxation.forms import EPSILON, ONE, Columns, Form, Term, lone

Powers = dict[int, float]  # the exponent of each base, in a monomial

MOST_WHOLE_POWER = 63
MOST_FACTORED_POWER = 5
MODERATE = 1e30  # a factor beyond this, or below its reciprocal, stays inside a term


class Algebra(Columns):
    def __init__(self) -> None:
        super().__init__()
        self.monomials: dict[int, Powers] = {}

    def tidied(self, form: Form) -> Form:
        """Return a form that is complete as it should stand in a row."""
        return form

    def powers_of(self, column: int) -> Powers:
        return self.monomials.get(column) or {column: 1.0}

    def product(self, first: Form, second: Form) -> Form:
        (a, left, one), (b, right, other) = self.factored(first), self.factored(second)
        return self.scaled(lone(self.times(left, right)), a * b, one + other + _error_of(a, b))

    def quotient(self, numerator: Form, divisor: Form) -> Form:
        (a, top, one), (b, bottom, other) = self.factored(numerator), self.factored(divisor, signed=False)
        if top == ONE or bottom == ONE:
            column = top if bottom == ONE else self.raised(bottom, -1.0)
        else:
            inverse = {base: -exponent for base, exponent in self.powers_of(bottom).items()}
            column = self._joined("DIVIDE", top, bottom, inverse)
        return self.scaled(lone(column), a / b, one + other + EPSILON * (b != 1))

    def power(self, form: Form, exponent: float) -> Form:
        factor, base, error = self.factored(form, signed=exponent == 2)
        if abs(exponent) > MOST_FACTORED_POWER:
            factor, base, error = 1.0, self.column_of(form), 0.0
        error = abs(exponent) * error + 2 * EPSILON * (factor != 1)
        return self.scaled(lone(self.raised(base, exponent)), factor**exponent, error)

    def logarithm(self, form: Form) -> Form:
        """That of a product of positive factors is a sum."""
        factor, column, error = self.factored(form, signed=False)
        if error:
            factor, column = 1.0, self.column_of(form)
        powers = self.powers_of(column)
        if not self.positive.issuperset(powers):
            powers = {column: 1.0}
        total = Form({self.term("LOG", base): exponent for base, exponent in powers.items() if base != ONE})
        return self.sum(total, self.scaled(lone(ONE), math.log(factor), 2 * EPSILON))

    def factored(self, form: Form, signed: bool = True) -> tuple[float, int, float]:
        """Return a factor, a column, and the factor's error. Unless `signed`, a zero keeps its sign."""
        if len(form) == 1 and form.error < 10 * EPSILON:
            ((column, factor),) = form.items()
            if 1 / MODERATE < (abs(factor) if signed else factor) < MODERATE:
                return factor, column, form.error
        return 1.0, self.column_of(form), 0.0

    def times(self, left: int, right: int) -> int:
        left, right = sorted((left, right))
        if left == ONE:
            return right
        if self.definitions[right] == Term("LOG", (left,)):
            return self.term("X_LOG_X", left)
        if left == right:
            return self.raised(left, 2.0)
        return self._joined("MULTIPLY", left, right, self.powers_of(right))

    def raised(self, base: int, exponent: float) -> int:
        if exponent == 1 or (exponent > 0 and base in self.binary):
            return base
        if exponent == 0 or base == ONE:
            return ONE
        if exponent in (2, 0.5):
            column = self.term("SQUARE" if exponent == 2 else "SQRT", base)
        else:
            is_whole = exponent.is_integer() and abs(exponent) <= MOST_WHOLE_POWER
            column = self.term("WHOLE_POWER" if is_whole else "POWER", base, self.constant(exponent))
        powers = self.powers_of(base)
        if self._may_regroup(dict.fromkeys(powers, exponent)):  # the root of x^2 is not x
            self.monomials[column] = {factor: own * exponent for factor, own in powers.items()}
        return column

    def _joined(self, name: str, left: int, right: int, powers: Powers) -> int:
        """Factors stay as they were written, unless a base comes twice."""
        merged = dict(own := self.powers_of(left))
        if self.is_verbatim or not (self._may_regroup(own) and self._may_regroup(powers)):
            return self.term(name, left, right)
        for base, exponent in powers.items():
            merged[base] = merged.get(base, 0.0) + exponent
        if len(merged) == len(own) + len(powers):
            column = self.term(name, left, right)
            self.monomials[column] = merged
            return column
        column = ONE
        for base, exponent in sorted(merged.items()):
            column = self.times(column, self.raised(base, exponent))
        return column

    def _may_regroup(self, powers: Powers) -> bool:
        return all(
            base in self.positive or (exponent > 0 and exponent.is_integer())
            for base, exponent in powers.items()
        )


def _error_of(a: float, b: float) -> float:
    is_exact = abs(a) == 1 or abs(b) == 1 or (a.is_integer() and b.is_integer() and abs(a * b) < 2**53)
    return 0.0 if is_exact else EPSILON
