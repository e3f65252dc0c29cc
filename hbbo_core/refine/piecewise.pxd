cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.local.solver cimport Goal, LocalSolver
from hbbo_core.refine.lifting cimport Lifting
from hbbo_core.support.memory cimport Memory

cdef enum Crossing:
    NO_WALLS, KINK_WALLS, ALL_WALLS


@cython.final
cdef class Piecewise:
    cdef Memory memory
    cdef Nlp host         # the problem as written
    cdef Nlp nlp    # and smoothed
    cdef Lifting lifting
    cdef Tape tape
    cdef LocalSolver solver
    cdef Point lifted           # a point of the smoothed problem
    cdef Point trial
    cdef Box host_box, box
    cdef double* gradient
    cdef double* slopes         # of each smoothed output
    cdef int first_wall         # the constraint that bounds the first switch's argument

    # Improves an evaluated point, from piece to piece.
    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil

    cdef int solve_piece(self, Point point, Goal goal, Crossing crossing) except -1 nogil
    cdef int step_onto(self, int number, Point point) except -1 nogil
    cdef int lift(self, Point point) except -1 nogil
    cdef int choose_sides(self, Crossing crossing) except -2 nogil
    cdef void pin_variables(self) noexcept nogil
    cdef bint can_move(self, double sign) noexcept nogil
    cdef double beyond_wall(self, int wall, double argument) noexcept nogil
