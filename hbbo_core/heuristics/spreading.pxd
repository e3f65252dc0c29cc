cimport cython

from hbbo_core.fronts.archive cimport Archive
from hbbo_core.fronts.run cimport FrontRun
from hbbo_core.fronts.subsets cimport Keyed
from hbbo_core.fronts.volume cimport Gain
from hbbo_core.refine.projection cimport Projection
from hbbo_core.support.memory cimport Memory

cdef extern from *:
    const double BLUR "1e-12"   # of the frame: costs that differ by no more are equal

# Bits of a settled point's mark.
cdef enum:
    COMPARED = 2    # with its neighbours
    EXACT = 4       # a global search has found nothing to dominate it
    PROBED = 8      # nor anything beyond it in the first objective; the next bits are for the others


@cython.final
cdef class Spreading:
    # Grows the settled points into a whole front, by local solves from those that are there.
    cdef Memory memory
    cdef FrontRun run
    cdef Archive front
    cdef Projection projection
    cdef int n, k
    cdef Keyed* pairs
    cdef int* neighbours
    cdef double* x
    cdef double* other_x

    # Makes the best point in each objective exact.
    cdef int find_ends(self) except -1 nogil

    # Lists the pairs of neighbours in `pairs`, by what a point between them would add. Returns how many.
    cdef int list_holes(self) except -1 nogil

    # Puts points into the widest holes, on the way to this many. Returns whether it found any.
    cdef int fill(self, int wanted) except -1 nogil

    # Lets neighbours from different basins try for each other's places. Returns whether any point was new.
    cdef int compare(self) except -1 nogil

    # Settles those of the run's own points that are news, forgets them all, and returns whether any was.
    cdef int harvest(self, double least_gain) except -1 nogil

    # Moves each chosen point toward where it adds the most, and returns the volume that is gained.
    cdef double climb(self) except -1 nogil

    # Whether a place shows the front to be wrong: by adding this much, by clearly beating a point, or by
    # lying outside the frame.
    cdef bint is_news(self, const double* place, double least_gain) noexcept nogil
    cdef double median_gain(self) noexcept nogil

    cdef int find_end(self, int objective, bint alone) except -1 nogil
    cdef double fill_hole(self, int a, int b, double least_gain, double typical) except -1 nogil
    cdef int challenge(self, int holder, int rival) except -1 nogil
    cdef int are_apart(self, int a, int b) except -1 nogil
    cdef int find_neighbours(self, int slot) noexcept nogil
    cdef void halfway(self, int a, int b, double* place) noexcept nogil
    cdef void aim_by(self, const double* place, Gain gain, double share) noexcept nogil
    cdef void aim_at(self, const double* place) noexcept nogil
    cdef double distance(self, const double* x, const double* other) noexcept nogil
    cdef bint is_end(self, int slot) noexcept nogil
