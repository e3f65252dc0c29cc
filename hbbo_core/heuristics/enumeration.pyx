"""Evaluates every point of a finite space, which for a small one is cheaper than gathering evidence."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport RUNNING, enter, leave
from hbbo_core.evaluate.space cimport Space
from hbbo_core.linalg.dense cimport copy
from hbbo_core.refine.search_box cimport SearchBox

cdef enum:
    BLOCK = 64  # the points that are evaluated together


@cython.final
cdef class Enumeration:
    def __init__(self, Run run not None, SearchBox search_box not None):
        cdef Space space = run.space
        cdef Box box = search_box.bounds
        cdef Py_ssize_t n = space.variable_count, j
        self.memory, self.run, self.box, self.size = Memory(), run, box, 1
        self.x, self.grades = self.memory.doubles(n), self.memory.doubles(2 * BLOCK)
        self.block = <double*>self.memory.reserve(BLOCK * n, sizeof(double))
        for j in range(n):
            if space.is_discrete[j]:
                self.size *= space.place_of(j, box.upper[j]) - space.place_of(j, box.lower[j]) + 1
            elif box.lower[j] < box.upper[j]:
                self.size = INFINITY
        self.work = self.size * (run.evaluator.work + 0.3 * space.constraint_count + n + 8)

    cdef int evaluate_all(self) except -1 nogil:
        cdef int n = self.run.space.variable_count, count, i, j
        cdef double left = self.size
        enter(self.run, "enumeration")
        copy(self.x, self.box.lower, n)
        while left > 0 and self.run.state == RUNNING:
            for i in range(BLOCK):
                for j in range(n):
                    self.block[j * BLOCK + i] = self.x[j]
                self.run.space.next_point(self.x, self.box.lower, self.box.upper)
            count = <int>min(left, BLOCK)
            self.run.evaluate(self.block, BLOCK, count, self.grades, self.grades + BLOCK)
            self.run.spend(count * (n + 8))
            left -= count
        return leave(self.run)
