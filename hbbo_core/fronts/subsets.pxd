cimport cython

from hbbo_core.fronts.archive cimport Archive
from hbbo_core.support.memory cimport Memory


# A slot, or a pair of slots, beside a number to sort them by.
cdef struct Keyed:
    double key
    int slot, other


@cython.final
cdef class Subsets:
    # Chooses the points of an archive that cover the most, in its frame. They include the ends.
    cdef Memory memory
    cdef Keyed* order
    cdef double* numbers    # two for each slot
    cdef int* hull
    cdef int* links

    cdef void choose(self, Archive archive, int count) noexcept nogil

    # Chooses, and drops the rest.
    cdef void thin(self, Archive archive, int count) noexcept nogil

    cdef void choose_on_curve(self, Archive archive, int count) noexcept nogil
    cdef void choose_greedily(self, Archive archive, int count) noexcept nogil


cdef void sort(Keyed* items, int count) noexcept nogil
