cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.heuristics.neighbourhoods cimport KINDS, Neighbourhoods
from hbbo_core.interval.rules cimport Interval
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.support.random cimport Random
from hbbo_core.tree.spatial cimport SpatialTree


@cython.final
cdef class LpLns:
    cdef Run run
    cdef Space space
    cdef SubNlp sub_nlp
    cdef Random random
    cdef Domain domain
    cdef SpatialTree tree
    cdef Neighbourhoods neighbourhoods
    cdef Interval* root
    cdef double freedoms[KINDS]     # how many variables each kind of neighbourhood sets free
    cdef Point leaf
    cdef double solve_work          # of a typical sub-NLP that ends feasible

    # Replaces a point with a better one nearby, or with a `kick`, with any other. Returns whether it has.
    cdef int search(self, Point point, bint kick) except -1 nogil

    cdef dict arrays(self)
    cdef int check_restored(self) except -1

    cdef void hold_factors(self, const double* values) noexcept nogil
    cdef void bar_a_value(self, const double* x, int freedom) noexcept nogil
    cdef int explore(self, Point point, double cutoff) except -1 nogil
    cdef bint take_leaf(self) noexcept nogil
    cdef bint has_choices(self) noexcept nogil
    cdef double settle_leaf(self, Point point, double cutoff) except? -1 nogil
