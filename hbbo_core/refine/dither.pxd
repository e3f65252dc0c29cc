cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random


@cython.final
cdef class Dither:
    cdef Memory memory
    cdef Nlp nlp
    cdef Random random
    cdef Point trial
    cdef double* terms      # about the largest in each output

    # Whether an infeasible point misses its constraints by no more than `improve` can make up.
    cdef int is_near_miss(self, Point point) except -1 nogil
    cdef int improve(self, Point point, Box box) except -1 nogil
