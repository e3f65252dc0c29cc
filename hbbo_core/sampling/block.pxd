cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.local.nlp cimport Point
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Block:
    # Points that are evaluated together, each with the ticket that a Strategy gave it.
    cdef Memory memory
    cdef Run run
    cdef Py_ssize_t n, m, stride
    cdef double* columns
    cdef double* tickets
    cdef double* values
    cdef double* grades

    cdef double* ticket(self, int place) noexcept nogil
    cdef void put(self, int place, const double* x) noexcept nogil
    cdef int evaluate(self, int count) except -1 nogil  # returns how many it reached before the run stopped
    cdef void take(self, int place, Point point) noexcept nogil
