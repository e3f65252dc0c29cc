cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.local.nlp cimport Point
from hbbo_core.local.solver cimport Goal
from hbbo_core.refine.domains cimport Domains


@cython.final
cdef class Edges(Domains):
    cdef Point trial

    # Returns whether a defined point lies near an edge of the domain, and if so tries to improve it.
    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil

    cdef int choose_ends(self, bint on_edges) noexcept nogil
