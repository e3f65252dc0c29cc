"""Bound tightening by an LP for each end of each operand (OBBT; Gleixner et al. 2017)."""

cimport cython
from libc.math cimport INFINITY, isinf
from libc.string cimport memset

from hbbo_core.evaluate.operations cimport HBBO_ADD
from hbbo_core.evaluate.run cimport RUNNING, enter, leave
from hbbo_core.interval.rules cimport Interval
from hbbo_core.linalg.lp cimport OPTIMAL

cdef int ROUNDS = 1             # of cuts, for each end
cdef double FRUITFUL = 0.2      # the mean share of the ranges that a pass must take to earn another
cdef double NEAR = 0.1          # of a range: an end that a point comes this near is left as it is
cdef double SETTLED = 1e-9      # and so is a range within this share of its size


@cython.final
cdef class Obbt:
    def __init__(self, Relaxation relaxation not None):
        self.memory, self.relaxation, self.domain = Memory(), relaxation, relaxation.domain
        self.terms, self.is_reached = relaxation.terms, self.memory.ints(2 * relaxation.terms.count)

    cdef int tighten(self, Cursor* cursor, double until) except -1 nogil:
        cdef int ends = 2 * self.terms.count, left, j
        until = max(until, self.terms.run.work)
        enter(self.terms.run, "OBBT")
        memset(self.is_reached, 0, ends * sizeof(int))
        while cursor.end >= 0 and self.terms.run.work <= until and self.terms.run.state == RUNNING:
            if self.domain.is_empty:
                cursor.end = -1
            elif cursor.end < ends:
                cursor[0] = Cursor(cursor.end + 1, cursor.gain + self.press_end(<int>cursor.end))
            else:
                self.relaxation.bound()
                left = 0
                for j in range(self.terms.count):
                    left += self.is_worth_tightening(j)
                cursor[0] = Cursor(0 if cursor.gain > FRUITFUL * max(left, 1) else -1, 0)
                memset(self.is_reached, 0, ends * sizeof(int))
        return leave(self.terms.run)

    cdef double press_end(self, int end) except -1 nogil:
        """Return the share of its column's range that is gone."""
        cdef const Interval* ranges = self.domain.ranges
        cdef const double* point = self.relaxation.lp.point
        cdef int count = self.terms.count, column = end % count, j
        cdef double before = ranges[column].high - ranges[column].low, near
        if self.is_reached[end] or not self.is_worth_tightening(column):
            return 0
        if self.relaxation.press(column, 1 if end < count else -1, ROUNDS) == OPTIMAL:
            for j in range(count):
                near = NEAR * (ranges[j].high - ranges[j].low)
                if near < INFINITY:
                    self.is_reached[j] |= point[j] <= ranges[j].low + near
                    self.is_reached[count + j] |= point[j] >= ranges[j].high - near
        self.domain.propagate()
        cdef double after = ranges[column].high - ranges[column].low
        return 1 - after / before if 0 <= after < before else 0

    cdef bint is_worth_tightening(self, int column) noexcept nogil:
        cdef Interval x = self.domain.ranges[column]
        cdef bint is_variable = column < self.terms.n
        cdef bint is_sum = self.terms.definitions[column].operation == HBBO_ADD
        if isinf(x.high - x.low):
            return is_variable or self.terms.is_operand[column]
        if x.high - x.low <= max(SETTLED * max(-x.low, x.high), self.terms.is_whole[column]):
            return False
        return self.terms.is_operand[column] and (is_variable or is_sum)
