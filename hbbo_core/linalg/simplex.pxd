cimport cython

from hbbo_core.linalg.lp cimport Lp, Range


@cython.final
cdef class DualSimplex(Lp):
    cdef int stride
    cdef double* edges          # row j: how variable j moves as each member of the basis does
    cdef int* basis             # the bounds and rows that bind, numbered as `limits` is
    cdef int* is_held           # for each variable, whether its bound is among them
    cdef double* sides          # of each member: 1 at its low end, -1 at its high end, 0 if they are one
    cdef double* levels         # where each member stands
    cdef double* duals
    cdef double* values
    cdef double* pivot_row
    cdef double* edge
    cdef double* weights        # Devex's, of each bound and row
    cdef double last_weight     # the entering member's, over the square of the pivot; 0 once it is applied
    cdef int* candidates
    cdef int goal               # the place that is minimised, or -1
    cdef double goal_sign
    cdef bint has_moved         # the limits have, since `values` were found

    cdef double room_of_goal(self) noexcept nogil
    cdef void settle(self) noexcept nogil
    cdef Range ends_of(self, int member) noexcept nogil
    cdef int most_violated(self, double* shortfall) noexcept nogil
    cdef void find_pivot_row(self, int entering) noexcept nogil
    cdef int ratio_test(self, double* shortfall) noexcept nogil
    cdef void pivot(self, int entering, int slot, double shortfall) noexcept nogil
    cdef void update_edges(self, double pivot) noexcept nogil
    cdef void flip(self, int slot) noexcept nogil
    cdef double span_of(self, int slot) noexcept nogil
    cdef void mark(self, int member, bint binds) noexcept nogil
    cdef void report(self, int entering, double step) noexcept nogil
