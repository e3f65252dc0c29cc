"""Differentiation of a Tape, in reverse mode but for the Jacobian of a fit.

Both evaluators use it: generating C for derivatives would multiply the compile time, to speed up
something that already costs less than the QP that it feeds.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fmax, isfinite
from libc.string cimport memcpy, memset

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_LOOKUP, HBBO_SELECT, HBBO_VARIABLE, hbbo_chain_rule, hbbo_operations, hbbo_slopes, operand,
)
from hbbo_core.evaluate.strips cimport CHAINED, Strip, carry_tangents, pass_adjoints
from hbbo_core.evaluate.tape cimport Leg
from hbbo_core.linalg.dense cimport mix
from hbbo_core.support.memory cimport address_of, view
from hbbo_core.support.vector cimport LANES

import numpy as np

cdef double[LANES] ZEROS
cdef int STRIP_GAIN = 8     # rows of a strip that are swept in the time of one visit


cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t bits) noexcept nogil


@cython.final
cdef class Derivatives:
    def __init__(self, Tape tape not None):
        self.memory, self.tape, self.width = Memory(), tape, 1 if tape.is_stripped else LANES
        self.values, self.adjoints = self.memory.doubles(tape.row_count), self.memory.doubles(tape.row_count)
        self.pending = <uint64_t*>self.memory.take(tape.row_count // 64 + 1, sizeof(uint64_t))
        self.busy = <uint64_t*>self.memory.take(tape.row_count // 4096 + 1, sizeof(uint64_t))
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

    cdef double rounding(self, int output) noexcept nogil:
        self.add_gradient(output, NULL)
        return DBL_EPSILON * self.sensitivity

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
            else:
                self.find_slopes(r, &row, &by_a, &by_b)
                bounds[r] = fmax(fabs(by_a) * bounds[row.a], fabs(by_b) * bounds[row.b])
        for k in range(self.tape.output_count):
            slopes[k] = bounds[self.tape.outputs[k]]
        memset(bounds, 0, self.tape.row_count * sizeof(double))

    cdef void find_tangents(
        self, const int* lanes, int first_lane, int last_row, double* tangents
    ) noexcept nogil:
        cdef Leg leg
        cdef int r
        for leg in self.tape.legs[:self.tape.leg_count]:
            for r in self.tape.steps[leg.first:leg.first + leg.count]:
                if r > last_row:
                    return
                self.carry(r, lanes, first_lane, tangents)
            if leg.strip.count == 0 or leg.strip.first > last_row:
                return
            if self.width == 1 and _has_plain_slopes(&leg.strip, self.tape.rows):
                carry_tangents(&leg.strip, self.tape.rows[leg.strip.first], self.values, tangents)
                continue
            for r in range(leg.strip.first, leg.strip.first + leg.strip.count):
                self.carry(r, lanes, first_lane, tangents)

    cdef inline void carry(self, int r, const int* lanes, int first_lane, double* tangents) noexcept nogil:
        cdef Py_ssize_t width = self.width, lane
        cdef double* tangent = tangents + width * r
        cdef Row row = self.tape.rows[r]
        cdef double by_a, by_b
        if row.operation == HBBO_VARIABLE:
            for lane in range(width):
                tangent[lane] = lanes[row.a] == first_lane + lane
            return
        self.find_slopes(r, &row, &by_a, &by_b)
        cdef const double* of_a = tangents + width * row.a if by_a != 0 else ZEROS
        cdef const double* of_b = tangents + width * row.b if by_b != 0 else ZEROS
        if width == LANES and isfinite(by_a + by_b):
            mix(tangent, by_a, of_a, by_b, of_b)
        else:
            for lane in range(width):
                tangent[lane] = hbbo_chain_rule(by_a, of_a[lane]) + hbbo_chain_rule(by_b, of_b[lane])

    cdef inline void find_slopes(self, int r, Row* row, double* by_a, double* by_b) noexcept nogil:
        """The row is rewritten so that a and b are the rows that these slopes are by."""
        if row.operation == HBBO_LOOKUP:
            by_a[0], by_b[0] = _table_slope(self.values[row.a], self.tape.inputs + row.b, row.c), 0
            row.b = row.a
        elif row.operation == HBBO_SELECT:
            row.a, by_a[0], by_b[0] = row.b if self.values[row.a] != 0 else row.c, 1, 0
        else:
            hbbo_slopes(row.operation, self.values[row.a], self.values[row.b], self.values[r], by_a, by_b)

    cdef inline void push(self, int row, double adjoint, double slope) noexcept nogil:
        # Zeros are dropped rather than multiplied, so a branch not taken cannot leak NaN or infinity.
        if slope != 0 and self.tape.shape[row] != FIXED:
            self.adjoints[row] += adjoint * slope
            self.pending[row >> 6] |= (<uint64_t>1) << (row & 63)
            self.busy[row >> 12] |= (<uint64_t>1) << (row >> 6 & 63)
            self.lowest_pending = min(self.lowest_pending, row)

    cdef void sweep(self, int top_row, double* gradient, double* adjoints) noexcept nogil:
        cdef int word = top_row >> 6, r
        cdef bint takes_strips = self.tape.is_stripped and (gradient != NULL or adjoints != NULL)
        cdef int unseen = top_row + 1 if takes_strips else 0
        cdef double adjoint, share, by_a, by_b
        cdef Row row
        self.reached_count, self.sensitivity = 0, 0
        while word >= self.lowest_pending >> 6:
            if self.pending[word] == 0:
                self.busy[word >> 6] &= ~((<uint64_t>1) << (word & 63))
                word = (word | 63) - (leading_zeros(self.busy[word >> 6]) if self.busy[word >> 6] else 64)
                continue
            r = 64 * word + 63 - leading_zeros(self.pending[word])
            if r < unseen and self.pending[word] & (self.pending[word] - 1):  # a lone row is quicker alone
                unseen = self.sweep_strip(r, adjoints)
                continue
            self.pending[word] ^= (<uint64_t>1) << (r & 63)
            row, adjoint = self.tape.rows[r], self.adjoints[r]
            self.adjoints[r] = 0
            self.visits += 1
            if adjoint == 0:
                continue
            share = fabs(adjoint * self.values[r])
            self.sensitivity += share if share < INFINITY else 0
            if adjoints != NULL:
                adjoints[r] = adjoint
            if row.operation == HBBO_VARIABLE:
                if gradient != NULL:
                    gradient[row.a] += adjoint
                    self.reached[self.reached_count] = row.a
                    self.reached_count += 1
            else:
                self.find_slopes(r, &row, &by_a, &by_b)
                self.push(row.a, adjoint, by_a)
                self.push(row.b, adjoint, by_b)

    cdef int sweep_strip(self, int r, double* adjoints) noexcept nogil:
        """Sweep the strip that row r is in, if any, from there down. Return where the next may end."""
        cdef const Strip* strip = self.tape.strip_before(r)
        if strip == NULL or r >= strip.first + strip.count:
            return 0 if strip == NULL else strip.first + strip.count
        cdef int count = r + 1 - strip.first, which, source
        cdef Row row = self.tape.rows[strip.first]
        if not _has_plain_slopes(strip, self.tape.rows) or not self.is_pending(strip.first + count // 2):
            return strip.first
        for which in range(hbbo_operations[row.operation].arity):
            source = operand(&row, which)
            if self.tape.shape[source] != FIXED:
                pass_adjoints(strip, row, count, which, self.values, self.adjoints)
                self.mark(source, source + (count if strip.strides[which] else 1), True)
                self.lowest_pending = min(self.lowest_pending, source)
        if adjoints != NULL:
            memcpy(adjoints + strip.first, self.adjoints + strip.first, count * sizeof(double))
        memset(self.adjoints + strip.first, 0, count * sizeof(double))
        self.mark(strip.first, r + 1, False)
        self.visits += 1 + count // STRIP_GAIN
        return strip.first

    cdef inline bint is_pending(self, int r) noexcept nogil:
        return self.pending[r >> 6] >> (r & 63) & 1

    cdef void mark(self, int first, int end, bint is_pending) noexcept nogil:
        cdef uint64_t bits, every = ~(<uint64_t>0)
        cdef int word
        for word in range(first >> 6, ((end - 1) >> 6) + 1):
            bits = every << max(first - 64 * word, 0) & every >> max(64 * word + 64 - end, 0)
            self.pending[word] = self.pending[word] | bits if is_pending else self.pending[word] & ~bits
            self.busy[word >> 6] |= (<uint64_t>1) << (word & 63)

    def weighted_gradient(self, x, weights):
        """Return the gradient at x of the weighted sum of the outputs."""
        gradient = np.zeros(self.tape.variable_count)
        self.move_to(_doubles(self.memory, x, self.tape.variable_count))
        self.add_weighted_gradients(
            _doubles(self.memory, weights, self.tape.output_count), <double*>address_of(gradient)
        )
        return gradient

    def jacobian(self, x, columns):
        """Return a row for each output, with its slopes by the variables whose numbers are in `columns`.

        Backward sweeps would take quadratic time where each output rests on the last, as in an `ode`.
        """
        cdef int count = len(columns), first
        places = np.full(self.tape.variable_count, -1, "intc")
        places[columns] = range(count)
        outputs = view(self.tape, self.tape.outputs, self.tape.output_count, "intc")
        tangents, slopes = np.zeros((self.tape.row_count, self.width)), np.empty((len(outputs), count))
        self.move_to(_doubles(self.memory, x, self.tape.variable_count))
        for first in range(0, len(columns), <object>self.width):
            self.find_tangents(<int*>address_of(places), first, len(tangents), <double*>address_of(tangents))
            slopes[:, first:first + self.width] = tangents[outputs, :count - first]
        return slopes

    def roundings(self, x):
        """Return a bound on the rounding error in each output at x."""
        self.move_to(_doubles(self.memory, x, self.tape.variable_count))
        return [self.rounding(k) for k in range(self.tape.output_count)]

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


cdef inline bint _has_plain_slopes(const Strip* strip, const Row* rows) noexcept nogil:
    return strip.strides[0] != CHAINED and rows[strip.first].operation != HBBO_SELECT


cdef double* _doubles(Memory memory, object values, int count) except NULL:
    return <double*>memory.copy_of(np.reshape(values, count), "float64")


cdef inline double _table_slope(double place, const double* table, int length) noexcept nogil:
    if length < 2 or not 1 <= place <= length:
        return 0
    cdef int above = min(<int>place, length - 1)
    return table[above] - table[above - 1]
