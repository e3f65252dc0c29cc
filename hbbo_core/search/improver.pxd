cimport cython

from hbbo_core.refine.branching cimport Tree
from hbbo_core.refine.landscape cimport Point
from hbbo_core.refine.neighbours cimport Neighbours
from hbbo_core.refine.refiner cimport Refiner
from hbbo_core.search.kicks cimport Kicker
from hbbo_core.search.random cimport Random


@cython.final
cdef class Improver:
    # Turns rough points into local optima, and local optima into their neighbours, whatever the variables' kinds.
    cdef Refiner refiner
    cdef Random* random
    cdef Kicker kicker
    cdef Neighbours neighbours  # None without discrete variables
    cdef Tree tree              # None then too, and for a black box

    cdef void draw_from(self, Random* random) noexcept

    # Both start from point.x, and return whether the point now holds a result.
    cdef int refine(self, Point point, bint first) except -1 nogil
    cdef int hop(self, Point point) except -1 nogil

    cdef int search_nearby(self, Point point) except -1 nogil
