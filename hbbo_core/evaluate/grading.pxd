# Apart from run.pxd, since the header of the vector instructions is slow to compile.
from libc.stdint cimport uint64_t

from hbbo_core.evaluate.run cimport hbbo_limits


cdef extern from * nogil:
    """
    #define HBBO_KERNELS "hbbo_core/evaluate/grading.h"
    #include "hbbo_core/support/each_path.h"
    #define hbbo_grade(path, ...) HBBO_ON_PATH(path, hbbo_grade, __VA_ARGS__)
    """
    # Grades a multiple of LANES points. A point is undefined if an output is NaN or the objective is
    # infinite, and then ranks below all others. Bit i % 64 of the result is set if point i is notable:
    # if it is undefined, or beats the given best.
    uint64_t hbbo_grade(
        int path, const hbbo_limits* limits, const double* values, Py_ssize_t stride, int count,
        double* cost, double* violation, double best_cost, double best_violation
    )
    int trailing_zeros "__builtin_ctzll" (uint64_t bits)


cdef inline int next_notable(uint64_t notable, int i) noexcept nogil:
    # The first point from i on that has its bit. Some bit must be set.
    return i + trailing_zeros(notable >> (i & 63) | notable << (-i & 63))
