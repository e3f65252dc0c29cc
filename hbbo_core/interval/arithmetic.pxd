# Interval arithmetic. An end that comes out NaN means "unknown", and every user ignores it.
from libc.math cimport INFINITY, fabs


cdef struct Interval:
    double low, high


cdef inline Interval everything() noexcept nogil:
    return Interval(-INFINITY, INFINITY)


cdef inline Interval between(double a, double b) noexcept nogil:
    return Interval(a, b) if a <= b else Interval(b, a) if b < a else everything()


cdef inline Interval hull(Interval a, Interval b) noexcept nogil:
    return Interval(min(a.low, b.low), max(a.high, b.high))


cdef inline Interval negated(Interval a) noexcept nogil:
    return Interval(-a.high, -a.low)


cdef inline Interval magnitude(Interval a) noexcept nogil:
    return Interval(max(a.low, -a.high, 0), max(-a.low, a.high))


cdef inline Interval widened(Interval a, double share) noexcept nogil:
    return Interval(a.low - share * fabs(a.low), a.high + share * fabs(a.high))


cdef inline double end_product(double a, double b) noexcept nogil:
    return 0 if a == 0 or b == 0 else a * b


cdef inline Interval product(Interval a, Interval b) noexcept nogil:
    cdef double p = end_product(a.low, b.low), q = end_product(a.low, b.high)
    cdef double r = end_product(a.high, b.low), s = end_product(a.high, b.high)
    return Interval(min(p, q, r, s), max(p, q, r, s))


cdef inline Interval reciprocal(Interval a) noexcept nogil:
    if a.low > 0 or a.high < 0:
        return Interval(1 / a.high, 1 / a.low)
    if a.low == 0 and a.high > 0:
        return Interval(1 / a.high, INFINITY)
    if a.high == 0 and a.low < 0:
        return Interval(-INFINITY, 1 / a.low)
    return everything()


cdef inline bint holds_zero(Interval a) noexcept nogil:
    return a.low <= 0 <= a.high
