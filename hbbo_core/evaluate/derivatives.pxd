cimport cython
from libc.stdint cimport uint64_t

from hbbo_core.evaluate.operations cimport Row
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Derivatives:
    # Exact derivatives of a Tape's outputs.
    cdef Memory memory
    cdef Tape tape
    cdef double* values         # of every row, at the last point
    cdef double* adjoints       # all zero between sweeps
    cdef uint64_t* pending      # a bit for each row with an adjoint, so a sweep skips all others
    cdef uint64_t* busy         # a bit for each word of those that may have one set
    cdef int lowest_pending
    cdef Py_ssize_t visits      # rows swept so far: the work done
    cdef int* reached           # the variables that the last sweep has added a slope for
    cdef int reached_count
    cdef double sensitivity     # the last sweep's sum of |adjoint * value|
    cdef int width              # of tangents: LANES, or 1 where strips make better use of vector instructions

    cdef void move_to(self, const double* x) noexcept nogil

    # These add to `gradient`, at the last point moved to.
    cdef void add_gradient(self, int output, double* gradient) noexcept nogil
    cdef void add_row_gradient(self, int row, double* gradient) noexcept nogil
    cdef void add_weighted_gradients(self, const double* weights, double* gradient) noexcept nogil

    # A bound, to first order, on the error in an output if each row is off by one rounding.
    cdef double rounding(self, int output) noexcept nogil

    # The slope of the weighted sum of the outputs by each row.
    cdef void find_adjoints(self, const double* weights, double* adjoints) noexcept nogil

    # Roughly the largest slope of each output, with the variables in the given units.
    cdef void bound_slopes(self, const double* units, double* slopes) noexcept nogil

    # Forward mode: the slopes of the rows up to `last_row`, by `width` variables at once. Each variable has
    # its lane in `lanes`, where any other number leaves it out. Row r's go to tangents[width * r:], which
    # must start as zeros.
    cdef void find_tangents(
        self, const int* lanes, int first_lane, int last_row, double* tangents
    ) noexcept nogil

    cdef inline void carry(self, int r, const int* lanes, int first_lane, double* tangents) noexcept nogil
    cdef inline void find_slopes(self, int r, Row* row, double* by_a, double* by_b) noexcept nogil
    cdef inline void push(self, int row, double adjoint, double slope) noexcept nogil
    cdef void sweep(self, int top_row, double* gradient, double* adjoints) noexcept nogil
    cdef int sweep_strip(self, int r, double* adjoints) noexcept nogil
    cdef inline bint is_pending(self, int r) noexcept nogil
    cdef void mark(self, int first, int end, bint is_pending) noexcept nogil
