from hbbo_core.evaluate.operations cimport Row
from hbbo_core.evaluate.strips cimport Strip
from hbbo_core.support.memory cimport Memory


# Steps that are taken one by one, and then a strip of further steps, which is empty in the last Leg.
cdef struct Leg:
    int first, count
    Strip strip


cdef class Tape:
    # A checked Program with its inputs filled in. Immutable, so runs share it.
    cdef Memory memory
    cdef readonly int variable_count, input_count, output_count, row_count
    cdef Row* rows
    cdef int* outputs
    cdef double* inputs
    cdef int* shape                 # of each row, as a function of the variables
    cdef int roughest               # of the outputs
    cdef double* fixed_values       # of the FIXED rows
    cdef int* steps                 # the other rows that an output needs, in order
    cdef int step_count
    cdef Leg* legs                  # the same steps
    cdef int leg_count
    cdef bint is_stripped           # most steps are in strips
    cdef readonly double work       # of one pass at one point, in nominal nanoseconds
    cdef double scalar_work         # what that would be with no strips
    cdef Py_ssize_t revision        # counts the calls of `recompute`

    # Computes the steps into `values`, which must start as a copy of `fixed_values`.
    cdef void forward(self, const double* x, double* values) noexcept nogil

    # The last of the legs' strips that begins at or before a row, or NULL.
    cdef const Strip* strip_before(self, int row) noexcept nogil

    # Computes a range of rows again into `fixed_values`. Only a Tape's sole owner may change inputs so.
    cdef void recompute(self, const double* x, int first, int last) noexcept nogil
