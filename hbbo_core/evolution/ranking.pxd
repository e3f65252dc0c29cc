# A stable sort with hardly an unpredictable branch: short runs go through a network, and are then merged.
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.string cimport memcpy

from hbbo_core.evolution.kernels cimport sort_tags
from hbbo_core.evolution.population cimport Entry

cdef enum:
    RUN_LENGTH = 128


cdef inline double sort_run(int path, Entry* ordered, const Entry* entries, Py_ssize_t count) noexcept nogil:
    # A tag is a rough key above the entry's place, so ties keep their order. Keys are measured from the
    # first, since those of a converged population differ only in their last digits.
    cdef int32_t tags[RUN_LENGTH]
    cdef Py_ssize_t i, place
    cdef double highest = -INFINITY
    for i in range(RUN_LENGTH):
        tags[i] = INT32_MAX
    for i in range(count):
        tags[i] = (_leading_bits(entries[i].key - entries[0].key) & -RUN_LENGTH) | <int32_t>i
    sort_tags(path, tags, count)
    # An insertion sort settles the few keys that their tags could not tell apart.
    for i in range(count):
        entry, place = entries + (tags[i] & (RUN_LENGTH - 1)), i
        if entry.key < highest:
            while place > 0 and entry.key < ordered[place - 1].key:
                ordered[place] = ordered[place - 1]
                place -= 1
        else:
            highest = entry.key
        ordered[place] = entry[0]
    return count * (2 + 0.06 * count)


cdef inline int32_t _leading_bits(double number) noexcept nogil:
    # An integer that never falls as the number grows, and is the same for both zeros.
    cdef int64_t bits = 0
    memcpy(&bits, &number, sizeof(double))
    cdef int32_t leading = bits >> 32
    return -(leading & INT32_MAX) if leading < 0 else leading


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
