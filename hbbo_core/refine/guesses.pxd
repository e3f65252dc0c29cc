cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.derivatives cimport Derivatives
from hbbo_core.evaluate.operations cimport Row
from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.interval.rules cimport Interval
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random


@cython.final
cdef class Guesses:
    cdef Memory memory
    cdef Run run
    cdef Tape tape
    cdef Derivatives derivatives
    cdef Random random
    cdef Interval* ranges       # of each row: its value, or ANY while that is unknown
    cdef double* wishes         # for each unknown row, one of the values that its readers would like
    cdef int* wish_counts

    # Replaces each NaN in x by a value in the box at which the formulas are sensitive to it, if there is one.
    cdef int complete(self, double* x, Box box) except -1 nogil

    cdef int sweep(self, double* x, Box box, bint loosely) noexcept nogil
    cdef void pass_on(self, Row row, double wish, bint loosely) noexcept nogil
    cdef bint solve_for(self, Row row, int which, double wish) noexcept nogil
    cdef void wish(self, int r, double value) noexcept nogil
