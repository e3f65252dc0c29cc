"""Recognises convex problems by the composition rules (Grant, Boyd and Ye 2006), which miss some."""

from libc.math cimport INFINITY

from hbbo_core.evaluate.operations cimport (
    HBBO_LOG, HBBO_LOG2, HBBO_LOG10, HBBO_MULTIPLY, LINEAR, Row, acts_linearly, hbbo_operations, operand,
)
from hbbo_core.evaluate.space cimport Space
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.interval.rules cimport (
    AFFINE, CONCAVE, CONVEX, DOWN, UP, Interval, curvature_of, domain_of, reversed_by, slope_signs,
)
from hbbo_core.support.memory cimport Memory


cdef bint is_convex(Fbbt fbbt, Box box) except -1:
    cdef Tape tape = fbbt.tape
    cdef Space space = fbbt.run.space
    cdef Memory memory = Memory()
    cdef int* known = memory.ints(tape.row_count)
    cdef Interval ends
    cdef int r, k
    fbbt.bound_rows(box)
    for r in range(tape.row_count):
        known[r] = AFFINE
    for r in tape.steps[:tape.step_count]:
        if _is_entropy(tape.rows[r], tape):
            known[r] = CONVEX
        elif tape.shape[r] > LINEAR:
            known[r] = _composed(tape.rows[r], tape.shape, fbbt.ranges, known)
        if not known[r]:
            return False
        if fbbt.risky[r] and not _keeps_convex(domain_of(tape.rows[r], fbbt.ranges), known[tape.rows[r].a]):
            return False
    for k in range(space.constraint_count):
        ends = Interval(space.constraint_lower[k], space.constraint_upper[k])
        if not _keeps_convex(ends, known[tape.outputs[k + 1]]):
            return False
    return known[tape.outputs[0]] & (CONVEX if fbbt.run.sign > 0 else CONCAVE) != 0


cdef inline bint _keeps_convex(Interval ends, int curvature) noexcept:
    """Whether the points where a row of this curvature lies between the ends are a convex set."""
    return not (CONVEX * (ends.high < INFINITY) | CONCAVE * (ends.low > -INFINITY)) & ~curvature


cdef bint _is_entropy(Row row, Tape tape) noexcept:
    """u*log(u), which is common, and which no rule for products covers."""
    if row.operation != HBBO_MULTIPLY:
        return False
    cdef int factor = min(row.a, row.b)
    cdef Row other = tape.rows[max(row.a, row.b)]
    is_logarithm = other.operation in (HBBO_LOG, HBBO_LOG2, HBBO_LOG10)
    return is_logarithm and other.a == factor and tape.shape[factor] == LINEAR


cdef int _composed(Row row, const int* shape, const Interval* ranges, const int* known) noexcept:
    cdef int curvature = AFFINE if acts_linearly(row, shape) else curvature_of(row, ranges) & AFFINE
    cdef int signs, inner, k
    for k in range(hbbo_operations[row.operation].arity if curvature else 0):
        signs, inner = slope_signs(row, k, ranges), known[operand(&row, k)]
        if signs & UP:
            curvature &= inner
        if signs & DOWN:
            curvature &= reversed_by(DOWN, inner)
    return curvature
