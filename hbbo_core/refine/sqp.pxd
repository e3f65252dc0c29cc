cimport cython

from hbbo_core.refine.landscape cimport Box, Point
from hbbo_core.refine.local cimport Goal, LocalSolver
from hbbo_core.refine.qp cimport Qp


@cython.final
cdef class Sqp(LocalSolver):
    cdef Qp qp
    cdef Point trial
    cdef Box box
    cdef Goal goal
    cdef int* free              # the QP's variables: those that the box does not fix
    cdef double* jacobian
    cdef double unit            # the cost that counts as 1 in the QP
    cdef double* norms          # likewise for each body
    cdef double* noise          # the rounding error in the cost and in each body
    cdef double* floor          # the ends, drawn in by enough to stay feasible despite that error
    cdef double* ceiling
    cdef double* weights        # of each violation in the merit function
    cdef double* step           # as taken, in scaled variables
    cdef double* slope_change
    cdef double* bent_step
    cdef double* shifts
    cdef double margin, penalty, radius
    cdef bint unmet             # whether the QP left a row violated

    # Sets the point's multipliers: 0 for an inactive constraint, and NaN where none exists.
    cdef int estimate_multipliers(self, Point point, Box box) except -1 nogil

    cdef double largest_slope(self, Py_ssize_t output) noexcept nogil
    cdef int iterate(self, Point point) except -1 nogil
    cdef int begin(self, Point point) except -1 nogil
    cdef int differentiate(self, Point point) except -1 nogil
    cdef bint slopes_are_finite(self) noexcept nogil
    cdef void load_slopes(self, Point point) noexcept nogil
    cdef void load_ends(self, Point point) noexcept nogil
    cdef double update_weights(self, Point point) noexcept nogil
    cdef double merit_change(self, Point point) noexcept nogil
    cdef double merit_noise(self) noexcept nogil
    cdef double infeasibility(self, Point point) noexcept nogil
    cdef int try_step(self, Point point) except -1 nogil
    cdef int try_full_step(self, Point point) except -1 nogil
    cdef int search_line(self, Point point, double gain) except -1 nogil
    cdef int correct_step(self, Point point) except -1 nogil
    cdef int accept(self, Point point) except -1 nogil
    cdef void add_lagrangian_slope(self, Point point, double sign) noexcept nogil
    cdef void update_hessian(self, bint first) noexcept nogil
    cdef bint outgrew_scale(self, Point point) noexcept nogil
