cimport cython

from hbbo_core.heuristics.lns cimport Vicinity
from hbbo_core.heuristics.local_search cimport Neighbours
from hbbo_core.heuristics.perturbation cimport Perturbation
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.random cimport Random
from hbbo_core.tree.branching cimport Tree

cdef enum:
    RELAXING, TIGHTENING, STEPPING, WAYS    # of searching discrete variables


@cython.final
cdef class Improver:
    # Turns rough points into local optima, and local optima into their neighbours.
    cdef SubNlp sub_nlp
    cdef Random* random
    cdef Perturbation perturbation
    cdef Neighbours neighbours  # None without discrete variables
    cdef Tree tree              # None then too, and for a black box
    cdef Vicinity vicinity      # likewise
    cdef double[WAYS] refining, hopping     # the work that each way has taken

    cdef void draw_from(self, Random* random) noexcept
    cdef dict state(self)

    # All start from point.x, and return whether the point now holds a result.
    cdef int refine(self, Point point) except -1 nogil
    cdef int hop(self, Point point) except -1 nogil
    cdef int search_whole_tree(self, Point point, int backtracks) except -1 nogil     # for a better point

    # Refines a point that is already good, and so stays close to it.
    cdef int polish(self, Point point) except -1 nogil

    cdef int neediest_way(self, const double* spent) noexcept nogil
    cdef int settle_and_step(self, Point point) except -1 nogil
    cdef int kick_and_settle(self, Point point) except -1 nogil
    cdef int search_nearby(self, Point point, bint relax) except -1 nogil
