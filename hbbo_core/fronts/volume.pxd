cdef enum:
    MOST_OBJECTIVES = 6     # as in problem.py


cdef extern from *:
    const double REFERENCE "1.1"    # volumes reach up to here, with the ideal point at 0 and the nadir at 1


# What a point dominates and some others do not: its contribution to their hypervolume.
cdef struct Gain:
    double volume
    double faces[MOST_OBJECTIVES]   # how fast that grows as each of its k costs falls
    double work


# The list of the others is overwritten.
cdef Gain gain_of(const double* point, const double** others, int count, int k) noexcept nogil
