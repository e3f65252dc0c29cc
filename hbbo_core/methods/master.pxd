cimport cython

from hbbo_core.methods.prover cimport MilpClaim
from hbbo_core.methods.strands cimport Strand
from hbbo_core.relaxation.outer cimport Outer
from hbbo_core.relaxation.terms cimport Terms


@cython.final
cdef class Master(Strand):
    cdef void* prover       # which owns this
    cdef MilpClaim* claim
    cdef Outer outer
    cdef Terms terms
    cdef bint sub_mips      # whether HiGHS is to search neighbourhoods itself
    cdef object last        # the latest point of the MILP under way
    cdef int added          # tangents and breaks, since that began

    cdef int solve_lps(self) except -1
    cdef int solve_milp(self) except -1
    cdef object check_emptiness(self)
    cdef int pump(self) except -1
    cdef object nearest_point(self, milp, relaxed)
    cdef object solve(self, milp, int goal, take, dict settings)
    cdef object lifted(self, const double* x)
