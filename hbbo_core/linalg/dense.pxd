from libc.math cimport fabs
from libc.string cimport memcpy, memset


cdef extern from "hbbo_core/linalg/dense.h" nogil:
    void combine "hbbo_combine"(
        double* total, const double* rows, const double* weights, int count, int stride, int width
    )
    void project "hbbo_project"(
        double* products, const double* rows, const double* vector, int count, int stride, int width
    )
    void add_outer "hbbo_add_outer"(
        double* rows, double factor, const double* weights, const double* vector,
        int count, int stride, int width
    )
    void rotate "hbbo_rotate"(double* first, double* second, double cosine, double sine, int width)


cdef inline double dot(const double* a, const double* b, int count) noexcept nogil:
    cdef double even = a[0] * b[0] if count % 2 else 0, odd = 0
    cdef int i
    for i in range(count % 2, count, 2):  # two chains hide the latency of an addition
        even += a[i] * b[i]
        odd += a[i + 1] * b[i + 1]
    return even + odd


cdef inline void add_scaled(double* total, double factor, const double* vector, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        total[i] += factor * vector[i]


cdef inline void rescale(double* vector, double factor, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        vector[i] *= factor


cdef inline double largest(const double* vector, int count) noexcept nogil:
    cdef double size = 0
    cdef int i
    for i in range(count):
        size = max(size, fabs(vector[i]))
    return size


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value


cdef inline void copy(double* target, const double* source, Py_ssize_t count) noexcept nogil:
    memcpy(target, source, count * sizeof(double))


cdef inline void clear(double* target, Py_ssize_t count) noexcept nogil:
    memset(target, 0, count * sizeof(double))
