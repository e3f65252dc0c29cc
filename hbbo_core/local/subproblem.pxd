cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.linalg.qp cimport Qp
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Subproblem:
    # The SQP's scaled quadratic model of the problem around a point, and the merit that judges its steps.
    cdef Memory memory
    cdef Nlp nlp
    cdef Qp qp
    cdef int n, m
    cdef Box box
    cdef bint least_violation   # minimise the sum of violations instead of the cost
    cdef const double* scale    # of each variable
    cdef int* free              # the QP's variables: those that the box does not fix
    cdef double unit            # the cost that counts as 1 in the QP
    cdef double* norms          # likewise for each body
    cdef double* noise          # the rounding error in the cost and in each body
    cdef double margin          # how many such errors to stay inside the ends by
    cdef double* floor          # the ends, so drawn in
    cdef double* ceiling
    cdef double penalty         # the multipliers' cap, relative to the cost's slope
    cdef double radius          # the longest step
    cdef double* weights        # of each violation in the merit
    cdef bint unmet             # whether the last solve left a row violated

    cdef Point nudged
    cdef double* jacobian
    cdef double* slope_change
    cdef double* bent_step
    cdef int* former_places

    # Starts a model of curvature 1/reach, or for a reach of 0, of the last model's curvature.
    # Returns whether the box leaves anything to move.
    cdef int open(self, Point point, Box box, bint least_violation, double reach) except -1 nogil

    # Solves for qp.step and the point's multipliers, and returns the fall in merit that the model predicts.
    cdef double solve(self, Point point) except? -1 nogil

    # Moves the model to a point that `step` has led to, and learns the curvature on the way.
    cdef int move(self, Point point, const double* step, bint first) except -1 nogil

    cdef double merit_change(self, Point before, Point after) noexcept nogil
    cdef double merit_noise(self) noexcept nogil
    cdef double infeasibility(self, Point point) noexcept nogil     # as a distance in scaled variables
    cdef double imbalance(self) noexcept nogil  # the share of the cost's slope that the multipliers leave
    cdef double largest_slope(self, Py_ssize_t output) noexcept nogil
    cdef void load_ends(self, Point point) noexcept nogil

    cdef inline double excess(self, int k, double body) noexcept nogil
    cdef void carry_curvature(self, int former_count) noexcept nogil
    cdef int differentiate(self, Point point) except -1 nogil
    cdef bint load_slopes(self, Point point) noexcept nogil
    cdef double update_weights(self, Point point) noexcept nogil
    cdef void add_lagrangian_slope(self, Point point, double sign) noexcept nogil
    cdef void update_hessian(self, const double* step, bint first) noexcept nogil
