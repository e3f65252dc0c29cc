cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.local.kkt cimport Kkt
from hbbo_core.local.nlp cimport Point
from hbbo_core.local.solver cimport Goal, LocalSolver


# One end of the range of a variable or a slack.
cdef struct Bound:
    int owner
    double side     # 1 for a lower end, -1 for an upper
    double gap      # kept by itself, since a difference would round to 0
    double z        # its multiplier


@cython.final
cdef class InteriorPoint(LocalSolver):
    # Vectors hold the n variables, then a slack for each constraint. Everything is scaled.
    cdef Kkt kkt
    cdef Point trial, start
    cdef Box box
    cdef Bound* bounds
    cdef int bound_count
    cdef double* units          # what each output is multiplied by
    cdef double* weights        # 1 for the cost, then the multipliers
    cdef double* anchors        # the multipliers that the augmented Lagrangian was set up with
    cdef double* slacks
    cdef double* slopes         # of the Lagrangian, without the bounds
    cdef double* sigma          # z / gap, which the bounds add to the diagonal
    cdef double* gradient       # the slopes with the barrier's
    cdef double* right_side
    cdef double* solution
    cdef double* step
    cdef double* move           # to the trial: a share of the step, bent to follow the constraints
    cdef double* correction
    cdef double mu              # the barrier's weight
    cdef double shift           # that last made the Hessian convex enough
    cdef bint is_firm
    cdef double softness        # how far a constraint gives way for each unit of its multiplier
    cdef double residual_left   # by the last subproblem
    cdef double gain, noise     # what the last step had to offer, and the rounding error in the cost

    cdef int open(self, Point point, double reach) except -1 nogil
    cdef double enclose(self, int owner, double value, double lower, double upper, double push) noexcept nogil
    cdef int iterate(self, Point point, Goal goal) except -1 nogil
    cdef int differentiate(self, Point point) except -1 nogil
    cdef double cost_slope(self) noexcept nogil
    cdef inline bint is_equality(self, int k) noexcept nogil
    cdef inline double residual(self, Point point, int k) noexcept nogil
    cdef inline double mismatch(self, Point point, int k) noexcept nogil
    cdef double merit_change(self, Point point) except? -1 nogil
    cdef int bend(self, Point point, double length) except -1 nogil
    cdef double room_for(self, const double* move) noexcept nogil
    cdef void weigh_step(self, Point point) noexcept nogil
    cdef int tighten(self, Point point, double last_mu) noexcept nogil
    cdef inline double softness_for(self, double mu) noexcept nogil
    cdef double error(self, Point point) noexcept nogil
    cdef int find_step(self, Point point) except -1 nogil
    cdef int factorise(self) except -1 nogil
    cdef double search_line(self, Point point) except -1 nogil
    cdef void advance(self, double length) noexcept nogil
    cdef inline double z_change(self, Bound bound) noexcept nogil
    cdef int finish(self, Point point) except -1 nogil
