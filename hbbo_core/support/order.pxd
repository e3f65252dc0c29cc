# Sorting for a few hundred numbers at most. Ties keep their order, so every C library gives the same result.
from libc.stdlib cimport qsort


cdef struct Keyed:
    double key      # never NaN
    int item


cdef inline int compare(const void* first, const void* second) noexcept nogil:
    cdef const Keyed* a = <const Keyed*>first
    cdef const Keyed* b = <const Keyed*>second
    return -1 if a.key < b.key else 1 if a.key > b.key else a.item - b.item


cdef inline void sort(Keyed* entries, int count) noexcept nogil:
    qsort(entries, count, sizeof(Keyed), compare)
