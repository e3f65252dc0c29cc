"""The two evaluators of a Program: generated machine code, and a portable block interpreter."""

from libc.stddef cimport ptrdiff_t
from libc.string cimport memcpy, memset

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_LOOKUP, HBBO_VARIABLE, Row, hbbo_apply_block, hbbo_lookup, hbbo_operations, operand,
)
from hbbo_core.support.vector cimport LANES, padded

ctypedef void (*Kernel)(const double*, ptrdiff_t, int, const double*, double*, ptrdiff_t) noexcept nogil

cdef enum:
    BLOCK = 64
    SCRATCH_ROWS = 3    # the first registers, into which constant operands are spread
    UNPLACED = 0
    MOST_OUTPUTS = 1000     # a full block of more would overflow the cache

cdef double VECTOR_GAIN = 12        # how much less a point costs in a block than in a scalar pass
cdef double LONGEST_CALL = 2e7      # in nominal nanoseconds; Ctrl-C waits for a call to end


cdef class FormulaEvaluator(Evaluator):
    def __init__(self, str kind, Tape tape not None):
        cdef double work = tape.scalar_work / VECTOR_GAIN
        cdef bint huge = work * BLOCK > LONGEST_CALL or tape.output_count > MOST_OUTPUTS
        cdef int k
        # Both kinds charge the same work, so that the evaluator does not change the course of a search.
        super().__init__(kind, tape.variable_count, tape.output_count, LANES if huge else BLOCK, work)
        self.tape, self.derivatives = tape, Derivatives(tape)
        for k in range(self.output_count):
            self.has_slopes[k] = True

    cdef int jacobian(self, const double* x, double* rows) except -1 nogil:
        cdef Py_ssize_t n = self.variable_count, k
        memset(rows, 0, self.output_count * n * sizeof(double))
        self.derivatives.move_to(x)
        for k in range(self.output_count):
            self.derivatives.add_gradient(k, rows + k * n)
        return 0


cdef class NativeEvaluator(FormulaEvaluator):
    """`library.kernel` is the address of a C function, which stays loaded while `library` lives:

        void kernel(const double *points, ptrdiff_t point_stride, int count,
                    const double *inputs, double *values, ptrdiff_t value_stride)

    Variable j of point i is `points[j * point_stride + i]`, and output k goes to
    `values[k * value_stride + i]`. `count` is a multiple of 8; no address is promised to be aligned.
    """

    cdef object library
    cdef Kernel kernel

    def __init__(self, Tape tape, library):
        super().__init__("native", tape)
        self.library, self.kernel = library, <Kernel><size_t>library.kernel

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        self.kernel(points, stride, padded(count), self.tape.inputs, values, self.block)
        return 0


cdef class PortableEvaluator(FormulaEvaluator):
    cdef int* home          # where a row's block is kept: register `home`, or output `-1 - home`
    cdef double* registers

    def __init__(self, Tape tape):
        super().__init__("portable", tape)
        self.home = self.memory.ints(tape.row_count)
        self.registers = self.memory.doubles(<Py_ssize_t>self.assign_homes() * self.block)

    cdef int assign_homes(self) except -1:
        """Reuse each register once its last reader has run, to stay in cache. Returns how many are needed."""
        cdef Tape tape = self.tape
        cdef int* last_reader = self.memory.ints(tape.row_count)
        cdef int* unused = self.memory.ints(tape.row_count)
        cdef int unused_count = 0, total = SCRATCH_ROWS, r, k, source
        for k in range(tape.output_count):
            self.home[tape.outputs[k]] = -1 - k
        for r in tape.steps[:tape.step_count]:
            for k in range(hbbo_operations[tape.rows[r].operation].arity):
                last_reader[operand(&tape.rows[r], k)] = r
        for r in tape.steps[:tape.step_count]:
            if self.home[r] == UNPLACED and tape.rows[r].operation != HBBO_VARIABLE:
                if unused_count == 0:
                    unused[0], unused_count, total = total, 1, total + 1
                unused_count -= 1
                self.home[r] = unused[unused_count]
            for k in range(hbbo_operations[tape.rows[r].operation].arity):
                source = operand(&tape.rows[r], k)
                if last_reader[source] == r and self.home[source] > 0:
                    unused[unused_count], last_reader[source] = self.home[source], -1
                    unused_count += 1
        return total

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        cdef const double* operands[3]
        cdef const double* source
        cdef double* result
        cdef Row* row
        cdef int r, k, i
        for r in self.tape.steps[:self.tape.step_count]:
            row = &self.tape.rows[r]
            if row.operation == HBBO_VARIABLE:
                continue
            operands[1] = operands[2] = self.registers
            for k in range(hbbo_operations[row.operation].arity):
                operands[k] = self.fetch(operand(row, k), k, points, stride, count, values)
            result = self.block_of(r, values)
            if row.operation == HBBO_LOOKUP:
                for i in range(count):
                    result[i] = hbbo_lookup(operands[0][i], self.tape.inputs + row.b, row.c)
            else:
                hbbo_apply_block(row.operation, count, result, operands[0], operands[1], operands[2])
        for k in range(self.output_count):
            source = self.fetch(self.tape.outputs[k], 0, points, stride, count, values)
            if source != values + k * self.block:
                memcpy(values + k * self.block, source, count * sizeof(double))
        return 0

    cdef inline double* block_of(self, int r, double* values) noexcept nogil:
        cdef Py_ssize_t home = self.home[r]
        return self.registers + home * self.block if home > 0 else values + (-1 - home) * self.block

    cdef inline const double* fetch(
        self, int r, int scratch_row, const double* points, Py_ssize_t stride, int count, double* values
    ) noexcept nogil:
        cdef double* scratch = self.registers + scratch_row * self.block
        cdef double constant = self.tape.fixed_values[r]
        cdef int i
        if self.tape.shape[r] == FIXED:
            for i in range(count):
                scratch[i] = constant
            return scratch
        if self.tape.rows[r].operation == HBBO_VARIABLE:
            return points + self.tape.rows[r].a * stride
        return self.block_of(r, values)
