"""`interp` and `spline`: a curve through points, as the sum of what it gains over each interval.

With t[k] = min(x, xs[k]), interval k is covered for a length t[k+1] - t[k]. So a knot is one `min`, which the
solvers and the proof know how to treat, and no term is larger than the curve's own changes.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from hbbo_dsl.elaborate.arithmetic import Arithmetic
from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.tables import show
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.nodes import FUNCTIONS, Less, LessEqual, Select
from hbbo_dsl.syntax.tree import TextError, Tree

_MIN, _MAX = FUNCTIONS["min"], FUNCTIONS["max"]


class Curve:
    def __init__(
        self, xs: Sequence[Term], ys: Sequence[Term], is_smooth: bool, call: Tree, context: Context
    ) -> None:
        self._xs, self._ys, self._call, self._context = xs, ys, call, context
        self._by = by = Arithmetic(context, call)
        self._knots = self._checked_knots()
        self._dimension = context.quantities.common(ys, call.parts[3])
        widths = [by.difference(b, a) for a, b in pairwise(xs)]
        chords = [by.quotient(by.difference(b, a), h) for (a, b), h in zip(pairwise(ys), widths, strict=True)]
        # The coefficients of u, u^2 and so on, where u is the length that is covered.
        self._pieces = self._cubics(widths, chords) if is_smooth and len(xs) > 2 else [[s] for s in chords]

    def at(self, x: Term) -> Term:
        by, xs, context = self._by, self._xs, self._context
        context.quantities.common([x, *xs[:2]], self._call)
        if id(x) in context.terms.known_arrays:  # each entry needs only its own piece
            raise WriteOutError
        if (value := context.terms.value(x)) is not None:
            y = self._at_constant(x, value)
        else:
            reached = [xs[0], *(by.apply(_MIN, x, knot) for knot in xs[1:-1]), x]
            gains = [self._gain(k, by.difference(b, a)) for k, (a, b) in enumerate(pairwise(reached))]
            roots = [by.apply(FUNCTIONS["sqrt"], by.difference(*ends)) for ends in ((x, xs[0]), (xs[-1], x))]
            # 0 within the ends, and undefined beyond. A proof would drop a product with 0, and its domain.
            y = by.sum(self._ys[0], *gains, by.apply(_MIN, 0.0, *roots))
        return context.quantities.with_dimension(y, self._dimension)

    def _at_constant(self, x: Term, value: float) -> Term:
        k, holds = (
            min(max(bisect_right(self._knots, value), 1), len(self._pieces)) - 1,
            self._context.terms.holds,
        )
        if not (holds(LessEqual, self._xs[k], x) and holds(LessEqual, x, self._xs[k + 1])):
            first, *_, last = map(show, self._knots)
            message = f"{show(value)} is outside the points, which run from {first} to {last}"
            raise TextError(
                self._call.parts[1], message, "add a point: the curve is undefined beyond its ends"
            )
        return self._by.sum(self._ys[k], self._gain(k, self._by.difference(x, self._xs[k])))

    def _gain(self, k: int, length: Term) -> Term:
        *lower, gain = self._pieces[k]
        for coefficient in reversed(lower):
            gain = self._by.sum(coefficient, self._by.product(gain, length))
        return self._by.product(gain, length)

    def _checked_knots(self) -> list[float]:
        call, context, counts = self._call, self._context, (len(self._xs), len(self._ys))
        if counts[0] != counts[1]:
            message = f"there are {counts[0]} values of x, but {counts[1]} of y"
            raise TextError(call, message, "give one of each for every point")
        if counts[0] < 2:
            raise TextError(call, f"a curve needs 2 points or more, not {counts[0]}", "add a point")
        for x in self._xs:
            context.constant(x, call.parts[2], "the x of a point")
        context.quantities.common(self._xs, call.parts[2])
        check_rising(self._xs, call.parts[2], context)
        return [context.terms.value(x) or 0.0 for x in self._xs]

    def _cubics(self, widths: Sequence[Term], chords: Sequence[Term]) -> list[list[Term]]:
        """Hermite's, with the slopes of PCHIP (Fritsch and Butland 1984)."""
        by, cubics = self._by, []
        inner = [self._inner_slope(*h, *s) for h, s in zip(pairwise(widths), pairwise(chords), strict=True)]
        first, last = (
            self._end_slope(*widths[:2], *chords[:2]),
            self._end_slope(*widths[:-3:-1], *chords[:-3:-1]),
        )
        for (start, end), h, chord in zip(pairwise([first, *inner, last]), widths, chords, strict=True):
            bend = by.quotient(by.sum(start, end, by.product(-2.0, chord)), h)
            cubics.append(
                [
                    start,
                    by.difference(by.quotient(by.difference(chord, start), h), bend),
                    by.quotient(bend, h),
                ]
            )
        return cubics

    def _inner_slope(self, h0: Term, h1: Term, s0: Term, s1: Term) -> Term:
        """A weighted harmonic mean of the chords, or 0 where the data turn."""
        by = self._by
        w0, w1, both = by.sum(h0, h1, h1), by.sum(h0, h0, h1), by.product(s0, s1)
        mean = by.quotient(by.product(by.sum(w0, w1), both), by.sum(by.product(w0, s1), by.product(w1, s0)))
        return by.apply(Select, by.apply(Less, 0.0, both), mean, 0.0)

    def _end_slope(self, h0: Term, h1: Term, s0: Term, s1: Term) -> Term:
        """That of the parabola through three points, held between 0 and thrice the chord's."""
        by = self._by
        slope = by.sum(s0, by.quotient(by.product(h0, by.difference(s0, s1)), by.sum(h0, h1)))
        limit = by.product(3.0, s0)
        return by.apply(_MAX, by.apply(_MIN, 0.0, limit), by.apply(_MIN, slope, by.apply(_MAX, 0.0, limit)))


def check_rising(values: Sequence[Term], where: Tree, context: Context) -> None:
    """Only neighbours that are both constant can be checked."""
    terms = context.terms
    for place, pair in enumerate(pairwise(values), 2):
        a, b = map(terms.value, pair)
        if a is not None and b is not None and not (terms.holds(Less, *pair) and terms.has_room(*pair[::-1])):
            name = context.source.quote(where)
            message = f"'{name}' must rise strictly, but entry {place} is {show(b)}, after {show(a)}"
            raise TextError(where, message, "sort the rows, and list each value once, as a finite number")
