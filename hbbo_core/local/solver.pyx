"""What the local solvers share. Each finds a KKT point of

    minimise f(x)   subject to   floor <= c(x) <= ceiling,   x in a box

in scaled variables, and evaluates only within the box.
"""

from libc.math cimport INFINITY, fabs, isfinite

from hbbo_core.evaluate.run cimport enter, leave
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.support.memory cimport address_of

import numpy as np

cdef double WIDE = 1e4          # a longer span says little about where the solution lies
cdef double OWN_SCALE = 3       # the scale of a variable whose span is no guide, in units of its value
cdef double TINY = 1e-5         # a value this small for its scale may be small by nature,
cdef double ZERO = 1e-100       # unless it is as small as this

cdef double MOST_SHORTENING = 0.1, LEAST_SHORTENING = 0.5
cdef double BLIND_SHORTENING = 0.25     # after a trial that is undefined


cdef class LocalSolver:
    def __init__(self, Nlp nlp not None):
        self.memory, self.nlp, self.run = Memory(), nlp, nlp.run
        self.n, self.m, self.name = nlp.n, nlp.m, "no solver"
        self.scale = self.memory.doubles(self.n)

    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil:
        enter(self.run, self.name)
        if self.nlp.guards is not None and point.grade.violation == INFINITY:
            self.choose_scales(point.x)
            self.nlp.pull_in(point, box, self.scale, True)
        cdef int outcome = self.solve(point, box, goal)
        leave(self.run)
        return outcome

    cdef int solve(self, Point point, Box box, Goal goal) except -1 nogil:
        return STUCK

    cdef void choose_scales(self, const double* x) noexcept nogil:
        cdef double span, size
        cdef int j
        for j in range(self.n):
            span, size = self.nlp.span[j], min(self.nlp.size[j], 1)
            self.scale[j] = span if span <= WIDE else min(span, max(OWN_SCALE * fabs(x[j]), size))

    cdef bint refine_scales(self, const double* x, Box box) noexcept nogil:
        cdef bint found = False
        cdef int j
        for j in range(self.n):
            if box.lower[j] < x[j] < box.upper[j] and ZERO < fabs(x[j]) < TINY * self.scale[j]:
                self.scale[j], found = OWN_SCALE * fabs(x[j]), True
        return found

    cdef int log_iteration(self, Point point, double step, double parameter) except -1 nogil:
        with gil:
            self.run.log.iterate(
                point.values[0], point.grade.violation, step, self.parameter.decode(), parameter
            )
        return 0

    def solve_from(self, start, double reach=0.3):
        """Solve once in the problem's own box. Return the point, its outputs and its multipliers."""
        cdef Point point = Point(self.n, self.m)
        cdef Box box = Box(self.run.space.lower, self.run.space.upper)
        x = np.ascontiguousarray(start, float).reshape(self.n)
        copy(point.x, <double*>address_of(x), self.n)
        self.nlp.evaluate(point)
        self.descend(point, box, Goal(INFINITY, 0, reach, False, False, False, False))
        return np.split(point.state()["numbers"], [self.n, self.n + self.m + 1])


cdef double shortening(double predicted_gain, double change) noexcept nogil:
    if not isfinite(change):
        return BLIND_SHORTENING
    return clip(0.5 * predicted_gain / (change + predicted_gain), MOST_SHORTENING, LEAST_SHORTENING)
