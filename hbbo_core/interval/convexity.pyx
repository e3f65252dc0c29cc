"""Recognises convex problems by the composition rules (Grant, Boyd and Ye 2006), which miss some."""

from libc.math cimport INFINITY

from hbbo_core.evaluate.operations cimport (
    HBBO_ABS, HBBO_ADD, HBBO_DIVIDE, HBBO_EXP, HBBO_HYPOT, HBBO_LOG, HBBO_LOG2, HBBO_LOG10, HBBO_MAX,
    HBBO_MIN, HBBO_MULTIPLY, HBBO_NEGATE, HBBO_POWER, HBBO_SQRT, HBBO_SQUARE, HBBO_SUBTRACT, HBBO_WHOLE_POWER,
    hbbo_operations,
)
from hbbo_core.evaluate.space cimport Space
from hbbo_core.evaluate.tape cimport FIXED, LINEAR, Row, Tape, operand
from hbbo_core.interval.arithmetic cimport Interval
from hbbo_core.interval.monotony cimport DOWN, UP, reversed_by, slope_signs
from hbbo_core.support.memory cimport Memory

# What a row is known to be, as bits. A slope's sign acts on these as it does on the directions.
cdef enum:
    CONCAVE = DOWN
    CONVEX = UP
    AFFINE = DOWN | UP


cdef bint is_convex(Fbbt fbbt, Box box) except -1:
    cdef Tape tape = fbbt.tape
    cdef Space space = fbbt.run.space
    cdef Memory memory = Memory()
    cdef int* known = memory.ints(tape.row_count)
    cdef int r, k, needed
    fbbt.bound_rows(box)
    for r in range(tape.row_count):
        known[r] = AFFINE
    for r in tape.steps[:tape.step_count]:
        if _is_entropy(tape.rows[r], tape):
            known[r] = CONVEX
        elif tape.shape[r] > LINEAR:
            known[r] = _composed(tape.rows[r], tape.shape, fbbt.ranges, known)
    for k in range(space.constraint_count):
        needed = (
            CONVEX * (space.constraint_upper[k] < INFINITY)
            | CONCAVE * (space.constraint_lower[k] > -INFINITY)
        )
        if needed & ~known[tape.outputs[k + 1]]:
            return False
    return known[tape.outputs[0]] & (CONVEX if fbbt.run.sign > 0 else CONCAVE) != 0


cdef bint _is_entropy(Row row, Tape tape) noexcept:
    """u*log(u), which is common, and which no rule for products covers."""
    if row.operation != HBBO_MULTIPLY:
        return False
    cdef int factor = min(row.a, row.b)
    cdef Row other = tape.rows[max(row.a, row.b)]
    is_logarithm = other.operation in (HBBO_LOG, HBBO_LOG2, HBBO_LOG10)
    return is_logarithm and other.a == factor and tape.shape[factor] == LINEAR


cdef int _composed(Row row, const int* shape, const Interval* ranges, const int* known) noexcept:
    cdef int curvature = _own_curvature(row, shape, ranges), signs, inner, k
    for k in range(hbbo_operations[row.operation].arity if curvature else 0):
        signs, inner = slope_signs(row, k, ranges), known[operand(&row, k)]
        if signs & UP:
            curvature &= inner
        if signs & DOWN:
            curvature &= reversed_by(DOWN, inner)
    return curvature


cdef int _own_curvature(Row row, const int* shape, const Interval* ranges) noexcept:
    cdef int operation = row.operation
    if operation in (HBBO_ADD, HBBO_SUBTRACT, HBBO_NEGATE):
        return AFFINE
    if operation in (HBBO_SQUARE, HBBO_EXP, HBBO_ABS, HBBO_MAX, HBBO_HYPOT):
        return CONVEX
    if operation in (HBBO_SQRT, HBBO_LOG, HBBO_LOG2, HBBO_LOG10, HBBO_MIN):
        return CONCAVE
    if operation not in (HBBO_MULTIPLY, HBBO_DIVIDE, HBBO_POWER, HBBO_WHOLE_POWER):
        return 0
    cdef Interval a = ranges[row.a], b = ranges[row.b]
    if operation == HBBO_MULTIPLY:
        return AFFINE if FIXED in (shape[row.a], shape[row.b]) else CONVEX if row.a == row.b else 0
    if operation == HBBO_DIVIDE:
        if shape[row.b] == FIXED:
            return AFFINE
        return 0 if shape[row.a] != FIXED or not b.low >= 0 else CONVEX if a.low > 0 else CONCAVE
    if shape[row.b] != FIXED:
        return CONVEX if shape[row.a] == FIXED and a.low > 0 else 0
    if a.low >= 0:
        return CONCAVE if 0 < b.low < 1 else CONVEX
    return CONVEX if b.low > 0 and b.low % 2 == 0 else 0
