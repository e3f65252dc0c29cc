from hbbo_core.evaluate.operations cimport Row
from hbbo_core.support.memory cimport Memory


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
    cdef readonly double work       # of one scalar pass, in nominal nanoseconds

    # Computes the steps into `values`, which must start as a copy of `fixed_values`.
    cdef void forward(self, const double* x, double* values) noexcept nogil

    # Computes a range of rows again into `fixed_values`. Only a Tape's sole owner may change inputs so.
    cdef void recompute(self, const double* x, int first, int last) noexcept nogil
