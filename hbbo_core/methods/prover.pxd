cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.interval.rules cimport Interval
from hbbo_core.methods.incumbent cimport Incumbent
from hbbo_core.methods.strands cimport Strand


# How far a proof has come. All doubles, so that it is saved as one array.
cdef struct Claim:
    double bound        # no feasible point costs less; infinite if there is none
    double gap          # that is asked for
    double work         # that the proof has had,
    double local_work   # and the part of that in local solves
    double stuck_at     # the incumbent's cost when the proof could go no further, or NaN


# The same for the master, whose bound rests on HiGHS's tolerances.
cdef struct MilpClaim:
    double bound, work, stuck_at
    double share        # of the search's work; 0 while there is no master
    double budget       # of its next MILP
    double rounds, nodes
    double idle         # MILPs in a row that have gained nothing


@cython.final
cdef class Prover:
    # What `auto` can promise of its incumbent, and when the proof takes a turn. docs/proof.md has the terms.
    cdef Run run
    cdef Incumbent incumbent
    cdef Claim claim
    cdef MilpClaim milp_claim
    cdef bint is_wanted
    cdef double share           # of the search's work; 0 for no proof
    cdef double eager_work      # of the tree, which comes at a larger share
    cdef double last_work       # that it may have had, once the search is over
    cdef Strand proof           # None until its first turn
    cdef Strand master          # None until the late parts are set up, and then unless it suits
    cdef double resolution      # a cost this near 0 counts as 0
    cdef double rounding        # of the incumbent's cost,
    cdef double resolved_at     # when that was this
    cdef Interval* ranges       # of the Tape's rows, to find that; NULL for a black box

    cdef double bound(self) noexcept nogil
    cdef double work(self) noexcept nogil
    cdef double allowance(self) noexcept nogil  # by which the bound may fall short of the incumbent's cost
    cdef double spread(self) noexcept nogil     # of the costs that have been seen
    cdef bint is_proved(self) noexcept nogil

    # Whether a closed gap leaves the search nothing to gain: not if it is wide, or if rounding has closed it.
    cdef bint is_conclusive(self) noexcept nogil

    # The search's work at which each is due; infinite if it cannot go on.
    cdef double tree_is_due_at(self) noexcept nogil
    cdef double master_is_due_at(self) noexcept nogil

    cdef bint can_go_on(self) noexcept nogil
    cdef bint is_due(self) noexcept nogil
    cdef int take_turn(self) except -1 nogil
    cdef bint has_outrun_search(self) noexcept nogil
    cdef double entry_work(self) noexcept nogil     # to set the tree up, and solve its root
    cdef double set_up_work(self) noexcept nogil
    cdef object dual(self)


cdef inline double feasible_cost(Grade grade) noexcept nogil:
    return grade.cost if grade.violation == 0 else INFINITY
