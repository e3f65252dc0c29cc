cimport cython

from hbbo_core.interval.rules cimport Interval
from hbbo_core.support.memory cimport Memory


# What a node of a proof holds beside its ranges. All doubles, so that it is saved with them.
cdef struct Origin:
    double column           # that its parent was split on; -1 at the root
    double upwards
    double distance         # from the parent's fractional value to this side, in steps; otherwise 0
    double parent_bound
    double depth
    double has_witness


@cython.final
cdef class Pool:
    # The open nodes: a stack of the latest, and a heap of the others by their bounds.
    cdef Memory memory
    cdef int count, objective   # of columns; the one whose low end is the bound
    cdef Py_ssize_t length      # of a node, in doubles
    cdef int capacity, used, stack_size, heap_size, free_count
    cdef double* nodes
    cdef int* stack
    cdef int* heap
    cdef int* free

    cdef bint push(self, Origin origin, const Interval* ranges) noexcept nogil     # False if there is no room
    cdef int pop(self) noexcept nogil       # the node can be read until the next push

    # Leaves only the best node on the stack, unless memory is short: then the search stays deep.
    cdef void jump(self) noexcept nogil

    cdef int best(self) noexcept nogil      # the node with the least bound, or -1
    cdef void clear(self) noexcept nogil
    cdef Origin* origin_of(self, int node) noexcept nogil
    cdef Interval* ranges_of(self, int node) noexcept nogil
    cdef double bound_of(self, int node) noexcept nogil
    cdef dict state(self)
    cdef int restore(self, state) except -1

    cdef bint precedes(self, int node, int other) noexcept nogil
    cdef void heap_push(self, int node) noexcept nogil
    cdef int heap_pop(self) noexcept nogil
