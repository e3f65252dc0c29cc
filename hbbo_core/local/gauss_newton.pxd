cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.linalg.qp cimport Qp
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.local.squares cimport Squares
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class GaussNewton:
    # A fit, linearised at a point. Its columns are those of the free variables, the linear ones first. Each
    # is scaled to a largest entry of 1, and so are the residuals.
    cdef Memory memory
    cdef Nlp nlp
    cdef Squares squares
    cdef Qp qp                  # None until a step meets a bound or a constraint
    cdef int n, m, height       # the length of a column
    cdef Box box
    cdef int* free
    cdef int* places            # of each variable in `free`, or -1
    cdef int free_count, linear_count
    cdef int count              # of the columns that are filled
    cdef double* units          # how far each of their variables moves for a unit of the scaled step
    cdef double unit            # of the residuals
    cdef double* columns        # R, then Q' times the residuals
    cdef double* bodies         # the constraints' slopes, in rows of n
    cdef double noise           # the rounding error in the sum of squares
    cdef double* step           # in the variables' own units
    cdef double* weights        # of each violation in the merit
    cdef double* norms          # of the QP's rows
    cdef double* tangents       # of the rows up to the last that matters, by `width` variables
    cdef int width, last_row
    cdef double* damped
    cdef double* scratch

    cdef void open(self, Box box) noexcept nogil

    # These two want the NLP's derivatives at the point.
    cdef double sum_of_squares(self) noexcept nogil
    cdef int linearise(self, Point point, int count) except -1 nogil

    # The length of a nonlinear variable's column, less what the linear ones can make up for.
    cdef double leverage(self, int place) noexcept nogil

    # Finds the step with the least |r + J step|^2 + |damping * step|^2, and returns the gain in merit.
    cdef double solve(self, Point point, const double* damping) except? -1 nogil
    cdef double penalty(self, Point point) noexcept nogil

    cdef inline double* column(self, Py_ssize_t place) noexcept nogil
    cdef void gather(self, int place) noexcept nogil
    cdef void back_substitute(self, double* vector) noexcept nogil
    cdef bint stays_in_box(self, Point point) noexcept nogil
    cdef int constrain(self, Point point) except -1 nogil
    cdef void load_row(self, int i, const double* slopes, double lower, double upper) noexcept nogil
