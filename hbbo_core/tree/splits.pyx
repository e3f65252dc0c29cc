"""Where a proof branches: on a fractional value, or else on an operand of the terms that the LP has bent."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, floor, isinf, isnan, nextafter, sqrt
from libc.string cimport memset

from hbbo_core.evaluate.operations cimport HBBO_ADD, Row, hbbo_operations
from hbbo_core.interval.rules cimport has_both_signs, range_of
from hbbo_core.linalg.dense cimport clear, clip
from hbbo_core.relaxation.terms cimport is_nonlinear

cdef double WHOLE = 1e-6        # a value this near a legal one, in steps, counts as that one
cdef double MOST_WHOLE = 1e15   # beyond this, doubles may not tell neighbours apart
cdef double NARROWEST = 1e-12   # a range within this share of its size, or
cdef double SMALLEST = 1e-100   # this short, is split only if it is a variable's
cdef double FARTHEST = 1e60     # a ray from here on is not split
cdef double GROWTH = 10         # of the point at which a ray is split
cdef double PULL = 0.5          # of a split, from the LP's point toward the middle
cdef double UNPRICED = 0.3      # the weight of a violation's own size, beside what it costs the bound
cdef double SPOILT = 1e-3       # a bound that falls short of the LP's value by this share is owed to a ray,
cdef double ROUNDED = 0.5       # and with none, by this share of the gap, to the rounding of a long range

cdef Split NO_SPLIT = Split(-1, 0, 0, NAN)


@cython.final
cdef class Splitter:
    def __init__(self, Relaxation relaxation not None):
        cdef int count = relaxation.terms.count
        self.memory, self.terms, self.relaxation = Memory(), relaxation.terms, relaxation
        self.ranges, self.point = relaxation.domain.ranges, relaxation.lp.point
        self.pseudocosts, self.widths = Pseudocosts(count), self.memory.doubles(count)
        self.scores, self.is_at_pole = self.memory.doubles(count), self.memory.ints(count)

    cdef void measure_root(self) noexcept nogil:
        """A term counts as wide as its operands allow: one that an equation pins would else seem all bent."""
        cdef Interval whole
        cdef int j
        for j in range(self.terms.count):
            whole = self.ranges[j]
            if is_nonlinear(self.terms.definitions[j]):
                whole = range_of(self.terms.definitions[j], self.ranges, self.terms.inputs)
            self.widths[j] = _width(whole if _width(whole) < INFINITY else self.ranges[j])

    cdef Split choose(self) noexcept nogil:
        cdef int column = self.most_fractional()
        if column >= 0:
            return self.split_between(column, self.point[column])
        column = self.most_violated()
        cdef Interval cost = self.ranges[self.terms.objective]
        cdef double value = self.point[self.terms.objective], shortfall = value - cost.low
        if self.relaxation.culprit >= 0 and (column < 0 or shortfall > SPOILT * fabs(value)):
            return self.split_of(self.relaxation.culprit)
        return self.split_of(self.widest() if column < 0 or shortfall > ROUNDED * _width(cost) else column)

    cdef int most_fractional(self) noexcept nogil:
        cdef double highest = -1, share, score
        cdef int chosen = -1, j
        for j in range(self.terms.count):
            if _is_discrete(self.terms, j) and _width(self.ranges[j]) > 0:
                share = self.split_between(j, self.point[j]).share
                score = share * self.pseudocosts.rate(j, False) * (1 - share) * self.pseudocosts.rate(j, True)
                if WHOLE < share < 1 - WHOLE and score > highest:
                    chosen, highest = j, score
        return chosen

    cdef int most_violated(self) noexcept nogil:
        """An operand that cannot be split hands its score on to its own."""
        cdef double highest = 0
        cdef int chosen = -1, j
        clear(self.scores, self.terms.count)
        memset(self.is_at_pole, 0, self.terms.count * sizeof(int))
        for j in range(self.terms.count):
            if is_nonlinear(self.terms.definitions[j]):
                self.share_out(j, self.urgency(j))
        for j in reversed(range(self.terms.count)):
            if self.scores[j] > 0 and self.split_of(j).column < 0:
                self.share_out(j, self.scores[j])
            elif self.scores[j] > highest:
                chosen, highest = j, self.scores[j]
        return chosen

    cdef double urgency(self, int column) noexcept nogil:
        """About the share of the node's gap that a term's violation makes up."""
        cdef double value = self.point[column], miss = fabs(self.terms.value_of(column, self.point) - value)
        if miss <= NARROWEST * fabs(value):
            return 0
        miss = miss if miss < _width(self.ranges[column]) else _width(self.ranges[column])
        cdef double worth = self.relaxation.prices[column] * miss / _width(self.ranges[self.terms.objective])
        cdef double size = miss / (miss + fabs(value) if isinf(self.widths[column]) else self.widths[column])
        return UNPRICED * (size if size < 1 else 1) + (min(worth, 1) if worth > 0 else 0)

    cdef void share_out(self, int column, double score) noexcept nogil:
        """Among its operands, by how much of their ranges is left. A step takes it itself."""
        cdef Row row = self.terms.definitions[column]
        cdef int[3] own = [row.a, row.b, row.c]
        cdef const int* operands = own
        cdef int count = hbbo_operations[row.operation].arity, j
        cdef bint may_be_pole = row.operation != HBBO_ADD and isinf(_width(self.ranges[column]))
        cdef double most = 0
        if score == 0:
            return
        if row.operation == HBBO_ADD:
            operands = self.terms.columns + self.terms.starts[row.a]
            count = self.terms.starts[row.a + 1] - self.terms.starts[row.a] - 1
        elif _is_discrete(self.terms, column) and self.split_of(column).column >= 0:
            self.scores[column] += score
            return
        for j in operands[:count]:
            if may_be_pole and has_both_signs(self.ranges[j]):
                self.is_at_pole[j] = True
            most = max(most, self.share_left(j))
        for j in operands[:count if most else 0]:
            self.scores[j] += score * (self.share_left(j) / most) ** 2

    cdef double share_left(self, int column) noexcept nogil:
        cdef Interval x = self.ranges[column]
        if isinf(_width(x)) or self.is_at_pole[column]:
            return 2
        cdef double whole = fabs(x.low) + fabs(x.high) if isinf(self.widths[column]) else self.widths[column]
        return _width(x) / whole if x.low < x.high else 0

    cdef int widest(self) noexcept nogil:
        cdef double most = 0
        cdef int chosen = -1, j
        for j in range(self.terms.n):
            if self.share_left(j) > most and self.split_of(j).column >= 0:
                chosen, most = j, self.share_left(j)
        return chosen

    cdef Split split_of(self, int column) noexcept nogil:
        if column < 0:
            return NO_SPLIT
        cdef Interval x = self.ranges[column]
        cdef bint is_variable = column < self.terms.n, is_ray = (x.low == -INFINITY) != (x.high == INFINITY)
        cdef double at = 0.5 * x.low + 0.5 * x.high
        if is_ray and min(fabs(x.low), fabs(x.high)) > FARTHEST or is_variable and x.low == x.high:
            return NO_SPLIT
        if _is_discrete(self.terms, column):
            return self.split_between(column, _along_ray(x) if is_ray else self.point[column])
        if self.is_at_pole[column] or isinf(x.low) and isinf(x.high):
            return Split(column, -0.0, 0.0, NAN)
        if is_ray:
            at = _along_ray(x)
        elif _width(x) > max(NARROWEST * max(-x.low, x.high), SMALLEST):
            at = PULL * at + (1 - PULL) * (at if isnan(self.point[column]) else self.point[column])
        elif is_variable and (self.terms.has_steps or fabs(at) > SMALLEST):
            # Two steps at one place come apart only between doubles, and only one double lies on an edge.
            at = nextafter(0, -1) if x.low < 0 <= x.high else x.low if at == x.high or x.low == 0 else at
            return Split(column, at, nextafter(at, INFINITY) + 0.0, NAN)
        else:
            return NO_SPLIT
        return Split(column, at + 0.0, at + 0.0 if is_variable else -(0.0 - at), NAN)   # -0 is on both sides

    cdef Split split_between(self, int column, double x) noexcept nogil:
        """The two legal values around x."""
        cdef Interval ends = self.ranges[column]
        cdef double inside = clip(x, ends.low, nextafter(ends.high, -INFINITY))
        cdef double below = floor(inside) + 0.0, above = -(-1 - below)
        if not (fabs(inside) < MOST_WHOLE and ends.low < ends.high):
            return NO_SPLIT
        if column < self.terms.n:
            below = self.terms.run.space.snap_down(column, inside)
            above = self.terms.run.space.snap_up(column, nextafter(below, INFINITY))
        return Split(column, below, above, (x - below) / (above - below)) if below < above else NO_SPLIT


cdef inline double _width(Interval x) noexcept nogil:
    return x.high - x.low


cdef inline bint _is_discrete(Terms terms, int column) noexcept nogil:
    return terms.run.space.is_discrete[column] if column < terms.n else terms.is_step(column)


cdef double _along_ray(Interval x) noexcept nogil:
    """Steps grow, and ever faster."""
    cdef double sign = 1 if x.high == INFINITY else -1, end = x.low if sign > 0 else -x.high
    return 0 if end < 0 else sign * max(end, 1) * max(GROWTH, sqrt(sqrt(end)))
