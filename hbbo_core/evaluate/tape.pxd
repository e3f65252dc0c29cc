from hbbo_core.support.memory cimport Memory


cdef struct Row:
    int operation, a, b, c


cdef inline int operand(const Row* row, int which) noexcept nogil:
    return row.a if which == 0 else row.b if which == 1 else row.c


cdef enum:
    FIXED, LINEAR, SMOOTH, KINKED, STEPPED  # shapes, each less regular than the one before


# The shape that an operation has by itself, where that is rougher than SMOOTH.
cdef int own_shape(int operation) noexcept nogil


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
