"""Remembers a black box's calls: to pay for none twice, to notice if a repeat differs, and to list them."""

cimport cython
from libc.math cimport fabs, isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from hbbo_core.support.memory cimport address_of, array_of, view
from hbbo_core.support.vector cimport padded

import numpy as np

cdef Py_ssize_t FEWEST_ROWS = 256, MOST_BYTES = 2 ** 25
cdef double ROUNDING = 1e-9     # a repeat may differ by this share, as sums on several threads do
cdef int AUDIT_GROWTH = 8       # of the calls, from one audit to the next
cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15


@cython.final
cdef class Memo:
    def __init__(self, int variable_count, int output_count, int block, bint keeps_all):
        self.memory, self.keeps_all = Memory(), keeps_all
        self.n, self.width = variable_count, variable_count + output_count
        self.is_recalled, self.sources = self.memory.ints(block), <int64_t*>self.memory.take(block, 16)
        self.fresh_points = self.memory.doubles(padded(block) * variable_count)
        self.rebuild(np.empty((0, self.width)), 0)

    cdef int evaluate(
        self, Evaluator evaluator, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        cdef bint recalls = self.nature in (PRESUMED_DETERMINISTIC, DETERMINISTIC) and not self.insists
        cdef Py_ssize_t pitch = padded(evaluator.block), fresh = 0, first, i, j
        cdef int64_t* earlier = self.sources + count     # for each fresh point, as in `slots`
        cdef int64_t* slot
        cdef double* row
        self.make_room(count)
        first = self.count
        for i in range(count):
            row = self.rows + (first + fresh) * self.width
            for j in range(self.n):
                row[j] = self.fresh_points[j * pitch + fresh] = points[j * stride + i]
            slot = self.slot_of(row)
            self.is_recalled[i] = recalls and slot[0] > 0
            if not self.is_recalled[i]:
                earlier[fresh], slot[0], fresh = slot[0], first + fresh + 1, fresh + 1
            self.sources[i] = slot[0] - 1
        try:
            if fresh:
                evaluator.evaluate(self.fresh_points, pitch, fresh, values)
            self.count, self.recalled = first + fresh, count - fresh
        finally:
            if self.count < first + fresh:
                with gil:
                    self.rebuild(self.calls(), 0)
        for i in range(fresh):
            row = self.rows + (first + i) * self.width + self.n
            for j in range(self.width - self.n):
                row[j] = values[j * pitch + i]
            if earlier[i]:
                self.compare(self.rows + (earlier[i] - 1) * self.width + self.n, row)
        for i in range(count if self.recalled else 0):
            for j in range(self.width - self.n):
                values[j * pitch + i] = self.rows[self.sources[i] * self.width + self.n + j]
        return 0

    cdef int note(self, const double* x, const double* values) except -1 nogil:
        self.make_room(1)
        cdef double* row = self.rows + self.count * self.width
        cdef int64_t* slot = self.slot_of(x)
        memcpy(row, x, self.n * sizeof(double))
        memcpy(row + self.n, values, (self.width - self.n) * sizeof(double))
        if slot[0]:
            self.compare(self.find(x), values)
        self.count += 1
        slot[0] = self.count
        self.recalled = self.is_recalled[0] = 0
        return 0

    cdef const double* find(self, const double* x) noexcept nogil:
        cdef int64_t number = self.slot_of(x)[0]
        return self.rows + (number - 1) * self.width + self.n if number else NULL

    cdef bint claim_audit(self) noexcept nogil:
        if self.nature != PRESUMED_DETERMINISTIC or self.count < self.next_audit:
            return False
        self.next_audit = AUDIT_GROWTH * self.count
        return True

    cdef object state(self):
        return view(self, &self.nature, 2, "int64")

    cdef void forget(self) noexcept nogil:
        self.count = 0
        memset(self.slots, 0, 2 * self.capacity * sizeof(int64_t))

    cdef int64_t* slot_of(self, const double* x) noexcept nogil:
        """The one that holds the point, or else the empty one where it belongs."""
        cdef uint64_t place = 0, bits
        cdef double value
        cdef int j
        for j in range(self.n):
            value = x[j] + 0.0  # so that -0.0 is 0.0
            memcpy(&bits, &value, sizeof(double))
            place = (place ^ bits) * GOLDEN
            place ^= place >> 32
        place = place * GOLDEN >> 32
        while True:
            place &= 2 * self.capacity - 1
            if not self.slots[place] or _equal(self.rows + (self.slots[place] - 1) * self.width, x, self.n):
                return self.slots + place
            place += 1

    cdef void compare(self, const double* earlier, const double* later) noexcept nogil:
        """A call that fails only now and then is no noise."""
        cdef int k
        for k in range(self.width - self.n if self.nature == PRESUMED_DETERMINISTIC else 0):
            if isfinite(later[k]) and fabs(later[k] - earlier[k]) > ROUNDING * fabs(earlier[k]):
                self.nature = STOCHASTIC

    cdef int make_room(self, Py_ssize_t more) except -1 nogil:
        if self.count + more > self.capacity:
            with gil:
                calls = self.calls()
                self.rebuild(calls if self.keeps_all or 2 * calls.nbytes <= MOST_BYTES else calls[:0], more)
        return 0

    cdef int rebuild(self, rows, Py_ssize_t more) except -1:
        cdef Py_ssize_t capacity = FEWEST_ROWS, i
        while capacity < len(rows) + more:
            capacity *= 2
        self.table, self.index = np.empty((capacity, self.width)), np.zeros(2 * capacity, np.int64)
        self.table[:len(rows)], self.count, self.capacity = rows, len(rows), capacity
        self.rows, self.slots = <double*>address_of(self.table), <int64_t*>address_of(self.index)
        for i in range(self.count):
            self.slot_of(self.rows + i * self.width)[0] = i + 1
        return 0

    def calls(self):
        """Return a read-only view of the rows."""
        rows = self.table[:self.count]
        rows.flags.writeable = False
        return rows

    def load(self, rows):
        if rows.shape[1:] != (self.width,) or not np.isfinite(rows[:, :self.n]).all():
            raise ValueError("the calls do not fit the problem")
        self.rebuild(rows, 0)

    def outputs_at(self, x):
        """Return None for a point that is not known."""
        point = np.ascontiguousarray(x, float).reshape(self.n)
        cdef const double* outputs = self.find(<double*>address_of(point))
        return None if outputs == NULL else array_of(outputs, self.width - self.n)


cdef inline bint _equal(const double* a, const double* b, int count) noexcept nogil:
    cdef int j
    for j in range(count):
        if a[j] != b[j] and a[j] == a[j]:
            return False
    return True
