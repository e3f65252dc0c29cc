"""An exact penalty that needs no units and no slopes.

    merit = cost / its spread + sum(penalty * excess / the body's spread)

Under Deb's rule a distribution shrinks against a constraint before it has slid along it, and never sees the
cost beside an equality. Here points on both sides compete, and a penalty grows while the winner breaks it.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.support.order cimport centre, sort

cdef double LEAST_PENALTY = 1.2, MOST_PENALTY = 1e6
cdef double GROWTH = 2.5, DECAY = 1.2     # in a generation
cdef double HUGE = 1e300


@cython.final
cdef class Merit:
    def __init__(self, Nlp nlp not None, int capacity):
        self.memory, self.nlp = Memory(), nlp
        self.penalties, self.spreads = self.memory.doubles(nlp.m), self.memory.doubles(nlp.m + 1)
        self.ranking = <Keyed*>self.memory.take(2 * capacity, sizeof(Keyed))
        self.sorted, self.handicaps = self.ranking + capacity, self.memory.doubles(capacity)

    cdef void restart(self) noexcept nogil:
        cdef int k
        for k in range(self.nlp.m):
            self.penalties[k] = LEAST_PENALTY

    cdef void rank(self, const double* values, int count) noexcept nogil:
        cdef int m = self.nlp.m, i, k
        cdef const double* row
        cdef double merit, excess, first = 0
        for k in range(1, m + 1):
            self.measure(values, count, k)
        self.median_cost = self.measure(values, count, 0)
        for i in range(count):
            row, merit = values + <Py_ssize_t>i * (m + 1), INFINITY
            if row[0] < INFINITY:
                merit = min((row[0] - self.median_cost) / self.spreads[0], HUGE)
                for k in range(m):
                    excess = fabs(self.beyond(row, k))
                    merit = min(HUGE, merit + self.penalties[k] * excess / self.spreads[k + 1])
            first = merit if i == 0 else first
            self.is_level = merit == first and (i == 0 or self.is_level)
            self.ranking[i] = Keyed(min(INFINITY, merit + self.handicaps[i]), i)
        sort(self.ranking, count)

    cdef double measure(self, const double* values, int count, int output) noexcept nogil:
        """Set an output's spread, and return its median."""
        cdef Keyed* entries = self.sorted
        cdef int found = 0, i
        for i in range(count):
            if values[0] < INFINITY and isfinite(values[output]):
                entries[found], found = Keyed(values[output], i), found + 1
            values += self.nlp.m + 1
        return centre(entries, found, self.spreads + output)

    cdef void adapt(self, const double* values, int count) noexcept nogil:
        """A winner that breaks an equality says nothing, so the runners-up must break it on the same side."""
        cdef Py_ssize_t width = self.nlp.m + 1
        cdef double first
        cdef bint is_broken
        cdef int i, k
        for k in range(self.nlp.m if self.median_cost < INFINITY else 0):
            first = self.beyond(values + self.ranking[0].item * width, k)
            is_broken = first != 0
            for i in range(1, 1 + count // 2 if self.nlp.floor[k] == self.nlp.ceiling[k] else 1):
                is_broken &= first * self.beyond(values + self.ranking[i].item * width, k) > 0
            if is_broken:
                self.penalties[k] = min(GROWTH * self.penalties[k], MOST_PENALTY)
            else:
                self.penalties[k] = max(self.penalties[k] / DECAY, LEAST_PENALTY)

    cdef double beyond(self, const double* row, int constraint) noexcept nogil:
        """The excess of a body, which is negative below its ends."""
        cdef double body = row[constraint + 1], floor = self.nlp.floor[constraint]
        cdef double excess = hbbo_excess(body, floor, self.nlp.ceiling[constraint])
        return 0 if excess <= self.nlp.forgiveness[constraint] else -excess if body < floor else excess
