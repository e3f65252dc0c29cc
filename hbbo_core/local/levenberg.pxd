cimport cython

from hbbo_core.local.gauss_newton cimport GaussNewton
from hbbo_core.local.nlp cimport Point
from hbbo_core.local.solver cimport Goal, LocalSolver


@cython.final
cdef class LevenbergMarquardt(LocalSolver):
    cdef GaussNewton model      # at the point
    cdef GaussNewton inner      # at a trial, of the linear variables alone
    cdef Point trial
    cdef double* leverages      # the most that each nonlinear variable has had
    cdef double* damping
    cdef double* no_damping

    cdef int iterate(self, GaussNewton model, Point point, Goal goal) except -1 nogil
    cdef void damp(self, double strength) noexcept nogil
    cdef double try_step(self, GaussNewton model, Point origin) except? -1 nogil
    cdef double project(self) except? -1 nogil
