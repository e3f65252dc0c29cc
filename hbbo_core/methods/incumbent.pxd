cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.methods.stopping cimport Evidence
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

    cdef void offer(self, Point point) noexcept nogil       # in the course of an independent round
    cdef void improve(self, Point point) noexcept nogil     # from outside one
    cdef void count_round(self, Point outcome) noexcept nogil

    # Whether the run's best point is no better, or better only by what it takes from default tolerances.
    cdef bint stands(self) noexcept nogil
    cdef bint has_run_away(self) noexcept nogil
    cdef void copy_run_best(self, Point point) noexcept nogil

    cdef object conclude(self)
    cdef dict state(self)
    cdef int check_restored(self) except -1

    cdef bint is_near(self, Point point) noexcept nogil
    cdef bint yields_to(self, Point point) noexcept nogil
    cdef double taken(self, const double* values, Point priced_at) noexcept nogil
