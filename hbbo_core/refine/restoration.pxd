cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.interval.rules cimport Interval
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.local.solver cimport LocalSolver
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Restoration:
    cdef Memory memory
    cdef Nlp host
    cdef Nlp nlp    # whose constraints are the arguments that may leave their domains
    cdef LocalSolver solver
    cdef Interval* domains
    cdef double* slopes
    cdef Point point

    # Moves an undefined point to where the formulas are defined, if it can, and evaluates it.
    cdef int enter_domain(self, Point point, Box box) except -1 nogil

    cdef void aim_inside(self, double depth) noexcept nogil
