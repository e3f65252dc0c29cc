cimport cython

from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.linear cimport Relaxation
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.memory cimport Memory


# How far the passes have come. All doubles, so that it is saved as part of an array.
cdef struct Cursor:
    double end      # the low ends of the columns, and then their high ends; -1 once it is done
    double gain     # the sum of the shares that this pass has taken from the ranges


@cython.final
cdef class Obbt:
    cdef Memory memory
    cdef Relaxation relaxation
    cdef Domain domain
    cdef Terms terms
    cdef int* is_reached    # for each end: an LP's point has been there, so it cannot move

    # Tightens the Domain until it is done, or the run's work has passed `until`.
    cdef int tighten(self, Cursor* cursor, double until) except -1 nogil

    cdef double press_end(self, int end) except -1 nogil
    cdef bint is_worth_tightening(self, int column) noexcept nogil
