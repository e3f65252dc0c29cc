from hbbo_core.evaluate.operations cimport Row


cdef enum:
    SHORTEST_STRIP = 32
    CHAINED = -1    # the stride of an operand that is the row before, as in a long sum


# Rows that follow each other with one operation. From row to row each operand stays the same, which is a
# stride of 0, or moves on by 1 within one earlier strip.
cdef struct Strip:
    int first, count
    int[3] strides


# Returns how many there are. `strips` needs room for row_count // SHORTEST_STRIP.
cdef int find_strips(const Row* rows, int row_count, Strip* strips) except -1

# These take a strip's first row, and a number for every row of the Program. Only the first serves a chain
# or a SELECT.
cdef void compute_strip(const Strip* strip, Row row, double* values) noexcept nogil
cdef void carry_tangents(const Strip* strip, Row row, const double* values, double* tangents) noexcept nogil

# Adds the adjoints of the first `count` rows, times their slopes, to those of the operand a (0) or b (1).
cdef void pass_adjoints(
    const Strip* strip, Row row, int count, int which, const double* values, double* adjoints
) noexcept nogil
