"""What the two local solvers share."""

from libc.math cimport fabs

cdef double WIDE = 1e4  # a longer span says little about where the solution lies
cdef double TINY = 1e-5


cdef class LocalSolver:
    def __init__(self, Nlp nlp not None):
        self.memory, self.nlp, self.run = Memory(), nlp, nlp.run
        self.n, self.m = nlp.n, nlp.m
        self.scale = self.memory.doubles(self.n)

    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil:
        return 0

    cdef void choose_scales(self, const double* x) noexcept nogil:
        cdef double span
        cdef int j
        for j in range(self.n):
            span = self.nlp.span[j]
            self.scale[j] = span if span <= WIDE else min(span, max(3 * fabs(x[j]), 1))

    cdef bint refine_scales(self, const double* x, Box box) noexcept nogil:
        cdef bint found = False
        cdef int j
        for j in range(self.n):
            if box.lower[j] < x[j] < box.upper[j] and 1e-100 < fabs(x[j]) < TINY * self.scale[j]:
                self.scale[j], found = 3 * fabs(x[j]), True
        return found
