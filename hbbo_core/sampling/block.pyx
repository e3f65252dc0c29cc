"""Turns single points into the blocks that workers share, and back."""

cimport cython

from hbbo_core.evaluate.run cimport Grade
from hbbo_core.support.vector cimport padded


@cython.final
cdef class Block:
    def __init__(self, Run run not None, int capacity):
        self.memory, self.run, self.stride = Memory(), run, padded(capacity)
        self.n, self.m = run.space.variable_count, run.space.constraint_count
        self.columns = self.memory.doubles(self.n * self.stride)
        self.tickets = self.memory.doubles((1 + self.n) * self.stride)
        self.values = self.memory.doubles((self.m + 1) * self.stride)
        self.grades = self.memory.doubles(2 * self.stride)

    cdef double* ticket(self, int place) noexcept nogil:
        return self.tickets + place * (1 + self.n)

    cdef void put(self, int place, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            self.columns[j * self.stride + place] = x[j]

    cdef int evaluate(self, int count) except -1 nogil:
        cdef double* violations = self.grades + self.stride
        return self.run.evaluate_fully(self.columns, self.stride, count, self.grades, violations, self.values)

    cdef void take(self, int place, Point point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            point.x[j] = self.columns[j * self.stride + place]
        for j in range(self.m + 1):
            point.values[j] = self.values[j * self.stride + place]
        point.grade = point.promise = Grade(self.grades[place], self.grades[self.stride + place])
