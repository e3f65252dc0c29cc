from libc.stdint cimport int64_t, uint64_t

cdef enum:
    LANES = 8   # the doubles in the widest vector


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) & -LANES


cdef extern from "hbbo_core/support/vector.h" nogil:
    ctypedef double Quad "hbbo_quad"
    ctypedef double* Out "hbbo_doubles_out"
    ctypedef int64_t* LongsOut "hbbo_longs_out"

    ctypedef struct Stream "hbbo_stream":
        uint64_t state[32]

    # `call` must be a `noexcept` function that returns its work, in nominal nanoseconds.
    double vectorised "HBBO_VECTORISED" (int path, double call)

    void fill_uniform "hbbo_fill_uniform" (Stream* stream, double* out, Py_ssize_t count)
    void keep_below "hbbo_keep_below" (double* genes, const double* other, const double* draws, double rate)
    int list_below "hbbo_list_below" (int* listed, int first, const double* draws, double rate, int count)
    float rough_log2 "hbbo_rough_log2" (float number)
    float rough_exp2 "hbbo_rough_exp2" (float number)
