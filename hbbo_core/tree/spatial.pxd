cimport cython

from hbbo_core.interval.rules cimport Interval
from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.linear cimport Relaxation
from hbbo_core.relaxation.obbt cimport Cursor, Obbt
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.tree.pool cimport Origin, Pool
from hbbo_core.tree.splits cimport Splitter


cdef enum:
    PRUNED, RELAXED, POSTPONED


# What keeps a bound down. Any other obstacle is the number of a variable that has no bound.
cdef enum:
    WORK = -1, MEMORY = -2, POLE = -3, PRECISION = -4


# All doubles, so that it is saved as one array.
cdef struct Ledger:
    double cutoff       # every point that costs less lies in an open node, or in a lost one
    double lost         # the least bound of the nodes that had to be given up,
    double obstacle     # and why that one was
    double nodes
    Cursor obbt         # at the root


@cython.final
cdef class SpatialTree:
    cdef Terms terms
    cdef Domain domain          # of the current node
    cdef Relaxation relaxation
    cdef Obbt obbt
    cdef Splitter splitter
    cdef Pool pool
    cdef Ledger ledger
    cdef Origin origin          # of the current node
    cdef double* witness        # NULL, or for tests, the columns of a point that must not be lost

    cdef void restart(self) noexcept nogil
    cdef void restart_within(self, double cutoff) noexcept nogil    # the Domain's ranges, with no OBBT
    cdef void begin_dive(self) noexcept nogil   # what follows depends on nothing but the saved state

    # Takes the latest open node. If it comes out RELAXED, it must be branched on, postponed, or dealt with.
    cdef int relax(self, double until) except -1 nogil
    cdef int branch(self) except -1 nogil
    cdef void postpone(self) noexcept nogil
    cdef void give_up(self, int obstacle) noexcept nogil
    cdef bint is_one_point(self) noexcept nogil

    cdef double bound(self) noexcept nogil
    cdef bint can_gain(self) noexcept nogil
    cdef int obstacle(self, bint has_had_work) noexcept nogil

    cdef int obstacle_in(self, const Interval* ranges, int otherwise) noexcept nogil
