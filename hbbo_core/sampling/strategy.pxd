cimport cython
from libc.stdint cimport int64_t

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.sampling.cma cimport Cma
from hbbo_core.sampling.merit cimport Merit
from hbbo_core.sampling.surrogate cimport Surrogate
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random

cdef enum:
    MOST_SIZE = 512     # of a generation


# How far a round has come. Each member has 8 bytes, so that it is saved as one array.
cdef struct Course:
    int64_t size, told      # the points of a generation, and those that it has so far
    int64_t is_running
    int64_t is_fitted       # whether the models are of this distribution
    int64_t model_steps     # that this generation is still to have
    double accuracy         # the share of pairs in the last generation that the models put in order
    double rest, rested     # generations without a fit, after models that were of no use
    int64_t stale           # generations since the median cost, or the best violation, last fell
    int64_t level           # generations in a row whose points all tied
    int64_t doublings       # of the size: for the round, and then against noise
    double record           # the least median cost
    double radius           # of the models' steps, in deviations


@cython.final
cdef class Strategy:
    # One round of CMA-ES at a time, by ask and tell. Its genes are the variables that are not fixed:
    # the value of a real one, and for a discrete one a real number that rounds to its place.
    cdef Memory memory
    cdef Run run
    cdef Space space
    cdef Random random
    cdef int n, m               # of genes and of constraints
    cdef int* variables         # of the genes
    cdef SearchBox search_box
    cdef bint is_noisy
    cdef int batch              # generations are multiples of it
    cdef Box box, held          # of the genes' legal values
    cdef Cma cma
    cdef Merit merit
    cdef Surrogate surrogate    # None for formulas, which are cheaper than a fit, and for many variables
    cdef Course course
    cdef Point best             # of the round
    cdef double* genes          # a row for each point of the generation
    cdef double* values         # likewise: the cost and the bodies
    cdef double* guesses        # likewise: what the models had predicted
    cdef double* scratch

    cdef int size_after(self, int64_t doublings) noexcept nogil     # of a generation

    # Begins a round at a point, with a sigma that is a share of the search box's window.
    cdef void restart(self, const double* x, double sigma, int doublings) noexcept nogil

    # A legal point, and its genes.
    cdef int ask(self, double* x, double* genes) except -1 nogil

    # Takes any evaluated point, in any order. `genes` is NULL for one that was not asked for.
    cdef int tell(self, Point point, const double* genes) except -1 nogil

    # The distribution's centre, or the models' optimum. Returns whether there is one.
    cdef int recommend(self, double* x, bint by_models, double margin) except -1 nogil

    cdef int model_step(self, double radius, double margin, double* genes) except -1 nogil
    cdef int end_generation(self) except -1 nogil
    cdef void rank(self, int count) noexcept nogil
    cdef void learn(self, int count) noexcept nogil
    cdef void judge_models(self) noexcept nogil
    cdef int rehearse(self) except -1 nogil
    cdef bint is_spent(self) noexcept nogil
    cdef void encode(self, const double* x, double* genes) noexcept nogil
    cdef void decode(self, double* genes, double* x) noexcept nogil
    cdef dict state(self)
    cdef int check_restored(self) except -1
