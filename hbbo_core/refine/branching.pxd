cimport cython
from libc.math cimport fabs

from hbbo_core.evaluate.memory cimport Memory
from hbbo_core.evaluate.space cimport Space
from hbbo_core.refine.landscape cimport Box, Point
from hbbo_core.refine.refiner cimport Refiner
from hbbo_core.search.random cimport Random


cdef struct Branch:
    int variable
    double below, above     # neighbouring legal values, between which the range is split
    bint upwards            # the side being searched
    bint second             # whether the other side is done


cdef struct Tactics:
    bint relax              # solve a relaxation at every node, rather than only tighten bounds
    int backtracks          # how many dead ends to come back from
    double cutoff           # only a lower cost is of interest
    double loyalty          # how often a branch follows the guide rather than chance


cdef inline double just_below(double cost) noexcept nogil:
    # A cutoff that rounding cannot mistake for the cost itself.
    return cost - 1e-9 * fabs(cost) - 1e-300


@cython.final
cdef class Tree:
    cdef Memory memory
    cdef Refiner refiner
    cdef Space space
    cdef Random* random
    cdef int n
    cdef Box root, node
    cdef Branch* branches
    cdef int depth, most_depth
    cdef int* order
    cdef double* guide
    cdef double* remembered     # the relaxed solution at each of the first few depths
    cdef Point relaxed, leaf
    cdef Tactics tactics
    cdef int preference

    # Makes the whole region the root.
    cdef void open_all(self) noexcept nogil

    # Fixes discrete variables at the point's values until only about `freedom` can still move; `barred`
    # (-1 for none) must leave its value. Returns whether any feasible point may be left.
    cdef int open_around(self, Point point, int freedom, int barred) except -1 nogil

    # Searches below the root, guided by the point. Replaces it with the best leaf, and returns whether
    # there was one.
    cdef int search(self, Point point, Tactics tactics) except -1 nogil

    cdef void shuffle(self) noexcept nogil
    cdef int free_count(self, Box box) noexcept nogil
    cdef int expand(self) except -1 nogil
    cdef int choose_fractional(self) noexcept nogil
    cdef void split_fractional(self, int variable) noexcept nogil
    cdef void split_blindly(self) noexcept nogil
    cdef void descend(self, int variable, double place, bint upwards) noexcept nogil
    cdef bint backtrack(self) noexcept nogil
    cdef void apply(self, Branch branch) noexcept nogil
