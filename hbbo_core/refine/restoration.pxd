cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.domains cimport Domains


@cython.final
cdef class Restoration(Domains):
    # Moves a point, and evaluates it again. It stays undefined if no way in is found.
    cdef int enter_domain(self, Point point, Box box) except -1 nogil

    cdef void aim_inside(self, double depth) noexcept nogil
