from libc.float cimport DBL_MIN
from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memcpy, memset


cdef extern from "hbbo_core/linalg/dense.h" nogil:
    void mix "hbbo_mix" (double* total, double a, const double* x, double b, const double* y)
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
    void add_long "hbbo_add_long"(double* total, double factor, const double* vector, int count)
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


cdef inline void triangulate(
    double* columns, int count, int total, int stride, double* scratch
) noexcept nogil:
    # Householder's QR of the first `count` of `total` columns, each `stride` long, which is a multiple of 8.
    # Row k of Q' times the columns is left in their entries k, and what lies below R is stale.
    # `scratch` takes stride + total numbers.
    cdef double* reflector = scratch
    cdef double* products = scratch + stride
    cdef double* later
    cdef double pivot
    cdef int k
    for k in range(count):
        later = columns + <Py_ssize_t>(k + 1) * stride
        copy(reflector, later - stride, stride)
        clear(reflector, k)
        project(products, reflector, reflector, 1, stride, stride)
        pivot = later[k - stride] = -copysign(sqrt(products[0]), reflector[k])
        if products[0] > DBL_MIN:
            reflector[k] -= pivot
            project(products, later, reflector, total - k - 1, stride, stride)
            add_outer(later, 1 / (pivot * reflector[k]), products, reflector, total - k - 1, stride, stride)


cdef inline void cholesky(double* rows, int count, int stride, double least_share) noexcept nogil:
    # Turns the lower triangle into L, where L L' is the matrix. Each pivot keeps this share of its diagonal.
    cdef double* row
    cdef double* above
    cdef int i, j
    for i in range(count):
        row = rows + <Py_ssize_t>i * stride
        for j in range(i):
            above = rows + <Py_ssize_t>j * stride
            row[j] = (row[j] - dot(row, above, j)) / above[j]
        row[i] = sqrt(max(DBL_MIN, least_share * row[i], row[i] - dot(row, row, i)))


cdef inline void solve_lower(const double* factor, int count, int stride, double* vector) noexcept nogil:
    cdef int i
    for i in range(count):
        vector[i] = (vector[i] - dot(factor, vector, i)) / factor[i]
        factor += stride


cdef inline void solve_upper(const double* factor, int count, int stride, double* vector) noexcept nogil:
    # With the transpose of that lower triangle.
    cdef int i
    for i in reversed(range(count)):
        vector[i] /= factor[<Py_ssize_t>i * stride + i]
        add_scaled(vector, -vector[i], factor + <Py_ssize_t>i * stride, i)
