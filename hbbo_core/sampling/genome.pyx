"""The variables as real numbers that a normal distribution can range over."""

cimport cython
from libc.math cimport fmax, fmin, rint

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.linalg.dense cimport clip, copy

cdef double WIDEST = 1e100  # so that squares stay finite


@cython.final
cdef class Genome:
    def __init__(self, SearchBox search_box not None):
        cdef Box bounds = search_box.bounds
        self.memory, self.space, self.search_box = Memory(), search_box.space, search_box
        free = [j for j in range(search_box.n) if bounds.lower[j] < bounds.upper[j]] or [0]
        self.n, self.variables = len(free), <int*>self.memory.copy_of(free, "intc")
        self.is_discrete = <int*>self.memory.copy_of([self.space.is_discrete[j] for j in free], "intc")
        self.box, self.held = new_box(self.memory, self.n), new_box(self.memory, self.n)
        self.encode(bounds.lower, self.box.lower)
        self.encode(bounds.upper, self.box.upper)

    cdef void encode(self, const double* x, double* genes) noexcept nogil:
        cdef int i, j
        for i in range(self.n):
            j = self.variables[i]
            genes[i] = self.space.place_of(j, x[j]) if self.is_discrete[i] else x[j]

    cdef void decode(self, const double* genes, double* x) noexcept nogil:
        cdef int i, j
        copy(x, self.search_box.bounds.lower, self.search_box.n)
        for i in range(self.n):
            j = self.variables[i]
            x[j] = self.legal(i, genes[i])
            if self.is_discrete[i]:
                x[j] = self.space.value_at(j, x[j])
        self.space.land(x)

    cdef double legal(self, int gene, double value) noexcept nogil:
        value = fmin(fmax(value, self.box.lower[gene]), self.box.upper[gene])     # even if it is NaN
        return rint(value) + 0.0 if self.is_discrete[gene] else value

    cdef double overhang(self, int gene, double value) noexcept nogil:
        cdef double room = 0.5 * self.is_discrete[gene]
        return value - clip(value, self.box.lower[gene] - room, self.box.upper[gene] + room)

    cdef double width(self, int gene, Box variables) noexcept nogil:
        cdef int j = self.variables[gene]
        if self.is_discrete[gene]:
            return self.space.place_of(j, variables.upper[j]) - self.space.place_of(j, variables.lower[j]) + 1
        return min(variables.upper[j] - variables.lower[j], WIDEST) or 1

    cdef Box hold_discrete(self, const double* genes) noexcept nogil:
        cdef int i
        copy_box(self.held, self.box, self.n)
        for i in range(self.n):
            if self.is_discrete[i]:
                self.held.lower[i] = self.held.upper[i] = self.legal(i, genes[i])
        return self.held
