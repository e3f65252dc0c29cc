"""The facts of one operation, for Python, so that each entry of the table can be tested."""

from hbbo_core.evaluate.operations cimport FIXED, HBBO_OPERATION_COUNT, LINEAR, acts_linearly, hbbo_operations


def facts_of(int code, a, b, y):
    """Take the ranges of two operands, and one that the value is held to. A range of no width is fixed."""
    if not (0 <= code < HBBO_OPERATION_COUNT and hbbo_operations[code].formula):
        raise ValueError(f"{code} is not the code of an operation on operands")
    cdef Row row = Row(code, 0, 1, 1)
    cdef Interval[2] ranges = [Interval(a[0], a[1]), Interval(b[0], b[1])]
    cdef Interval[2] operands = [ANY, ANY]
    cdef int[2] shapes = [FIXED if a[0] == a[1] else LINEAR, FIXED if b[0] == b[1] else LINEAR]
    cdef int curvature = AFFINE if acts_linearly(row, shapes) else curvature_of(row, ranges)
    cdef double[1] inputs = [0]
    invert(row, ranges, between(y[0], y[1]), operands)
    return {
        "domain": domain_of(row, ranges),
        "range": range_of(row, ranges, inputs),
        "outward_range": outward(range_of(row, ranges, inputs)),
        "inverse": operands,
        "is_rising": monotony_of(row, ranges) == RISING,
        "may_rise": [slope_signs(row, 0, ranges) & UP, slope_signs(row, 1, ranges) & UP],
        "may_fall": [slope_signs(row, 0, ranges) & DOWN, slope_signs(row, 1, ranges) & DOWN],
        "is_convex": curvature & CONVEX,
        "is_concave": curvature & CONCAVE,
    }
