cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.derivatives cimport Derivatives
from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.local.guards cimport Guards
from hbbo_core.local.noise cimport Noise
from hbbo_core.support.memory cimport Memory


cdef extern from *:
    const double UNBENT "0.01"  # a point with this share of another's bend owes nothing to the tolerances


@cython.final
cdef class Point:
    cdef int n, m
    cdef Memory memory
    cdef double* x
    cdef double* values         # the objective, then the constraints' bodies
    cdef double* multipliers    # d(cost)/d(end) for each constraint, as the last local solve saw them
    cdef Grade grade
    cdef Grade promise          # the grade, or what an unfinished local solve was about to reach
    cdef double is_priced       # whether the multipliers balance the slopes there; a double, to be saved

    cdef void assign(self, Point other) noexcept nogil
    cdef object state(self)


cdef class Nlp:
    # The problem as a local solver sees it: values and slopes, charged to the run.
    cdef Memory memory
    cdef Run run
    cdef int n, m
    cdef readonly Derivatives derivatives   # None for a black box
    cdef double* floor              # the ends to aim at, which include a stated tolerance
    cdef double* ceiling
    cdef double* forgiveness        # a default tolerance: it may absorb rounding, but is not aimed at
    cdef double* span               # the length of the range of each variable
    cdef double* size               # and what its values are like, where that length is no guide
    cdef bint is_convex             # and continuous, if that is known
    cdef bint central               # whether finite differences step both ways
    cdef Guards guards              # None unless a black box has some
    cdef Noise noise                # None unless the steps of differences are left to us
    cdef double finest_step         # of forward differences, as a solver's curvature calls for; 0 if unknown
    cdef bint is_setting_out        # whether the next slopes begin a series of iterations

    cdef bint needs_differences
    cdef double* steps
    cdef int* stencil_variables
    cdef double* stencil
    cdef double* stencil_values
    cdef double* stencil_grades

    # At first, the spans are those of the problem's own box, and the sizes 1.
    cdef void measure(self, Box box, const double* sizes) noexcept

    cdef int evaluate(self, Point point) except -1 nogil

    # The same on the Tape, which is slower, but leaves `derivatives` at the point.
    cdef int trace(self, Point point) except -1 nogil

    # Leads an evaluated point that breaks a guard back inside, by fresh slopes or by the last ones taken.
    cdef int pull_in(self, Point point, Box box, const double* scale, bint afresh) except -1 nogil

    # Rows of n slopes for the cost and for each body. Only the columns that are free in the box are promised.
    cdef int jacobian(self, Point point, Box box, const double* scale, double* rows) except -1 nogil

    # For large models. A black box needs `rows` as room for a Jacobian; formulas need none.
    cdef int weighted_gradient(
        self, Point point, Box box, const double* scale, double* rows, double* weights, double* gradient
    ) except -1 nogil
    cdef int largest_slopes(
        self, Point point, Box box, const double* scale, double* rows, double* slopes
    ) except -1 nogil

    # For a problem of our own making, which has no tolerances.
    cdef void move_ends(self, int constraint, double lower, double upper) noexcept nogil

    # The sum of what a feasible point takes from the default tolerances.
    cdef double bend(self, const double* values) noexcept nogil

    # The shortest step, in scaled variables, that the slopes are accurate enough to steer.
    cdef double resolution(self) noexcept nogil

    # The step of differences that a black box's noise calls for, in scaled variables; 0 if it has none.
    cdef double coarseness(self) noexcept nogil
    cdef bint seems_rough(self) noexcept nogil  # whether its differences have been seen to mislead

    # Raises ValueError if a point that was restored as evaluated cannot have been.
    cdef int check_legal(self, Point point) except -1
    cdef int check_point(self, const double* x) except -1

    cdef dict state(self)
    cdef int check_restored(self) except -1

    cdef bint is_legal(self, const double* x) noexcept nogil
    cdef int charge_sweeps(self, Py_ssize_t visits_before) except -1 nogil
    cdef int exact_jacobian(self, const double* x, double* rows) except -1 nogil
    cdef int find_differences(self, Point point, Box box, const double* scale, double* rows) except -1 nogil
    cdef double forward_step(self) noexcept nogil
    cdef void choose_steps(self, const double* x, const double* scale) noexcept nogil
    cdef int difference(self, Point point, Box box, double* rows) except -1 nogil
    cdef int read_stencil(self, Point point, int count, double* rows) except -1 nogil
