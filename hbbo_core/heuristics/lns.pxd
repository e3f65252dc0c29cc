cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.space cimport Space
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random


cdef struct Ranked:
    double key
    int variable


@cython.final
cdef class Vicinity:
    cdef Memory memory
    cdef SubNlp sub_nlp
    cdef Space space
    cdef Random* random
    cdef int n
    cdef Box box, narrower
    cdef int* order             # in which the discrete variables are fixed
    cdef Ranked* ranking
    cdef double* reduced_costs
    cdef Point relaxed

    # Fixes discrete variables in `box` at the point's values, until only about `freedom` can still move;
    # `barred` (-1 for none) must leave its value. If `informed`, those stay free that a relaxation is least
    # sure of. Returns whether any feasible point may be left.
    cdef int surround(self, Point point, int freedom, int barred, bint informed) except -1 nogil

    cdef int bar(self, int variable, double x) except -1 nogil
    cdef int order_by_certainty(self, Point point) except -1 nogil
