cimport cython
from libc.stdint cimport int64_t

from hbbo_core.evaluate.run cimport Run
from hbbo_core.local.nlp cimport Point
from hbbo_core.sampling.cma cimport Cma
from hbbo_core.sampling.genome cimport Genome
from hbbo_core.sampling.merit cimport Merit
from hbbo_core.sampling.surrogate cimport Surrogate
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random

cdef enum:
    MOST_SIZE = 512     # of a generation


# A point's ticket is where it came from, followed by its genes.
cdef enum:
    ELSEWHERE, DRAWN, MODELLED


# How far a round has come. Each member has 8 bytes, so that it is saved as one array.
cdef struct Course:
    int64_t is_running
    int64_t doublings       # of the size: for the round, and then against noise
    int64_t size, told      # the points of a generation, and those that it has so far
    int64_t is_fitted       # whether the models were fitted for it,
    int64_t model_steps     # and how many of their steps it is still to have
    double accuracy         # the share of pairs that they last put in order
    int64_t rest, rested    # generations without a fit, after models that were of no use
    double record           # the least median cost
    int64_t stale           # generations since that, or the best point, last changed
    int64_t level           # generations in a row whose points all tied
    int64_t strayed         # points in a row that were infeasible
    int64_t blind           # generations of this size that noise has swamped


@cython.final
cdef class Strategy:
    # One round of CMA-ES at a time, by ask and tell.
    cdef Memory memory
    cdef Run run
    cdef Random random
    cdef int n, m               # of genes and of constraints
    cdef int batch              # generations are multiples of it
    cdef Genome genome
    cdef Cma cma
    cdef Merit merit
    cdef Surrogate surrogate    # None for formulas, which are cheaper than a fit, and for many variables
    cdef Course course
    cdef Point best             # of the round

    # A row for each point of the generation.
    cdef double* origins
    cdef double* genes
    cdef double* values         # the cost and the bodies
    cdef double* guesses        # what the models had predicted

    cdef double* scratch

    cdef int size_after(self, int64_t doublings) noexcept nogil

    # Begins a round at a point, with a sigma that is a share of the search box's window.
    cdef void restart(self, const double* x, double sigma, int64_t doublings) noexcept nogil

    cdef int ask(self, double* x, double* ticket) except -1 nogil

    # Takes any evaluated point, in any order. Between rounds it serves only the models.
    cdef int tell(self, Point point, const double* ticket) except -1 nogil

    # The optimum of models of all the calls, so many errors inside each constraint; false if there is none.
    cdef int recommend(self, double* x, double margin) except -1 nogil
    cdef void copy_centre(self, double* x) noexcept nogil

    cdef int model_step(self, double radius, double margin, double* genes) except -1 nogil
    cdef int end_generation(self) except -1 nogil
    cdef void rank(self, int count) noexcept nogil
    cdef void learn(self, int count) noexcept nogil
    cdef void refit(self) noexcept nogil
    cdef void judge_models(self) noexcept nogil
    cdef void rehearse(self) noexcept nogil
    cdef bint is_hasty(self) noexcept nogil
    cdef bint outlasts_noise(self) noexcept nogil
    cdef bint has_prospects(self) noexcept nogil
    cdef bint can_move(self) noexcept nogil
    cdef dict state(self)
    cdef int check_restored(self) except -1
