cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport Run
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Enumeration:
    cdef Memory memory
    cdef Run run
    cdef Box box
    cdef double size        # the number of legal points in the box: infinite if a real variable can move
    cdef double work        # of evaluating them all
    cdef double* x
    cdef double* block
    cdef double* grades

    cdef int evaluate_all(self) except -1 nogil
