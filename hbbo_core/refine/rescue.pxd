cimport cython

from hbbo_core.evaluate.memory cimport Memory
from hbbo_core.refine.interval cimport Interval
from hbbo_core.refine.landscape cimport Box, Landscape, Point
from hbbo_core.refine.local cimport LocalSolver


@cython.final
cdef class Rescue:
    cdef Memory memory
    cdef Landscape host
    cdef Landscape landscape    # whose constraints are the arguments that may leave their domains
    cdef LocalSolver solver
    cdef Interval* domains
    cdef double* slopes
    cdef Point point

    # Moves an undefined point to where the formulas are defined, if it can, and evaluates it.
    cdef int enter_domain(self, Point point, Box box) except -1 nogil

    cdef void aim_inside(self, double depth) noexcept nogil
