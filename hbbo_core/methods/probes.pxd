cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.fronts.archive cimport Archive
from hbbo_core.fronts.run cimport FrontRun
from hbbo_core.heuristics.spreading cimport Spreading
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random


@cython.final
cdef class Probes:
    # Global searches for one objective, which put the settled points to the test. What is news is settled.
    cdef Memory memory
    cdef FrontRun run
    cdef Archive front
    cdef Spreading spreading
    cdef Random random
    cdef int k, ends
    cdef double effort
    cdef int* runaways      # for each variable, a bit for each kind that the ends have shown
    cdef object failure     # the Findings of a search that found nothing feasible
    cdef bint is_cut_short  # whether the last search ran out of effort

    # These return whether they found news.

    # For the best point in one objective; or, from k on, in all but one.
    cdef bint at_end(self, int number) except -1

    # For the least weighted sum, with even weights or random ones.
    cdef bint across(self, double least_gain, bint evenly) except -1

    # For a point in the widest hole that has not been probed, or anywhere.
    cdef bint in_hole(self, double least_gain) except -1
    cdef bint at_random(self, double least_gain) except -1

    # For a point that dominates this one.
    cdef bint behind(self, int slot) except -1

    # Whether `at_random` has anywhere left to look.
    cdef bint has_any_left(self) noexcept nogil

    cdef bint without_limits(self, weights, double least_gain, double share) except -1
    cdef bint beside(self, int slot, int objective, double least_gain) except -1
    cdef Run guest_from(self, int slot, weights, rises, double share)
    cdef int search(self, int slot, weights, rises, double least_gain, double share) except -2
    cdef object findings(self)
    cdef tuple points(self)
    cdef object place(self, int slot)
