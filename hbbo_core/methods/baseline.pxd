from libc.stdint cimport int64_t

from hbbo_core.evolution.population cimport Batch, Population
from hbbo_core.methods.search cimport Search


cdef class Baseline(Search):
    # A method that makes one trial for each parent, until it has spent a budget of evaluations.
    cdef readonly Population population
    cdef int64_t evaluations

    # Sets the method's own state for a new population.
    cdef void begin(self) noexcept nogil

    # Writes the batch's trials, and returns its work.
    cdef double breed(self, Batch batch) noexcept nogil

    # Makes the next parents from the parents and their graded trials.
    cdef int survive(self) except -1 nogil
