cimport cython

from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.envelopes cimport Envelopes
from hbbo_core.relaxation.sides cimport Sides
from hbbo_core.relaxation.terms cimport Terms


@cython.final
cdef class Outer:
    # Its points have a value for each column of the Terms, and a MILP has those columns first.
    cdef Domain domain
    cdef Terms terms
    cdef Sides sides
    cdef Envelopes envelopes
    cdef dict tangents  # the end of each, by its pairs, from the oldest on
    cdef double* at

    # Holds every point that costs at most the cutoff; None if there is none. HiGHS sets out from `start`.
    # With a `centre`, it only approximates: nonconvex terms of real columns give way to their planes there.
    cdef object milp(self, double cutoff, const double* start, const double* centre)

    # Adds the tangents that cut a point of the MILP off, or for a solution, all. Returns how many.
    cdef int add_tangents(self, const double* point, bint is_solution) except -1

    # Within HiGHS's tolerances, x may be 1e-9 where its step says that x > 0 is false. This moves it to 0.
    cdef int keep_to_steps(self, double* point) except -1

    cdef dict state(self)
    cdef int restore(self, state) except -1

    cdef object tangent(self, int column, int side, const double* point)
    cdef int spread_tangents(self, milp, int column, int side) except -1
    cdef int write_kink(self, milp, int column, int side) except -1
    cdef bint write_plane(self, milp, int column, int side, const double* centre) except -1
