cimport cython

from hbbo_core.support.memory cimport Memory


# The places of a symmetric matrix's entries. Either triangle will do, and places may repeat.
cdef struct Places:
    int size, count
    int* rows
    int* columns


@cython.final
cdef class Ordering:
    # An order of elimination that keeps L sparse, and the pattern of L that it leads to.
    cdef Memory memory
    cdef int size
    cdef int* order
    cdef int* rank              # its inverse; -1 until an index is eliminated
    cdef int* column_start      # for each rank
    cdef int* pattern           # the rows of each column, in no order
    cdef double products        # in one factorisation

    # The quotient graph. An index's list holds indices, and eliminated ones that stand for their columns.
    cdef int* list_start
    cdef int* list_end
    cdef int* lists
    cdef int* is_dense          # left to the end, where it is not worth ordering
    cdef int* width             # of an eliminated index's column, without the dense; -1 once it is absorbed
    cdef int* outside           # how much of that lies outside the newest column
    cdef int* mark              # who last met the index: a pivot by its rank + 1, or list i by -1 - i
    cdef double visits

    # A ring of indices for each degree d, which passes through size + d.
    cdef int* degree
    cdef int* before
    cdef int* after
    cdef int least_degree

    cdef int find(self, object has_time) except -1
    cdef int link(self, Places places) except -1
    cdef void eliminate(self, int pivot, int position) noexcept
    cdef void update_degrees(self, int pivot, int position) noexcept
    cdef void enqueue(self, int i, int degree) noexcept
    cdef void dequeue(self, int i) noexcept


# None if factorising would cost too much, or if `has_time` says no while it is being found.
cdef Ordering ordering_of(Places places, object has_time)
