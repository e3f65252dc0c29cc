cimport cython

from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.terms cimport Terms


@cython.final
cdef class Envelopes:
    cdef Domain domain
    cdef Terms terms
    cdef dict breaks    # for some operands, where their ranges are split, in order
    cdef dict pieces    # of the MILP that is being written
    cdef double* corner

    cdef int write_ladders(self, milp) except -1    # first, since it begins a MILP
    cdef int write(self, milp, int column, int side) except -1

    # Splits the operands of the terms that a point of the MILP has bent most. Returns how many.
    cdef int add_breaks(self, list sides, const double* point) except -1

    cdef list cuts_on(self, int column, int side, int split, list spans, int corner)
    cdef object pieces_of(self, milp, int column, list spans)
    cdef int operand_to_split(self, int column) except -1
    cdef list spans_of(self, int column, int most_values)
    cdef list values_of(self, int column, double most)
