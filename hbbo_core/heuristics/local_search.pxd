cimport cython

from hbbo_core.evaluate.space cimport Space
from hbbo_core.heuristics.scheduler cimport Heuristic
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.random cimport Random


cdef struct Move:
    int variable
    double places


@cython.final
cdef class LocalSearch(Heuristic):
    cdef Space space
    cdef SubNlp sub_nlp
    cdef SearchBox search_box
    cdef Random random
    cdef Point trial

    # For a point that is already good, and so stays close to it.
    cdef int polish(self, Point point, bint takes_steps=*) except -1 nogil

    # Takes improving steps in one or two discrete variables of a settled point, until it finds none.
    cdef int descend(self, Point point) except -1 nogil

    # Moves a discrete variable by some places, and returns whether the search box left it room to.
    cdef bint shift(self, double* x, int variable, double places) noexcept nogil

    cdef int slide(self, Point point, Move first, Move second) except -1 nogil
