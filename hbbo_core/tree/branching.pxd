cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random
from hbbo_core.tree.node_queue cimport Node, NodeQueue, Pseudocosts


cdef struct Tactics:
    bint relax              # solve a relaxation at every node, rather than only tighten bounds
    int backtracks          # how many dead ends to come back from
    double cutoff           # only a lower cost is of interest
    double loyalty          # how often a branch follows the guide rather than chance
    bint thorough           # branch so as to finish the tree, rather than to vary the leaves


@cython.final
cdef class Tree:
    cdef Memory memory
    cdef Run run
    cdef Space space
    cdef SubNlp sub_nlp
    cdef Fbbt fbbt
    cdef SearchBox search_box
    cdef Random random
    cdef int n
    cdef NodeQueue queue
    cdef Pseudocosts pseudocosts
    cdef int current            # the node being searched
    cdef Box box                # and its box
    cdef int* order             # of the discrete variables
    cdef double* reduced_costs
    cdef double* guide
    cdef Point relaxed, leaf
    cdef Tactics tactics
    cdef int preference
    cdef bint warm              # whether this search has solved a node yet
    cdef bint exhausted         # whether the last search ran out of nodes
    cdef bint doubtful          # and whether it dropped one on weak grounds

    # Searches a box, guided by the point. Replaces the point with the best leaf, and returns whether there
    # was one.
    cdef int search(self, Point point, Box root, Tactics tactics) except -1 nogil

    cdef int expand(self) except -1 nogil
    cdef int solve_relaxation(self) except -1 nogil
    cdef int round_relaxation(self) except -1 nogil
    cdef int solve_leaf(self) except -1 nogil
    cdef int fix_by_price(self) except -1 nogil
    cdef int choose_fractional(self) noexcept nogil
    cdef double urgency(self, int variable, double share) noexcept nogil
    cdef void split_fractional(self, int variable) noexcept nogil
    cdef void split_blindly(self) noexcept nogil
    cdef Node child(self, int variable, double place, bint upwards) noexcept nogil
    cdef void enter(self, Node node) noexcept nogil
    cdef bint backtrack(self, Box root) noexcept nogil


# Cutoffs that rounding cannot mistake for the cost itself. An infeasible point gives none.
cdef double just_below(double cost) noexcept nogil
cdef double cutoff_below(Point point) noexcept nogil

cdef int count_free(Space space, Box box) noexcept nogil
cdef void shuffle_discrete(Space space, Random random, int* order) noexcept nogil
