from hbbo_core.support.memory cimport Memory


# The legal values of a discrete variable are numbered by consecutive whole "places".
cdef struct Ladder:
    double first, last              # places; either may be infinite
    double origin, pitch, divisor   # value = (origin + place * pitch) / divisor, which keeps decimals exact
    double* values                  # or a catalogue, whose first place is 0


# The open intervals that a variable may not enter.
cdef struct Gaps:
    int variable, end_count
    double* ends                    # ascending, two for each gap


cdef class Space:
    # The box, the discrete variables and the constraints' ends. Immutable, so runs share it.
    cdef Memory memory
    cdef readonly object variables  # as given, for their names
    cdef readonly int variable_count, constraint_count, discrete_count
    cdef double* lower
    cdef double* upper
    cdef double* start              # NaN where none is given. Any further starts follow, as rows.
    cdef int start_count
    cdef int* discrete              # the indices of the discrete variables
    cdef int* is_discrete
    cdef Ladder* ladders            # one for each variable
    cdef int gapped_count           # each such variable has one of the last constraints, which keeps it out
    cdef Gaps* gaps
    cdef double* constraint_lower
    cdef double* constraint_upper

    cdef double place_of(self, int variable, double x) noexcept nogil       # the nearest legal place
    cdef double value_at(self, int variable, double place) noexcept nogil
    cdef double snap(self, int variable, double x) noexcept nogil           # the nearest legal value

    # Counts through the discrete variables' values in a box, as an odometer does.
    cdef void next_point(self, double* x, const double* lower, const double* upper) noexcept nogil

    # For the k-th variable that has gaps: the nearer end of the one that x is in, or x if there is none.
    cdef double leave_gap(self, int k, double x) noexcept nogil

    # Moves values that are in a gap only by rounding to its end, since its constraint has no tolerance.
    cdef void land(self, double* x) noexcept nogil

    # The nearest legal value that is not below x, or not above it; the last one, where there is none.
    cdef double snap_up(self, int variable, double x) noexcept nogil
    cdef double snap_down(self, int variable, double x) noexcept nogil
