cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.interval.rules cimport Interval
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Domain:
    # The ranges of all columns at one node, which hold every point there that is below the cutoff.
    cdef Memory memory
    cdef Terms terms
    cdef Fbbt fbbt
    cdef Interval* ranges
    cdef bint is_empty
    cdef const double* witness  # NULL, or for tests, the variables of a point that must not be cut off
    cdef int* is_due            # for each relation
    cdef int due_count, relation_count
    cdef int* reader_starts     # the relations that each column is in
    cdef int* readers
    cdef Box box
    cdef double work

    cdef void enter(self, const Interval* ranges) noexcept nogil
    cdef bint enter_root(self, double cutoff) except -1 nogil   # and propagates
    cdef void wake(self, int column) noexcept nogil     # makes its relations due; -1 stands for all
    cdef void narrow(self, int column, Interval bounds) noexcept nogil

    # Narrows the columns by a row whose entries are each in doubt by `doubts`, or else by ROUNDING.
    cdef void impose(
        self, const int* columns, const double* entries, const double* doubts, int count, Interval ends
    ) noexcept nogil

    # Passes the changes on, and returns whether any point may be left.
    cdef int propagate(self) except -1 nogil

    cdef int check(self, const char* step) except -1 nogil
    cdef void visit(self, int relation) noexcept nogil
    cdef void consult_tape(self) noexcept nogil
