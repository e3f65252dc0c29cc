# A stable sort with no unpredictable branch: short runs are ranked by counting, then merged.
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

cdef enum:
    RUN_LENGTH = 128
    TAGS_A_VECTOR = 16


cdef struct Entry:
    double key      # never NaN
    int64_t item


cdef inline double sort_run(Entry* ordered, const Entry* entries, Py_ssize_t count) noexcept nogil:
    # Tags are half as wide as keys and never tie, so an entry's place is the number of smaller tags.
    cdef int32_t tags[RUN_LENGTH]
    cdef int32_t smaller[RUN_LENGTH]
    cdef Py_ssize_t whole = (count + TAGS_A_VECTOR - 1) & -TAGS_A_VECTOR, i, j
    cdef int32_t a, b, c, d
    for i in range(RUN_LENGTH):
        tags[i], smaller[i] = 0x7FFFFFFF, 0
    for i in range(count):
        tags[i] = _leading_bits(entries[i].key - entries[0].key) & -RUN_LENGTH | <int32_t>i
    for j in range(0, count, 4):
        a, b, c, d = tags[j], tags[j + 1], tags[j + 2], tags[j + 3]
        for i in range(whole):
            smaller[i] += (a < tags[i]) + (b < tags[i]) + (c < tags[i]) + (d < tags[i])
    for i in range(count):
        ordered[smaller[i]] = entries[i]
    _settle(ordered, count)
    return count * (2 + 0.06 * count)


cdef inline int32_t _leading_bits(double number) noexcept nogil:
    cdef int64_t bits = 0
    memcpy(&bits, &number, sizeof(double))
    cdef int32_t leading = bits >> 32
    return -(leading & 0x7FFFFFFF) if leading < 0 else leading


cdef inline void _settle(Entry* entries, Py_ssize_t count) noexcept nogil:
    # An insertion sort, for the few keys that were too close for their tags to tell apart.
    cdef Py_ssize_t i, j
    for i in range(1, count):
        if entries[i].key < entries[i - 1].key:
            late, j = entries[i], i
            while j > 0 and late.key < entries[j - 1].key:
                entries[j] = entries[j - 1]
                j -= 1
            entries[j] = late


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
