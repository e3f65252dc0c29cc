cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.space cimport Space
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Genome:
    # A gene for each variable that is not fixed: the value of a real one, or a real number that rounds to the
    # place of a discrete one. A gene beyond its bounds stands for the bound.
    cdef Memory memory
    cdef Space space
    cdef SearchBox search_box
    cdef int n
    cdef int* variables
    cdef int* is_discrete
    cdef Box box    # of the legal genes
    cdef Box held

    cdef void encode(self, const double* x, double* genes) noexcept nogil
    cdef void decode(self, const double* genes, double* x) noexcept nogil
    cdef double legal(self, int gene, double value) noexcept nogil
    cdef double overhang(self, int gene, double value) noexcept nogil   # how far it is beyond its bounds
    cdef double width(self, int gene, Box variables) noexcept nogil     # of its range in a box of those
    cdef Box hold_discrete(self, const double* genes) noexcept nogil    # at their nearest places
