cimport cython

from hbbo_core.evaluate.derivatives cimport Derivatives
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.linalg.sparse_ldl cimport SparseLdl
from hbbo_core.support.memory cimport Memory


# A stretch of `variables` and `slopes`: the sparse gradient of one row of the Tape.
cdef struct Span:
    int row, first, last


# One second derivative of one operation. It adds an outer product of two spans to the Hessian.
cdef struct Bend:
    int row
    int by, then_by     # which operands
    int left, right     # their spans


@cython.final
cdef class Kkt:
    # The matrix [Hessian of the Lagrangian, Jacobian'; Jacobian, 0], in scaled variables.
    cdef Memory memory
    cdef Derivatives derivatives
    cdef Tape tape
    cdef SparseLdl matrix    # None if the model is not sparse enough
    cdef Span* spans            # the outputs' come first
    cdef int span_count, bend_count, product_count
    cdef int border_count       # the rows and columns that wide bends add, after the constraints'
    cdef int negative_count     # of its pivots, if the Hessian is convex along the constraints
    cdef int* variables
    cdef double* slopes
    cdef double* raw_slopes     # unscaled; those of a linear row stand until the Tape is revised
    cdef Py_ssize_t revision
    cdef Bend* bends
    cdef int* slots             # in the matrix, of the Jacobian's entries and then of each bend's products
    cdef double* gradient       # all zero between uses
    cdef double* adjoints

    # Fills `slopes` at a point, and returns the work done.
    cdef double move_to(self, const double* x, const double* scale) noexcept nogil

    # Fills the matrix there. Output k is taken `units[k]` times, and has the multiplier `weights[k]`.
    cdef double assemble(self, const double* units, const double* weights, double* scratch) noexcept nogil

    cdef double sweep(self, Span span) noexcept nogil
    cdef inline bint is_wide(self, Bend bend) noexcept nogil
    cdef int find_bends(self) except -1
    cdef int find_supports(self) except -1
    cdef int place_entries(self, object has_time) except -1
