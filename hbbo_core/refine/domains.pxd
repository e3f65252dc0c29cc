from hbbo_core.interval.rules cimport Interval
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.local.solver cimport LocalSolver
from hbbo_core.support.memory cimport Memory


cdef class Domains:
    # A problem whose last constraints keep the arguments of `log`, `sqrt` and the like in their domains.
    cdef Memory memory
    cdef Nlp host
    cdef Nlp nlp
    cdef LocalSolver solver
    cdef Point point
    cdef int first, count       # those constraints
    cdef Interval* domains
    cdef int* clamps            # for each, the row of the least value that its function sees, then the most
    cdef double* slopes         # of each output, in scaled variables

    cdef void clamp(self, int number, double low, double high) noexcept nogil
    cdef int measure_slopes(self) except -1 nogil
