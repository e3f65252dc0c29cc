cimport cython

from hbbo_core.linalg.lp cimport Lp
from hbbo_core.relaxation.cuts cimport Cut
from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Relaxation:
    # The linear rows and some cuts, over a Domain. All that it learns goes into that Domain's ranges.
    cdef Memory memory
    cdef Terms terms
    cdef Domain domain
    cdef Lp lp
    cdef Cut* cuts          # in the LP's rows from `first_cut` on
    cdef int first_cut, next_row
    cdef bint is_open
    cdef double* anchor     # the columns at the incumbent, where tangents are worth most; NaN without one
    cdef double* prices     # for each column, about what the bound would gain for a unit of its violation
    cdef int culprit        # a column whose infinite range has spoilt the last bound, or -1
    cdef int* everyone
    cdef double* totals
    cdef double* doubts

    # Raises the bound, passes that on, and returns whether any point may be left.
    cdef int bound(self) except -1 nogil

    # Raises the low end of a column, or with a sign of -1 lowers its high end. Returns how the LP has ended.
    cdef int press(self, int column, double sign, int rounds) except -1 nogil

    cdef int refresh(self) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int separate(self, bint with_tangents) noexcept nogil
    cdef bint add_cut(self, int column, double side, const double* at, bint with_tangents) noexcept nogil
    cdef void drop_idle_cuts(self) noexcept nogil
    cdef void certify(self, int goal) noexcept nogil
    cdef void advise_branching(self, int goal) noexcept nogil
    cdef bint spoils(self, int column) noexcept nogil
    cdef bint leave_out_rays(self, int goal) noexcept nogil
