cimport cython

from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.refine.search_box cimport SearchBox


@cython.final
cdef class Probe:
    cdef Nlp nlp
    cdef SearchBox search_box
    cdef Point centre, trial

    # The Runaways of a feasible point. Unless `thoroughly`, only variables that are far out are looked at.
    cdef object examine(self, Point point, bint is_stationary, bint thoroughly)
