from hbbo_core.relaxation.domain cimport Domain


cdef class Compound:
    # Several terms that are convex as a whole, seen from one side, although no one of them shows it.
    cdef list operands      # pairs of a column that its tangents are in, and the signs of the slope there

    # A plane on that side, as pairs of a column and a slope, and its constant. None if there is none.
    # `lifted` has the point's variables, and in the other columns their true values.
    cdef object tangent(self, const double* point, const double* lifted)


# None unless the column is one, from below if `side` is 1.
cdef Compound compound_at(Domain domain, int column, double side)
