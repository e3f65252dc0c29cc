cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.space cimport Space
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Guards:
    cdef Memory memory
    cdef Space space
    cdef int n, count
    cdef int* constraints
    cdef double* jacobian       # of all the outputs, as it was last seen
    cdef double* floor          # the NLP's ends, which `aim_inside` moves
    cdef double* ceiling
    cdef double* origin

    cdef bint any_is_broken(self, const double* values) noexcept nogil

    # Leaves room for differences with these steps.
    cdef void aim_inside(self, Box box, const double* steps) noexcept nogil

    # Moves x to where the Jacobian says that the guards hold, and returns whether it has moved.
    cdef bint project(self, double* x, const double* values, Box box, const double* scale) noexcept nogil


cdef Guards guards_of(Space space, const int* is_guard, double* floor, double* ceiling)
