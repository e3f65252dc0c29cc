cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.fronts.archive cimport Archive
from hbbo_core.fronts.run cimport FrontRun
from hbbo_core.fronts.volume cimport MOST_OBJECTIVES
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp


@cython.final
cdef class Projection:
    # Local solves that take a point to the front. Places and lengths are in the frame of the settled points.
    cdef FrontRun host
    cdef Archive front
    cdef Run run                            # of the sum of hinges
    cdef Nlp nlp
    cdef SearchBox search_box
    cdef SubNlp sub_nlp
    cdef int n, k
    cdef bint can_move                      # whether any real variable is free
    cdef Point point                        # the last one; its grade is that of the hinges,
    cdef double place[MOST_OBJECTIVES]      # and this is where it lies

    # The next solves end near this place. Each cost counts by the inverse of its length, and over that length
    # its price doubles. An infinite length leaves a cost out.
    cdef void aim(self, const double* place, const double* lengths) noexcept nogil

    # These set `point` and `place`, and return whether the point is feasible. The discrete values stay.
    cdef int evaluate(self, const double* x) except -1 nogil
    cdef int solve(self, const double* x, double reach) except -1 nogil

    # Offers the point to the settled ones, and returns its slot or NOWHERE.
    cdef int admit(self) noexcept nogil

    cdef void load(self, const double* x) noexcept nogil
    cdef bint locate(self) noexcept nogil
