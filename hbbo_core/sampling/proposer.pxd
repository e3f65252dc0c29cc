cimport cython
from libc.stdint cimport int64_t

from hbbo_core.evaluate.memo cimport Memo
from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.sampling.replicates cimport Replicates
from hbbo_core.sampling.strategy cimport Strategy


# Each member has 8 bytes, so that it is saved as one array.
cdef struct Agenda:
    int64_t starts                  # the user's that have been proposed
    int64_t opening                 # the points told since the last round ended
    int64_t rounds, rounds_at_best
    Grade best                      # of the rounds
    double typical                  # the cost that the first one set out from
    int64_t is_exhausted            # whether every legal point has been proposed
    double last_review              # the calls at which a stochastic function's answer was last reviewed
    int64_t candidate               # which is on trial in that review


@cython.final
cdef class Proposer:
    # A whole search by ask and tell, which has a useful point to give however many are still out.
    cdef Run run
    cdef SearchBox search_box
    cdef Strategy strategy
    cdef Replicates replicates
    cdef Agenda agenda
    cdef Memo proposed
    cdef Point leader   # of the opening
    cdef Point point

    # Gives a legal point and its ticket. Returns false if it is a mere repeat, for want of any other.
    cdef int propose(self, double* x, double* ticket) except -1 nogil

    # Takes a point that the run has booked.
    cdef int learn(self, Point point, const double* ticket) except -1 nogil

    cdef bint take_start(self, double* x) noexcept nogil
    cdef bint take_repeat(self, double* x) noexcept nogil
    cdef int find_new(self, double* x, double* ticket) except -1 nogil
    cdef int sample(self, double* x, double* ticket) except -1 nogil
    cdef void scatter(self, double* x, double* ticket) noexcept nogil
    cdef bint is_known(self, const double* x) noexcept nogil
    cdef int end_round(self) except -1 nogil
    cdef bint best_is_agreed(self) noexcept nogil   # whether the run's best point is that of the rounds
    cdef bint is_review_due(self) noexcept nogil
    cdef int try_candidate(self, int64_t candidate) except -1 nogil
    cdef dict findings(self)    # some of the fields of Findings
    cdef dict state(self)
    cdef int check_restored(self) except -1
