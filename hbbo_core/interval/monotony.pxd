# Which way an operation moves when an operand rises.
from hbbo_core.evaluate.operations cimport (
    HBBO_ATAN2, HBBO_COS, HBBO_LOOKUP, HBBO_MAX, HBBO_MIN, HBBO_SELECT, HBBO_SIN, hbbo_apply, hbbo_slopes,
)
from hbbo_core.evaluate.tape cimport STEPPED, Row, own_shape
from hbbo_core.interval.arithmetic cimport Interval
from hbbo_core.linalg.dense cimport clip

cdef enum:
    DOWN = 1
    UP = 2
    BOTH = 3


cdef inline int reversed_by(int signs, int directions) noexcept:
    # The directions, as seen through a slope that may have any of the signs.
    cdef int opposite = (directions & DOWN) << 1 | (directions & UP) >> 1
    return (directions if signs & UP else 0) | (opposite if signs & DOWN else 0)


cdef inline int slope_signs(Row row, int which, const Interval* ranges) noexcept:
    # The signs at the corners of the ranges are all that there are, unless the operation is periodic.
    if row.operation in (HBBO_MIN, HBBO_MAX) or row.operation == HBBO_SELECT and which > 0:
        return UP
    if row.operation in (HBBO_SIN, HBBO_COS, HBBO_ATAN2, HBBO_LOOKUP, HBBO_SELECT):
        return BOTH
    if own_shape(row.operation) == STEPPED:
        return BOTH
    cdef double[2] slopes
    cdef double a, b
    cdef int signs = 0, corner
    for corner in range(4):
        a = clip(ranges[row.a].high if corner & 1 else ranges[row.a].low, -1e30, 1e30)
        b = clip(ranges[row.b].high if corner & 2 else ranges[row.b].low, -1e30, 1e30)
        hbbo_slopes(row.operation, a, b, hbbo_apply(row.operation, a, b, 0), slopes, slopes + 1)
        signs |= UP * (not slopes[which] <= 0) | DOWN * (not slopes[which] >= 0)
    return signs or BOTH
