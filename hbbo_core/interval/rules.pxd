# What the table of operations says of one row, given the ranges of all rows.
from hbbo_core.evaluate.operations cimport (
    HBBO_SELECT, KINKED, STEPPED, Row, hbbo_apply, hbbo_operations, hbbo_slopes,
)
from hbbo_core.linalg.dense cimport clip


cdef extern from "hbbo_core/interval/rules.h" nogil:
    ctypedef struct Interval:
        double low, high

    const Interval ANY
    const double ROUNDING           # the share by which `outward` moves an end
    const double TINY               # anything smaller may have underflowed
    bint has_both_signs(Interval a)     # where -0 is negative
    Interval product(Interval a, Interval b)
    Interval between(double a, double b)
    Interval outward(Interval a)    # by more than rounding can have moved its ends

    enum:
        UNKNOWN, RISING             # monotony
        CONCAVE, CONVEX, AFFINE     # as bits,
        CONCAVE_FIRST, CONVEX_FIRST     # and as higher ones, if it is so only up to an inflection

    Interval domain_of(Row row, const Interval* ranges)     # of the first operand, with its ends
    Interval range_of(Row row, const Interval* ranges, const double* inputs)
    int monotony_of(Row row, const Interval* ranges)
    int curvature_of(Row row, const Interval* ranges)

    # Where the first two operands must lie for the value to lie in y. Returns whether there is a rule.
    bint invert(Row row, const Interval* ranges, Interval y, Interval* operands)


# Directions, as bits. A slope's sign acts on them as it does on CONCAVE and CONVEX.
cdef enum:
    DOWN = CONCAVE
    UP = CONVEX
    BOTH = AFFINE


cdef inline bint may_leave_domain(Row row, const Interval* ranges) noexcept nogil:
    cdef Interval domain = domain_of(row, ranges)
    return ranges[row.a].low < domain.low or ranges[row.a].high > domain.high


cdef inline int reversed_by(int signs, int directions) noexcept:
    # The directions, as seen through a slope that may have any of the signs.
    cdef int opposite = (directions & DOWN) << 1 | (directions & UP) >> 1
    return (directions if signs & UP else 0) | (opposite if signs & DOWN else 0)


cdef inline int slope_signs(Row row, int which, const Interval* ranges) noexcept:
    # With at most one turn, the signs at the corners of the ranges are all that there are.
    # A step counts as both, since it stops a descent from either side.
    cdef int monotony = monotony_of(row, ranges), shape = hbbo_operations[row.operation].shape
    if monotony == RISING and shape == KINKED or row.operation == HBBO_SELECT and which > 0:
        return UP
    if monotony == UNKNOWN or shape == STEPPED or may_leave_domain(row, ranges):
        return BOTH
    cdef double[2] slopes
    cdef double far = 1e30, a, b    # far enough to stand for infinity, and yet to be multiplied
    cdef int signs = 0, corner
    for corner in range(4):
        a = clip(ranges[row.a].high if corner & 1 else ranges[row.a].low, -far, far)
        b = clip(ranges[row.b].high if corner & 2 else ranges[row.b].low, -far, far)
        hbbo_slopes(row.operation, a, b, hbbo_apply(row.operation, a, b, 0), slopes, slopes + 1)
        signs |= UP * (not slopes[which] <= 0) | DOWN * (not slopes[which] >= 0)
    return signs or BOTH
