cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.space cimport Space
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.refine.guesses cimport Guesses
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random


cdef enum:
    ANY_WINDOW = -1


@cython.final
cdef class SearchBox:
    # Where a search looks: the problem's box, tightened and made finite.
    cdef Memory memory
    cdef Space space
    cdef int n
    cdef bint proven_empty      # by FBBT; the bounds are then the problem's own
    cdef double least_cost      # by FBBT, of any feasible point
    cdef Box bounds
    cdef double* sizes          # what a value of each wide variable is like; 1 if nothing tells
    cdef int* is_open           # for each variable, whether each end of the box stands in for infinity
    cdef double runaway_share   # of the way to such an end
    cdef Box window             # the part of the box that random points are drawn from
    cdef bint is_magnified      # whether it closes in on 0, in case [0, 1] was written for a value like 1e-12
    cdef Random random
    cdef Guesses guesses        # None without formulas or without wide variables
    cdef Box guessed            # two guesses, in no order

    cdef int tighten(self, Fbbt fbbt) except -1
    cdef void close_ends(self) noexcept
    cdef int learn_sizes(self) except -1
    cdef int guess(self) except -1 nogil

    # Sets the window to the whole of each narrow range, and to a part of each wide one. Window 0 is
    # near the start or 0, and window 1 takes in every finite range; for any other number it is drawn.
    cdef int open_window(self, long number, const double* best) except -1 nogil
    cdef double draw(self, int variable) noexcept nogil

    cdef bint is_cut_short(self) noexcept nogil     # whether any end stands in for infinity

    # Whether some value is far larger than its variable's size and bounds call for.
    cdef bint is_far_out(self, const double* x) noexcept nogil

    # Whether a value has run off to where the box was cut short.
    cdef bint is_runaway(self, int variable, double x, bint is_stationary) noexcept nogil
