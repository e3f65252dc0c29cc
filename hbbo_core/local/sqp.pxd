cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.linalg.qp cimport Qp
from hbbo_core.local.nlp cimport Point
from hbbo_core.local.solver cimport Goal, LocalSolver
from hbbo_core.local.subproblem cimport Subproblem


@cython.final
cdef class Sqp(LocalSolver):
    cdef Subproblem model
    cdef Qp qp
    cdef Point trial
    cdef Box box
    cdef Goal goal
    cdef double* step       # as taken, in scaled variables
    cdef double* shifts
    cdef bint curvature_is_sound
    cdef int setbacks       # of a solve: full steps that have failed, less those that have since succeeded

    # What one series of iterations has seen.
    cdef int calm, stalls, landings
    cdef double least_violation_seen

    cdef int iterate(self, Point point) except -1 nogil
    cdef bint is_balanced(self, Point point, int outcome) noexcept nogil
    cdef bint is_struggling(self) noexcept nogil
    cdef bint is_too_short(self, const double* step) noexcept nogil
    cdef bint is_close_enough(self, Point point, double gain, bint negligible) noexcept nogil
    cdef bint is_stalled(self, Point point, bint negligible) noexcept nogil
    cdef int land(self, Point point) except -1 nogil
    cdef int sharpen(self, Point point) except -1 nogil
    cdef int stride(self, Point point) except -1 nogil
    cdef int try_step(self, Point point) except -1 nogil
    cdef int try_full_step(self, Point point) except -1 nogil
    cdef int search_line(self, Point point, double gain) except -1 nogil
    cdef bint has_met_bound(self, Point point) noexcept nogil
    cdef int correct_step(self, Point point) except -1 nogil
    cdef void accept(self, Point point) noexcept nogil
    cdef bint outgrew_scale(self, Point point) noexcept nogil
