cimport cython

from hbbo_core.evaluate.operations cimport HBBO_ABS, HBBO_MAX, HBBO_MIN, Row
from hbbo_core.relaxation.domain cimport Domain


@cython.final
cdef class Sides:
    # The sides on which terms need bounds. Each is a column, and 1 for below or -1 for above.
    cdef readonly list convex       # where tangents bound it,
    cdef readonly dict compounds    # and those of them that do so only as a Compound
    cdef readonly list nonconvex
    cdef readonly list kinks        # where it lies beyond one of two branches, or beyond both
    cdef readonly int choices       # between branches, and between steps
    cdef readonly int bends         # the nonconvex sides but those of a step's products, which are exact

    cdef list sort(self, Domain domain, int column, int side)


cdef inline bint is_kink(Row row) noexcept:
    return row.operation in (HBBO_MIN, HBBO_MAX, HBBO_ABS)


cdef inline bint is_choice(Row kink, int side) noexcept:
    return (kink.operation == HBBO_MIN) == (side > 0)
