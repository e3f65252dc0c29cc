cimport cython

from hbbo_core.interval.rules cimport Interval
from hbbo_core.relaxation.linear cimport Relaxation
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.memory cimport Memory
from hbbo_core.tree.node_queue cimport Pseudocosts


# One child's range ends at `below`, and the other's starts at `above`.
cdef struct Split:
    int column      # -1 if nothing can be split
    double below, above
    double share    # of the way from one to the other, where the LP's point lies between; otherwise NaN


@cython.final
cdef class Splitter:
    cdef Memory memory
    cdef Terms terms
    cdef Relaxation relaxation
    cdef Pseudocosts pseudocosts
    cdef const Interval* ranges     # the Domain's
    cdef const double* point        # the LP's
    cdef double* widths             # of each column at the root
    cdef double* scores
    cdef int* is_at_pole            # it takes both signs, under a term whose range is infinite

    cdef void measure_root(self) noexcept nogil
    cdef Split choose(self) noexcept nogil

    cdef int most_fractional(self) noexcept nogil
    cdef int most_violated(self) noexcept nogil
    cdef double urgency(self, int column) noexcept nogil
    cdef void share_out(self, int column, double score) noexcept nogil
    cdef double share_left(self, int column) noexcept nogil
    cdef int widest(self) noexcept nogil
    cdef Split split_of(self, int column) noexcept nogil
    cdef Split split_between(self, int column, double x) noexcept nogil
