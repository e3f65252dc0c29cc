cimport cython

from hbbo_core.evaluate.memory cimport Memory
from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.refine.landscape cimport Box, Landscape, Point
from hbbo_core.refine.local cimport LocalSolver
from hbbo_core.refine.region cimport Region


@cython.final
cdef class Refiner:
    # Local solves, in the shapes that the global search needs them.
    cdef Memory memory
    cdef Run run
    cdef Space space
    cdef int n, m
    cdef Landscape landscape
    cdef Region region
    cdef LocalSolver solver
    cdef Box box, node
    cdef double cutoff          # the cost that a solve must be able to beat to be worth finishing
    cdef double reach
    cdef double collapsed       # a range this short is nothing but tolerance

    # Evaluates a legal point, and optimises its real variables but for `held` (-1 for none).
    cdef int settle(self, Point point, int held) except -1 nogil

    # The same, unless interval bounds show that its discrete values cannot beat a rival. Returns whether it ran.
    cdef int settle_if_hopeful(self, Point point, Grade rival) except -1 nogil

    # Evaluates and optimises a point within a node of a tree, treating discrete variables there as real.
    cdef int solve_node(self, Point point, Box node, bint leaf, double cutoff) except -1 nogil

    # Minimises the sum of violations over the real variables of an evaluated point.
    cdef int repair(self, Point point) except -1 nogil

    cdef void hold_discrete(self, Point point) noexcept nogil
