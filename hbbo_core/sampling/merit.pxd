cimport cython

from hbbo_core.local.nlp cimport Nlp
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.order cimport Keyed


@cython.final
cdef class Merit:
    # Ranks the points of a generation by their cost and their violations together.
    cdef Memory memory
    cdef Nlp nlp
    cdef double* penalties      # for each constraint
    cdef double* handicaps      # for each point: what the caller adds to its merit
    cdef double* spreads        # of each output, in the last generation
    cdef double median_cost     # likewise; infinite if no point was defined
    cdef bint is_level          # likewise: whether all its points tied
    cdef Keyed* ranking         # likewise, best first
    cdef Keyed* sorted

    cdef void restart(self) noexcept nogil

    # Each row of `values` has a point's cost, which is infinite if it is undefined, and then its bodies.
    cdef void rank(self, const double* values, int count) noexcept nogil

    # Changes the penalties, by the winner of a generation that has just been ranked.
    cdef void adapt(self, const double* values, int count) noexcept nogil

    cdef double measure(self, const double* values, int count, int output) noexcept nogil
    cdef double beyond(self, const double* row, int constraint) noexcept nogil
