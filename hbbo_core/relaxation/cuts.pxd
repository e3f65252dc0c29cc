from hbbo_core.evaluate.operations cimport Row
from hbbo_core.interval.rules cimport Interval


# side * (y - by_a * a - by_b * b) >= offset, where y is the operation on the columns a and b.
cdef struct Cut:
    int y
    Row row
    double side, by_a, by_b, offset
    bint is_chord           # the side of the term is concave along each axis, so the corners give the offset
    Interval over_a, over_b     # where the offset holds


# Finds a cut that is tight near the point, from below the column if `side` is 1. False if there is none.
cdef bint find_cut(
    Cut* cut, int column, Row row, double side, const Interval* ranges, const double* inputs,
    const double* point,
) noexcept nogil

# Gives a cut the offset that holds in other ranges, which may be -inf.
cdef void move_cut(Cut* cut, const Interval* ranges, const double* inputs) noexcept nogil
