# The two steps of a generation that are written with each instruction set's own vectors.
from libc.stdint cimport int32_t


cdef extern from * nogil:
    """
    #define HBBO_KERNELS "hbbo_core/evolution/kernels.h"
    #include "hbbo_core/support/each_path.h"
    #define hbbo_sort_tags(path, ...) HBBO_ON_PATH(path, hbbo_sort_tags, __VA_ARGS__)
    #define hbbo_transpose(path, ...) HBBO_ON_PATH(path, hbbo_transpose, __VA_ARGS__)
    """
    # Sorts `count` numbers in an array of 128, whose other places hold INT32_MAX.
    void sort_tags "hbbo_sort_tags" (int path, int32_t* tags, Py_ssize_t count)

    # Turns LANES rows into columns, two by two, and tells whether those genes all lie within their bounds.
    bint transpose "hbbo_transpose" (
        int path, double* columns, Py_ssize_t stride, Py_ssize_t column_count, const double* rows,
        Py_ssize_t width, const double* lower, const double* upper,
    )
