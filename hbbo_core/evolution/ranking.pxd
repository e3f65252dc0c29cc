# A stable sort with no unpredictable branch: short runs are ranked by counting, then merged.
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from hbbo_core.support.vector cimport padded

cdef enum:
    RUN_LENGTH = 128


cdef struct Entry:
    double key      # never NaN
    int64_t item


cdef inline double sort_run(Entry* ordered, const Entry* entries, Py_ssize_t count) noexcept nogil:
    # An entry's place is the number of smaller keys, plus the number of equal ones before it.
    cdef double keys[RUN_LENGTH]
    cdef int64_t smaller[RUN_LENGTH]
    cdef unsigned char equal[RUN_LENGTH]
    cdef Py_ssize_t i, j
    cdef double a, b, c, d
    for i in range(padded(count)):
        keys[i], smaller[i], equal[i] = INFINITY, 0, 0
    for i in range(count):
        keys[i] = entries[i].key
    for j in range(0, count, 4):
        a, b, c, d = keys[j], keys[j + 1], keys[j + 2], keys[j + 3]
        for i in range(padded(count)):
            smaller[i] += <int64_t>(a < keys[i]) + (b < keys[i]) + (c < keys[i]) + (d < keys[i])
    for i in range(count):
        ordered[smaller[i] + equal[smaller[i]]] = entries[i]
        equal[smaller[i]] += 1
    return count * (2 + 0.06 * count)


cdef inline void merge(
    Entry* merged, const Entry* left, const Entry* middle, const Entry* end
) noexcept nogil:
    cdef const Entry* right = middle
    cdef bint from_right
    while left < middle and right < end:
        from_right = right.key < left.key
        merged[0] = left[(right - left) * from_right]
        merged, left, right = merged + 1, left + 1 - from_right, right + from_right
    if left == middle:
        left, middle = right, end
    while left < middle:
        merged[0] = left[0]
        merged, left = merged + 1, left + 1
