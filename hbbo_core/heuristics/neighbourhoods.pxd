cimport cython

from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.random cimport Random


cdef enum:
    CONNECTED, DISPUTED, SCATTERED, KINDS


cdef struct Ranked:
    double key
    int variable


@cython.final
cdef class Neighbourhoods:
    cdef Domain domain
    cdef Terms terms
    cdef Random random
    cdef Ranked* ranking    # of the discrete variables: those at its head are the first to be set free
    cdef double* relaxed    # each variable's value in the last relaxation that had it free
    cdef int* reached_at    # when each column was reached, or 0
    cdef int* is_met        # each relation
    cdef int* frontier      # the relations that are met, and not yet passed through
    cdef int frontier_size, reached_count

    cdef int rank(self, int kind, const double* x) except -1 nogil
    cdef int grow(self) except -1 nogil
    cdef void reach(self, int column) noexcept nogil
