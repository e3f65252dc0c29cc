from hbbo_core.support.memory cimport Memory


cdef class Evaluator:
    # The one seam between a search and a problem. Output 0 is the objective; constraints' bodies follow.
    cdef Memory memory
    cdef readonly str kind              # "native", "portable" or "python"
    cdef readonly int variable_count, output_count
    cdef readonly int block             # the most points that one call takes
    cdef readonly double work           # what a point in a block costs, in nominal nanoseconds
    cdef int* has_slopes                # for each output, whether `jacobian` knows its derivatives

    # What the user of a black box may ask for.
    cdef bint wants_central             # differences, at all times
    cdef double* relative_steps         # of differences, for each variable; NULL or 0 leaves them to us
    cdef int* is_guard                  # NULL, or for each output, whether the objective is skipped beyond it

    # Variable j of point i is points[j * stride + i], and output k goes to values[k * padded(block) + i].
    # Each row of `points` is readable, and each row of `values` writable, up to padded(count).
    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil

    # Writes d(output k)/d(variable j) to rows[k * variable_count + j], for the outputs with `has_slopes`.
    cdef int jacobian(self, const double* x, double* rows) except -1 nogil


# An array of points, one a row, in the layout that `evaluate` takes.
cdef object as_columns(object points, int variable_count)
