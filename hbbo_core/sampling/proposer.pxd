cimport cython

from hbbo_core.evaluate.memo cimport Memo
from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.sampling.replicates cimport Replicates, Verdict
from hbbo_core.sampling.strategy cimport Strategy


# All doubles, so that it is saved as one array.
cdef struct Agenda:
    double starts               # the user's that have been proposed
    double opening              # the points told since the last round ended
    double rounds, rounds_at_best
    Grade best                  # of the rounds
    double next_audit           # in calls: when a point is repeated, to see whether it gives the same values
    double next_review          # and when the next candidates for a stochastic function's answer are tried
    double last_review
    double candidate            # the number of the one under way
    double is_exhausted         # whether every legal point has been proposed


@cython.final
cdef class Proposer:
    # A whole search by ask and tell, which has a useful point to give however many are still out.
    cdef Run run
    cdef SearchBox search_box
    cdef Strategy strategy
    cdef Replicates replicates
    cdef Agenda agenda
    cdef int batch          # generations are multiples of it
    cdef Memo pending       # the points that have been proposed
    cdef Point leader       # of the opening
    cdef Point point

    # The genes are NaN unless the point comes from the Strategy.
    cdef int propose(self, double* x, double* genes) except -1 nogil

    # Takes a point that the run has booked.
    cdef int learn(self, Point point, const double* genes) except -1 nogil

    cdef bint is_noisy(self) noexcept nogil
    cdef bint is_audit_due(self) noexcept nogil
    cdef int choose(self, double* x, double* genes) except -1 nogil
    cdef int choose_new(self, double* x, double* genes) except -1 nogil
    cdef int sample(self, double* x, double* genes) except -1 nogil
    cdef bint is_known(self, const double* x) noexcept nogil
    cdef int review(self) except -1 nogil
    cdef int try_candidate(self) except -1 nogil
    cdef int end_round(self) except -1 nogil
    cdef dict state(self)
    cdef int check_restored(self) except -1
