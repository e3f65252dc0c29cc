from libc.stdint cimport int64_t

from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.evolution.operators cimport Adaptation
from hbbo_core.evolution.population cimport Population
from hbbo_core.evolution.rates cimport Rates
from hbbo_core.support.random cimport Random


# Each habitat of the first half has one trial of each kind. Two more operators make no trial of their own.
cdef enum Operator:
    RAND_1, RAND_TO_BEST_1, DE_CHILD, SBX_CHILD, CHAOTIC, KINDS, MIGRATION, ADAPTATION


# What may differ from one restart to the next.
cdef struct Plan:
    int64_t size                    # even, from 4 to the capacity
    int64_t generations             # G_max in Eq. (13); the caller decides when to stop
    double max_mutation             # m_max in Eq. (3)
    int64_t partners_by_variable    # the hybrid mutation draws DE indices for each variable; the paper: false
    int64_t parent_in_tempbest      # the parent competes with its two DE trials; the paper: true


cdef class Habitats:
    # The HBBO engine: Habitats(run, capacity, options=None), with the paper's parameters by default.
    # It charges its work to the run, counts its generations there, and returns early once the run stops.
    cdef Run run
    cdef readonly Population population
    cdef Plan plan
    cdef Rates rates
    cdef Adaptation scaling                                 # Eq. (10)
    cdef double distribution_index                          # Eq. (9)
    cdef double chaos_control, first_radius, last_radius    # Eqs. (11) and (13)
    cdef bint second_half_rival, first_half_donors          # other readings of the paper
    cdef Operator omitted                                   # for a study of what it adds; KINDS for none
    cdef double* scale                                      # F, for each habitat
    cdef double* island                                     # a batch of migrants
    cdef double* sequence                                   # W

    # Draws and evaluates a new population in a finite box, on a stream seeded from `random`. Its first
    # habitats are the `given_count` rows of `given`, moved into the box; a NaN there is drawn like the rest.
    cdef int restart(
        self, Plan plan, Random random, const double* lower, const double* upper, const double* given,
        int given_count,
    ) except -1 nogil

    # One pass of Algorithm 4, which costs 5 * size / 2 evaluations. `population.age` counts the passes.
    cdef int generation(self) except -1 nogil

    # The legal point of a habitat, where rank 0 is the best. Undefined if the run stopped during `restart`.
    cdef Grade copy_habitat(self, int rank, double* x) noexcept nogil
