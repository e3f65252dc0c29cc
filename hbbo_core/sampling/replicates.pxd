cimport cython
from libc.stdint cimport int64_t

from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.local.nlp cimport Point
from hbbo_core.support.memory cimport Memory


cdef enum:
    FEWEST_REPEATS = 5


# Each member has 8 bytes, so that it is saved as one array.
cdef struct Trial:
    int64_t wanted, asked, told, undefined  # repeats of the candidate; none are wanted between trials
    double doubt                            # the answer's violation, if its bodies were two errors worse


cdef enum Verdict:
    PENDING, ACCEPTED, WORSE, INFEASIBLE


@cython.final
cdef class Replicates:
    # Tries a candidate for a stochastic function's answer, by calling it again and again.
    cdef Memory memory
    cdef Run run
    cdef int m
    cdef Trial trial
    cdef Point candidate    # whose values are the means so far
    cdef double* squares    # of the deviations from those

    cdef void open(self, const double* x, int repeats) noexcept nogil
    cdef bint ask(self, double* x) noexcept nogil   # returns whether another repeat is wanted
    cdef bint awaits(self, const double* x) noexcept nogil

    # A candidate that was rounded on its way to the first repeat is tried in that form.
    cdef void follow(self, const double* asked, const double* x) noexcept nogil

    # Takes one repeat. After the last, or one that shows the rest to be in vain, the trial is closed.
    cdef Verdict add(self, Point point) noexcept nogil

    # Makes the candidate the run's answer, unless the one that it has is clearly better.
    cdef Verdict close(self) noexcept nogil

    cdef bint is_candidate(self, const double* x) noexcept nogil
    cdef bint is_in_vain(self) noexcept nogil
    cdef double error(self, int output) noexcept nogil
    cdef double violation(self, double errors) noexcept nogil
    cdef dict state(self)
