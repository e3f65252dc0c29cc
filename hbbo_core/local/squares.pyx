"""Recognises a sum of squares, however it is weighted and wrapped, and the variables that it is linear in."""

cimport cython
from libc.math cimport INFINITY, copysign, sqrt

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_ABS, HBBO_ADD, HBBO_EXP, HBBO_HYPOT, HBBO_LOG, HBBO_LOG2, HBBO_LOG10, HBBO_MULTIPLY,
    HBBO_POWER, HBBO_SQRT, HBBO_SQUARE, HBBO_SUBTRACT, HBBO_VARIABLE, Row, acts_linearly, hbbo_operations,
    hbbo_slopes, operand,
)


@cython.final
cdef class Squares:
    def __init__(self, Tape tape not None, int count):
        self.memory, self.count = Memory(), count
        self.rows, self.weights = self.memory.ints(count), self.memory.doubles(count)
        self.is_linear = self.memory.ints(tape.variable_count)


cpdef Squares squares_in(Tape tape, double sign):
    """Weights go down the Tape from the objective: those of a row's value, and those of its square."""
    cdef int top = _unwrapped(tape, tape.outputs[0], &sign), count = 0, r
    cdef Memory memory = Memory()
    cdef double* plain = memory.doubles(tape.row_count)
    cdef double* squared = memory.doubles(tape.row_count)
    cdef Row row
    (squared if tape.rows[top].operation == HBBO_HYPOT else plain)[top] = sign
    for r in reversed(range(top + 1)):
        row = tape.rows[r]
        if tape.shape[r] == FIXED:
            squared[r] = 0
        elif plain[r] != 0 and not _split_term(tape, row, plain[r], plain, squared):
            return None
        if not 0 <= squared[r] < INFINITY:
            return None
        if squared[r] > 0 and row.operation in (HBBO_SQRT, HBBO_ABS, HBBO_HYPOT):
            (plain if row.operation == HBBO_SQRT else squared)[row.a] += squared[r]
            squared[row.b] += squared[r] * (row.operation == HBBO_HYPOT)
            squared[r] = 0
        count += squared[r] > 0
    if count == 0:
        return None
    cdef Squares squares = Squares(tape, count)
    for r in reversed(range(top + 1)):
        if squared[r] > 0:
            count -= 1
            squares.rows[count], squares.weights[count] = r, sqrt(squared[r])
    _find_linear(tape, squares)
    return squares


cdef int _unwrapped(Tape tape, int r, double* sign) noexcept:
    """Go down through monotone functions of one row, as in a root mean square or a log-likelihood."""
    cdef double by_a, by_b
    cdef Row row
    while tape.shape[r] != FIXED:
        row = tape.rows[r]
        if row.operation == HBBO_POWER and tape.shape[row.b] == FIXED and 0 < tape.fixed_values[row.b] < 1:
            r = row.a
        elif row.operation in (HBBO_SQRT, HBBO_EXP, HBBO_LOG, HBBO_LOG2, HBBO_LOG10):
            r = row.a
        elif _linear_slopes(tape, row, &by_a, &by_b) and (by_a == 0) != (by_b == 0):
            r, sign[0] = row.a if by_a else row.b, sign[0] * copysign(1, by_a + by_b)
        else:
            break
    return r


cdef bint _split_term(Tape tape, Row row, double weight, double* plain, double* squared) noexcept:
    """Hand a term's weight to its operands, if it is a sum or a square."""
    cdef double by_a, by_b
    if _linear_slopes(tape, row, &by_a, &by_b):
        plain[row.a] += weight * by_a
        plain[row.b] += weight * by_b
        return True
    if row.operation == HBBO_MULTIPLY:
        row.a, row.b = _without_factors(tape, row.a, &weight), _without_factors(tape, row.b, &weight)
        squared[row.a] += weight
        return row.a == row.b
    squared[row.a] += weight
    return row.operation == HBBO_SQUARE or row.operation == HBBO_POWER and tape.fixed_values[row.b] == 2


cdef int _without_factors(Tape tape, int r, double* weight) noexcept:
    cdef double by_a, by_b
    while tape.rows[r].operation not in (HBBO_ADD, HBBO_SUBTRACT):
        if not _linear_slopes(tape, tape.rows[r], &by_a, &by_b):
            break
        r, weight[0] = tape.rows[r].b if by_b else tape.rows[r].a, weight[0] * (by_a + by_b)
    return r


cdef bint _linear_slopes(Tape tape, Row row, double* by_a, double* by_b) noexcept:
    """Whether an operation acts linearly, and if so its slopes by the operands that are not FIXED."""
    if hbbo_operations[row.operation].arity == 0 or not acts_linearly(row, tape.shape):
        return False
    hbbo_slopes(row.operation, tape.fixed_values[row.a], tape.fixed_values[row.b], 0, by_a, by_b)
    by_a[0] = 0 if tape.shape[row.a] == FIXED else by_a[0]
    by_b[0] = 0 if tape.shape[row.b] == FIXED else by_b[0]
    return True


cdef int _find_linear(Tape tape, Squares squares) except -1:
    """A row is frozen if it stands under a curved operation, or is the later of two factors that are not."""
    cdef Memory memory = Memory()
    cdef int* shape = memory.ints(tape.row_count)   # FIXED once frozen
    cdef int* counts = memory.ints(tape.row_count)  # whether it is part of a residual or a body
    cdef int* stack = memory.ints(tape.row_count)
    cdef bint is_straight
    cdef int i, r, k
    cdef Row row
    for r in squares.rows[:squares.count]:
        counts[r] = True
    for r in tape.outputs[1:tape.output_count]:
        counts[r] = True
    for r in range(tape.row_count):
        shape[r] = tape.shape[r]
    for i in reversed(range(tape.step_count)):
        row = tape.rows[tape.steps[i]]
        for k in range(hbbo_operations[row.operation].arity if counts[tape.steps[i]] else 0):
            counts[operand(&row, k)] = True
            is_straight = k < 2 and hbbo_operations[row.operation].is_linear_in[k]
            if not (is_straight or acts_linearly(row, tape.shape)):
                _freeze(tape, operand(&row, k), shape, stack)
    for r in tape.steps[:tape.step_count]:
        row = tape.rows[r]
        if counts[r] and row.operation != HBBO_VARIABLE:
            if row.operation == HBBO_MULTIPLY and shape[row.a] != FIXED:
                _freeze(tape, row.b, shape, stack)
            shape[r] = FIXED
            for k in range(hbbo_operations[row.operation].arity):
                shape[r] = max(shape[r], shape[operand(&row, k)])
    for r in tape.steps[:tape.step_count]:
        if tape.rows[r].operation == HBBO_VARIABLE:
            squares.is_linear[tape.rows[r].a] = shape[r] != FIXED
    return 0


cdef void _freeze(Tape tape, int r, int* shape, int* stack) noexcept:
    cdef int height = shape[r] != FIXED, source, k
    stack[0], shape[r] = r, FIXED
    while height:
        height -= 1
        r = stack[height]
        for k in range(hbbo_operations[tape.rows[r].operation].arity):
            source = operand(&tape.rows[r], k)
            if shape[source] != FIXED:
                stack[height], shape[source] = source, FIXED
                height += 1
