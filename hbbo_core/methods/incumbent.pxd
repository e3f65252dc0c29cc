cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.methods.stopping cimport Evidence
from hbbo_core.refine.probe cimport Probe
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp


@cython.final
cdef class Incumbent:
    # The best refined point, and the evidence for it. The run's own best may be leaning on a tolerance.
    cdef Run run
    cdef Nlp nlp
    cdef SubNlp sub_nlp     # whose cutoff it keeps
    cdef SearchBox search_box
    cdef Point point
    cdef Evidence evidence
    cdef Probe probe
    cdef object runaways    # of the point; None until it has been examined
    cdef bint is_examined, is_unbounded

    cdef void offer(self, Point point) noexcept nogil       # in the course of an independent round
    cdef void improve(self, Point point) noexcept nogil     # from outside one
    cdef void count_round(self, Point outcome) noexcept nogil

    # Whether the run's best point is no better, or better only by what it takes from default tolerances.
    cdef bint stands(self) noexcept nogil

    # Lets the incumbent stand, if refining the run's best point has shown that it only seemed better.
    cdef void excuse(self, Point refined) noexcept nogil

    cdef int has_run_away(self) except -1 nogil
    cdef int examine(self) except -1 nogil      # a black box can be examined only while the run goes on
    cdef void copy_run_best(self, Point point) noexcept nogil

    cdef object conclude(self, dual)
    cdef dict state(self)
    cdef int check_restored(self) except -1

    cdef bint is_near(self, Point point) noexcept nogil
    cdef bint yields_to(self, Point point) noexcept nogil
    cdef bint is_rounding(self, const double* x, double cost) noexcept nogil
    cdef double doubt_in(self, const double* x) noexcept nogil
    cdef double rounding_in(self, const double* x) noexcept nogil   # of the cost; 0 for a black box
    cdef void set_cutoff(self) noexcept nogil
    cdef double taken(self, const double* values, Point priced_at) noexcept nogil
