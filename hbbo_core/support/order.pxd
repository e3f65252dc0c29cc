# Sorting for a few hundred numbers at most. Ties keep their order, so every C library gives the same result.
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs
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


cdef inline double centre(Keyed* entries, int count, double* spread) noexcept nogil:
    # Returns the median of some finite keys, which it overwrites. Their spread is the median of the
    # deviations that are not 0, so it survives both a plateau and a penalty of 1e20.
    cdef int level = 0, i
    sort(entries, count)
    cdef double median = entries[count // 2].key if count else INFINITY
    for i in range(count):
        entries[i].key = min(fabs(entries[i].key - median), DBL_MAX)
        level += entries[i].key == 0
    sort(entries, count)
    spread[0] = entries[(level + count - 1) // 2].key if level < count else 1
    return median
