cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport Run
from hbbo_core.support.memory cimport Memory


# All doubles, so that it is saved as one array.
cdef struct Roughness:
    double step         # of differences that suits the noise, in scaled variables; 0 if there is none
    double spacing      # of the points that last showed it
    double series       # of iterations that have been begun,
    double next_check   # and the one at which differences are next checked
    double is_smooth    # whether the last check found the differences true
    double usual_step   # a running mean of the steps so far; 0 if there has never been noise


@cython.final
cdef class Noise:
    # How far a black box's values stray from a smooth function: by rounding, by iteration, or by chance.
    cdef Memory memory
    cdef Run run
    cdef int n, m
    cdef Roughness roughness
    cdef double* levels     # the deviation of each output
    cdef double* line       # a block of points,
    cdef double* values     # their outputs,
    cdef double* grades
    cdef double* bends      # and how much each output changes over a scale

    cdef bint is_check_due(self) noexcept nogil     # to be asked once for each series

    # Whether the step is short enough, and sure enough, for differences to give multipliers.
    cdef bint is_fine(self) noexcept nogil

    # Whether slopes, from differences with these steps, also predict a step in all the variables at once.
    cdef int confirms(
        self, const double* x, const double* values, Box box, const double* steps, const double* slopes
    ) except -1 nogil

    # Sets the levels and the step, at an evaluated point.
    cdef int measure(
        self, const double* x, const double* values, Box box, const double* scale
    ) except -1 nogil

    cdef int look_along(
        self, const double* x, const double* values, Box box, const double* scale, double spacing, int count
    ) except -1 nogil
    cdef void choose_step(self, const double* values) noexcept nogil
    cdef void place(
        self, int point, const double* x, Box box, const double* scale, double length
    ) noexcept nogil
    cdef int evaluate(self, int count) except -1 nogil
    cdef dict state(self)
    cdef int check_restored(self) except -1
