cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.local.solver cimport Goal, LocalSolver
from hbbo_core.refine.dither cimport Dither
from hbbo_core.refine.edges cimport Edges
from hbbo_core.refine.piecewise cimport Piecewise
from hbbo_core.refine.restoration cimport Restoration
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class SubNlp:
    # Local solves, in the shapes that the global search needs them.
    cdef double cutoff              # the cost that a solve must be able to beat to be worth finishing
    cdef double reach               # of the next solves; see Goal

    cdef Memory memory
    cdef Run run
    cdef Space space
    cdef int n, m
    cdef Nlp nlp
    cdef SearchBox search_box
    cdef Fbbt fbbt                  # None for a black box, and when there is nothing feasible to close in on
    cdef LocalSolver solver
    cdef LocalSolver second_solver  # None until needed, and then if no other solver suits
    cdef Piecewise piecewise        # None unless the formulas have kinks or steps that matter
    cdef Restoration restoration    # None until needed, and then if no argument can leave its domain
    cdef Edges edges                # likewise
    cdef Dither dither
    cdef bint second_solver_is_ready, domains_are_ready
    cdef Box box, node, fixed
    cdef Point trial
    cdef double* weights
    cdef double collapsed           # a range this short is nothing but tolerance

    # Evaluates a legal point, and optimises its real variables but for `held` (-1 for none).
    cdef int settle(self, Point point, int held) except -1 nogil

    # The same with a cutoff of its own, but with no solve if intervals show its discrete values infeasible.
    cdef int settle_if_possible(self, Point point, double cutoff) except -1 nogil

    # The same, unless intervals show that its discrete values cannot beat a rival. Returns whether it ran.
    cdef int settle_if_hopeful(self, Point point, Grade rival) except -1 nogil

    # Evaluates and optimises a point within a node of a tree, treating discrete variables there as real.
    cdef int solve_node(self, Point point, Box node, bint leaf, bint warm, double cutoff) except -1 nogil

    # Minimises the sum of violations over the real variables of an evaluated point.
    cdef int repair(self, Point point) except -1 nogil

    # The slopes of a solved point's Lagrangian: what moving each variable off its bound would cost.
    cdef int price(self, Point point, double* reduced_costs) except -1 nogil

    # Lets the second solver take the first one's place, until the next call.
    cdef int swap_solvers(self) except -1 nogil

    cdef Goal goal(self, double cutoff, double accuracy) noexcept nogil
    cdef int descend(self, Point point, Goal goal) except -1 nogil
    cdef int unbend(self, Point point, Goal goal) except -1 nogil
    cdef int descend_smoothly(self, Point point, Goal goal) except -1 nogil
    cdef int has_risky_rows(self) except -1 nogil
    cdef void hold_discrete(self, Point point) noexcept nogil
