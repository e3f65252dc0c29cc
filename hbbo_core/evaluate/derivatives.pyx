"""Reverse-mode differentiation of a Tape.

Both evaluators use it: generating C for derivatives would multiply the compile time, to speed up
something that already costs less than the QP that it feeds.
"""

cimport cython
from libc.math cimport fabs, fmax, isfinite
from libc.string cimport memcpy, memset

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_LOOKUP, HBBO_SELECT, HBBO_VARIABLE, Row, hbbo_operations, hbbo_slopes,
)
from hbbo_core.support.memory cimport address_of

import numpy as np


cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t bits) noexcept nogil


@cython.final
cdef class Derivatives:
    def __init__(self, Tape tape not None):
        self.memory, self.tape = Memory(), tape
        self.values, self.adjoints = self.memory.doubles(tape.row_count), self.memory.doubles(tape.row_count)
        self.pending = <uint64_t*>self.memory.take(tape.row_count // 64 + 1, sizeof(uint64_t))
        self.reached = <int*>self.memory.reserve(tape.row_count, sizeof(int))
        memcpy(self.values, tape.fixed_values, tape.row_count * sizeof(double))

    cdef void move_to(self, const double* x) noexcept nogil:
        self.tape.forward(x, self.values)

    cdef void add_gradient(self, int output, double* gradient) noexcept nogil:
        self.add_row_gradient(self.tape.outputs[output], gradient)

    cdef void add_row_gradient(self, int row, double* gradient) noexcept nogil:
        self.lowest_pending = row
        self.push(row, 1, 1)
        self.sweep(row, gradient, NULL)

    cdef void add_weighted_gradients(self, const double* weights, double* gradient) noexcept nogil:
        cdef int k
        for k in range(self.tape.output_count):
            self.push(self.tape.outputs[k], 1, weights[k])
        self.sweep(self.tape.row_count - 1, gradient, NULL)

    cdef void find_adjoints(self, const double* weights, double* adjoints) noexcept nogil:
        cdef int k
        memset(adjoints, 0, self.tape.row_count * sizeof(double))
        for k in range(self.tape.output_count):
            self.push(self.tape.outputs[k], 1, weights[k])
        self.sweep(self.tape.row_count - 1, NULL, adjoints)

    cdef void bound_slopes(self, const double* units, double* slopes) noexcept nogil:
        cdef double* bounds = self.adjoints
        cdef double by_a, by_b
        cdef Row row
        cdef int r, k
        for r in self.tape.steps[:self.tape.step_count]:
            row = self.tape.rows[r]
            if row.operation == HBBO_VARIABLE:
                bounds[r] = units[row.a]
            elif row.operation == HBBO_LOOKUP:
                by_a = _table_slope(self.values[row.a], self.tape.inputs + row.b, row.c)
                bounds[r] = fabs(by_a) * bounds[row.a]
            elif row.operation == HBBO_SELECT:
                bounds[r] = bounds[row.b if self.values[row.a] != 0 else row.c]
            else:
                _slopes_of(row, self.values, r, &by_a, &by_b)
                bounds[r] = fmax(fabs(by_a) * bounds[row.a], fabs(by_b) * bounds[row.b])
        for k in range(self.tape.output_count):
            slopes[k] = bounds[self.tape.outputs[k]]
        memset(bounds, 0, self.tape.row_count * sizeof(double))

    cdef inline void push(self, int row, double adjoint, double slope) noexcept nogil:
        # Zeros are dropped rather than multiplied, so a branch not taken cannot leak NaN or infinity.
        if slope != 0 and self.tape.shape[row] != FIXED:
            self.adjoints[row] += adjoint * slope
            self.pending[row >> 6] |= (<uint64_t>1) << (row & 63)
            self.lowest_pending = min(self.lowest_pending, row)

    cdef void sweep(self, int top_row, double* gradient, double* adjoints) noexcept nogil:
        cdef int word = top_row >> 6, r
        cdef double adjoint, by_a, by_b
        cdef Row row
        self.reached_count = 0
        while word >= self.lowest_pending >> 6:
            if self.pending[word] == 0:
                word -= 1
                continue
            r = 64 * word + 63 - leading_zeros(self.pending[word])
            self.pending[word] ^= (<uint64_t>1) << (r & 63)
            row, adjoint = self.tape.rows[r], self.adjoints[r]
            self.adjoints[r] = 0
            self.visits += 1
            if adjoint == 0:
                continue
            if adjoints != NULL:
                adjoints[r] = adjoint
            if row.operation == HBBO_VARIABLE:
                if gradient != NULL:
                    gradient[row.a] += adjoint
                    self.reached[self.reached_count] = row.a
                    self.reached_count += 1
            elif row.operation == HBBO_LOOKUP:
                self.push(row.a, adjoint, _table_slope(self.values[row.a], self.tape.inputs + row.b, row.c))
            elif row.operation == HBBO_SELECT:
                self.push(row.b if self.values[row.a] != 0 else row.c, adjoint, 1)
            else:
                _slopes_of(row, self.values, r, &by_a, &by_b)
                self.push(row.a, adjoint, by_a)
                if hbbo_operations[row.operation].arity == 2:
                    self.push(row.b, adjoint, by_b)

    def weighted_gradient(self, x, weights):
        """Return the gradient at x of the weighted sum of the outputs."""
        gradient = np.zeros(self.tape.variable_count)
        self.move_to(_doubles(self.memory, x, self.tape.variable_count))
        self.add_weighted_gradients(
            _doubles(self.memory, weights, self.tape.output_count), <double*>address_of(gradient)
        )
        return gradient

    def reaches(self, x, moves):
        """Return the most that these moves from x change each output, or None where no slope is finite."""
        cdef int n = self.tape.variable_count, unknown, k, j
        cdef const double* lengths = _doubles(self.memory, moves, n)
        cdef double* gradient = self.memory.doubles(n)
        cdef double change
        self.move_to(_doubles(self.memory, x, n))
        changes = []
        for k in range(self.tape.output_count):
            self.add_gradient(k, gradient)
            change = unknown = 0
            for j in self.reached[:self.reached_count]:
                change += fabs(gradient[j]) * lengths[j] if isfinite(gradient[j]) else 0
                unknown += not isfinite(gradient[j])
                gradient[j] = 0
            changes.append(None if unknown == n else change)
        return changes


cdef double* _doubles(Memory memory, object values, int count) except NULL:
    return <double*>memory.copy_of(np.reshape(values, count), "float64")


cdef inline void _slopes_of(Row row, const double* values, int r, double* by_a, double* by_b) noexcept nogil:
    hbbo_slopes(row.operation, values[row.a], values[row.b], values[r], by_a, by_b)


cdef inline double _table_slope(double place, const double* table, int length) noexcept nogil:
    if length < 2 or not 1 <= place <= length:
        return 0
    cdef int above = min(<int>place, length - 1)
    return table[above] - table[above - 1]
