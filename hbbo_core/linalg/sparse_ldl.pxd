cimport cython

from hbbo_core.linalg.ordering cimport Places
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class SparseLdl:
    # Symmetric, with a fixed pattern. Entry i of `entries` is the diagonal's; the rest follow by column.
    cdef Memory memory
    cdef int size, entry_count
    cdef double work            # of one factorisation
    cdef double* entries
    cdef double* factors        # D, then L, laid out alike
    cdef int* order             # of elimination
    cdef int* rank              # its inverse
    cdef int* column_start      # for each rank
    cdef int* entry_rows        # ascending by rank within a column
    cdef double* residual

    cdef int slot(self, int i, int j) noexcept

    # Factorises as L D L', and returns the number of negative pivots; -1 if one is zero or undefined.
    cdef int factorise(self) noexcept nogil
    cdef void solve(self, const double* right_side, double* solution) noexcept nogil

    cdef void substitute(self, double* vector) noexcept nogil


# None if factorising would cost too much, or if `has_time` says no while the matrix is being ordered.
cdef SparseLdl sparse_ldl(Places places, object has_time)
