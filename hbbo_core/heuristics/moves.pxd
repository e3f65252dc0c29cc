cimport cython

from hbbo_core.interval.rules cimport Interval
from hbbo_core.relaxation.terms cimport Terms


cdef struct Use:
    int relation
    double entry        # 0 in a term


cdef struct Change:
    int relation
    double before


@cython.final
cdef class Moves:
    # The values of some relations of a Terms, and of all that they depend on, at a point that moves.
    cdef Terms terms
    cdef int relation_count
    cdef double* values
    cdef int* use_starts        # of each relation
    cdef Use* uses
    cdef Change* journal
    cdef int length, capacity   # of that
    cdef double work

    cdef Interval* ends         # of each relation; infinite unless it is a constraint that is watched
    cdef double* units          # of their violations
    cdef double violation
    cdef int* violated          # the constraints that are,
    cdef int* places            # and where each stands among them
    cdef int violated_count

    cdef inline bint is_complete(self) noexcept nogil:
        # A move that has filled the journal is not, and must be undone.
        return self.length < self.capacity

    cdef int watch(self, int relation) except -1    # a constraint's violation
    cdef void start_at(self, const double* x) noexcept nogil
    cdef void change(self, int relation, double value) noexcept nogil
    cdef void undo(self, int length) noexcept nogil     # until the journal is this long
