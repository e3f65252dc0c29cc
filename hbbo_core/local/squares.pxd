cimport cython

from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Squares:
    # A cost that rises with sum((weight * residual)^2), and depends on nothing else.
    cdef Memory memory
    cdef readonly int count
    cdef int* rows          # of the residuals
    cdef double* weights
    cdef int* is_linear     # for each variable: all the residuals and bodies are affine in these together


# None unless the objective, times the sign, is such a cost.
cpdef Squares squares_in(Tape tape, double sign)
