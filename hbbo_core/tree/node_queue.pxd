cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.support.memory cimport Memory

cdef enum:
    ROOT = -1


# Its parent's box, with one end of one variable's range moved.
cdef struct Node:
    int parent, variable
    bint upwards        # the lower end has moved up
    double end
    double bound        # the cost of the parent's relaxation, or -inf
    double distance     # from the parent's relaxed value to the end, in steps; 0 if it had none


@cython.final
cdef class NodeQueue:
    # The nodes of one tree, and those among them that are still to be searched.
    cdef Memory memory
    cdef int n, count, open_count
    cdef Node* nodes
    cdef int* open_nodes
    cdef double* estimates      # of the best cost below each open node
    cdef double* starts         # the latest parents' relaxed points; an overwritten one is only a worse start

    cdef void clear(self) noexcept nogil
    cdef bint has_room(self, int count) noexcept nogil
    cdef int add(self, Node node) noexcept nogil
    cdef void postpone(self, Node node, double estimate, const double* start) noexcept nogil

    # Takes the latest open node, or the most promising, of those bounded below the cutoff. ROOT means none.
    cdef int resume(self, bint latest, double cutoff, double* start) noexcept nogil

    # Narrows the root's box to a node's.
    cdef void narrow(self, int number, Box box) noexcept nogil


@cython.final
cdef class Pseudocosts:
    # What a step of each variable, down and up, has added to relaxations' costs (Benichou et al. 1971).
    cdef Memory memory
    cdef int n
    cdef double* table          # (sum, count) for each variable and direction, and last for all together

    cdef void learn(self, Node node, double cost) noexcept nogil
    cdef double rate(self, int variable, bint upwards) noexcept nogil
    cdef object state(self)
