cimport cython

from hbbo_core.evaluate.space cimport Space
from hbbo_core.heuristics.scheduler cimport Heuristic
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random


@cython.final
cdef class Perturbation(Heuristic):
    cdef Memory memory
    cdef Space space
    cdef SubNlp sub_nlp
    cdef Heuristic local_search
    cdef SearchBox search_box
    cdef Random random
    cdef int n
    cdef double* line       # a block of points that differ in one variable
    cdef double* grades

    # Moves x, to legal values. Returns a variable to hold at first, lest it be pulled straight back; or -1.
    cdef int perturb(self, double* x) except -2 nogil

    cdef void jitter(self, double* x) noexcept nogil
    cdef void swap(self, double* x) noexcept nogil
    cdef void transfer(self, double* x, int variable) noexcept nogil
    cdef int scan(self, double* x, int variable) except -1 nogil
    cdef int scan_many(self, double* x, int first) except -1 nogil
    cdef void lay_line(self, const double* x) noexcept nogil
    cdef int grade_line(self) except -1 nogil
    cdef int take_best(self) noexcept nogil
    cdef double legal(self, int variable, double value) noexcept nogil
    cdef void place(self, double* x, int variable, double value) noexcept nogil
