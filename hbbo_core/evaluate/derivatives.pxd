cimport cython
from libc.stdint cimport uint64_t

from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Derivatives:
    # Exact reverse-mode derivatives of a Tape's outputs.
    cdef Memory memory
    cdef Tape tape
    cdef double* values         # of every row, at the last point
    cdef double* adjoints       # all zero between sweeps
    cdef uint64_t* pending      # a bit for each row with an adjoint, so a sweep skips all others
    cdef int lowest_pending
    cdef Py_ssize_t visits      # rows swept so far: the work done
    cdef int* reached           # the variables that the last sweep has added a slope for
    cdef int reached_count

    cdef void move_to(self, const double* x) noexcept nogil

    # These add to `gradient`, at the last point moved to.
    cdef void add_gradient(self, int output, double* gradient) noexcept nogil
    cdef void add_row_gradient(self, int row, double* gradient) noexcept nogil
    cdef void add_weighted_gradients(self, const double* weights, double* gradient) noexcept nogil

    # The slope of the weighted sum of the outputs by each row.
    cdef void find_adjoints(self, const double* weights, double* adjoints) noexcept nogil

    # Roughly the largest slope of each output, with the variables in the given units.
    cdef void bound_slopes(self, const double* units, double* slopes) noexcept nogil

    cdef inline void push(self, int row, double adjoint, double slope) noexcept nogil
    cdef void sweep(self, int top_row, double* gradient, double* adjoints) noexcept nogil
