cimport cython

from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.interval.rules cimport Interval
from hbbo_core.support.memory cimport Memory

cdef enum:
    DROP        # no output needs the row
    KEEP        # it is smooth, or a kink that cannot stop a descent
    HOLD        # on one side of its kink or step
    ENCLOSE     # a max that the problem wants low, or a min that it wants high: a variable can replace it
    ABSORB      # into the enclosed row that reads it


@cython.final
cdef class Kinks:
    cdef Memory memory
    cdef Tape tape
    cdef const Interval* ranges
    cdef int* treatments        # of each row
    cdef int* pressures         # the directions in which some output would like each row to move
    cdef int* readers           # how many rows and outputs read each row
    cdef int* continuous        # whether each row depends on a real variable
    cdef int held, enclosed

    cdef int choose_treatment(self, int r) noexcept
    cdef void pass_on(self, int r) noexcept
    cdef bint can_absorb(self, int operation, int r) noexcept
