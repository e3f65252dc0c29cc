# Where an operation is defined.
from libc.math cimport INFINITY, floor

from hbbo_core.evaluate.operations cimport (
    HBBO_ACOS, HBBO_ACOSH, HBBO_ASIN, HBBO_ATANH, HBBO_LOG, HBBO_LOG2, HBBO_LOG10, HBBO_POWER, HBBO_SQRT,
)
from hbbo_core.evaluate.tape cimport Row
from hbbo_core.interval.arithmetic cimport Interval, everything


cdef inline Interval domain_of(Row row, const Interval* ranges) noexcept nogil:
    # Of the first operand, with its ends.
    if row.operation in (HBBO_SQRT, HBBO_LOG, HBBO_LOG2, HBBO_LOG10):
        return Interval(0, INFINITY)
    if row.operation == HBBO_POWER and ranges[row.b].low == ranges[row.b].high != floor(ranges[row.b].low):
        return Interval(0, INFINITY)
    if row.operation in (HBBO_ASIN, HBBO_ACOS, HBBO_ATANH):
        return Interval(-1, 1)
    return Interval(1, INFINITY) if row.operation == HBBO_ACOSH else everything()


cdef inline bint may_leave_domain(Row row, const Interval* ranges) noexcept nogil:
    cdef Interval domain = domain_of(row, ranges)
    return domain.low > -INFINITY and (ranges[row.a].low < domain.low or ranges[row.a].high > domain.high)
