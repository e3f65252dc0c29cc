cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.local.nlp cimport Point
from hbbo_core.local.solver cimport Goal, LocalSolver


@cython.final
cdef class AugmentedLagrangian(LocalSolver):
    cdef Point trial
    cdef Box box
    cdef Goal goal
    cdef double unit, penalty, margin
    cdef double* norms          # the largest scaled slope of each body
    cdef double* estimates      # of the multipliers, for scaled bodies
    cdef double* pulls          # d(merit)/d(output), for each output
    cdef double* jacobian       # only for a black box
    cdef double* gradient       # of the merit, in scaled variables; likewise below
    cdef double* direction
    cdef double* steps          # the last few steps, and the changes in gradient that they brought
    cdef double* changes
    cdef int pair_count

    cdef int choose_units(self, Point point) except -1 nogil
    cdef inline double shortfall(self, Point point, int k) noexcept nogil
    cdef double merit(self, Point point) noexcept nogil
    cdef inline bint is_pinned(self, Point point, int j) noexcept nogil
    cdef int differentiate(self, Point point) except -1 nogil
    cdef int minimise(self, Point point, double tolerance) except -1 nogil
    cdef double choose_direction(self, Point point) noexcept nogil
    cdef int search_line(self, Point point) except -1 nogil
    cdef double update_estimates(self, Point point) noexcept nogil
