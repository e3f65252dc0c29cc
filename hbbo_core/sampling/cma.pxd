cimport cython

from hbbo_core.support.memory cimport Memory
from hbbo_core.support.order cimport Keyed
from hbbo_core.support.random cimport Random


@cython.final
cdef class Cma:
    # A normal distribution that learns from ranked points: x = mean + sigma * scale * (factor z).
    cdef Memory memory
    cdef int n, width           # `width` is n, padded: the stride of the matrices
    cdef double* numbers        # the whole state, which the next members point into
    cdef double* sigma
    cdef double* age            # generations since the restart
    cdef double* drift          # the share of the covariance that `factor` has yet to take in
    cdef double* mean
    cdef double* scale
    cdef double* step_path      # p_sigma
    cdef double* shape_path     # p_c
    cdef double* covariance
    cdef double* factor         # Cholesky's

    cdef double* step
    cdef double* whitened
    cdef double* shift

    # The caller then sets `mean` and `scale`.
    cdef void restart(self, double sigma) noexcept nogil

    cdef void assign(self, Cma other) noexcept nogil
    cdef void stretch(self, double factor) noexcept nogil
    cdef void draw(self, Random random, double* x) noexcept nogil
    cdef void colour(self, const double* z, double* x) noexcept nogil
    cdef double whiten(self, const double* x, double* z) noexcept nogil     # returns the square of its length
    cdef double deviation(self, int variable) noexcept nogil

    # One generation, of any size from 4. The points are rows of n, and need not have been drawn from here.
    cdef void update(self, const double* points, const Keyed* ranking, int count) noexcept nogil

    cdef void follow(self, double selected, double c_1) noexcept nogil
    cdef void factorise(self) noexcept nogil
    cdef object state(self)
