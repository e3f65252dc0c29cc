cimport cython

from hbbo_core.evaluate.space cimport Space
from hbbo_core.heuristics.moves cimport Moves
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.random cimport Random

cdef enum:
    LONGEST_CHAIN = 12


@cython.final
cdef class Chains:
    cdef Moves moves                    # of the constraints
    cdef Terms terms
    cdef Space space
    cdef Random random
    cdef int variables[LONGEST_CHAIN]   # that the last chain has moved
    cdef int length

    # Makes a chain that adds nothing to the violation, if it can. Its moves are all that the journal holds.
    cdef void draw(self) noexcept nogil

    cdef bint take_step(self, int variable, bint is_upward) noexcept nogil
    cdef bint repair(self) noexcept nogil
    cdef int variable_under(self, int column) noexcept nogil
