cimport cython
from libc.stdint cimport int64_t

from hbbo_core.evaluate.evaluator cimport Evaluator
from hbbo_core.support.memory cimport Memory


# What is known of a black box's repeats. A memo answers for it only if they are, or are presumed, alike.
cdef enum Nature:
    UNKNOWN, PRESUMED_DETERMINISTIC, DETERMINISTIC, STOCHASTIC


@cython.final
cdef class Memo:
    # The calls of one run, in order. A row is a point, and then its outputs.
    cdef Memory memory
    cdef int n, width
    cdef int64_t nature, next_audit     # which is a count of calls
    cdef public bint insists        # on a call, even at a known point
    cdef readonly bint keeps_all    # or else it starts afresh when it is large
    cdef Py_ssize_t count, capacity
    cdef object table, index        # the arrays behind the next two. Rows never change, so views stay true.
    cdef double* rows
    cdef int64_t* slots             # twice the capacity: 0, or 1 + the number of a point's latest row

    # Of the last block.
    cdef int recalled
    cdef int* is_recalled
    cdef int64_t* sources
    cdef double* fresh_points

    # As the evaluator's own `evaluate`, which it leaves only the new points to.
    cdef int evaluate(
        self, Evaluator evaluator, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil

    cdef int note(self, const double* x, const double* values) except -1 nogil  # a call made elsewhere
    cdef const double* find(self, const double* x) noexcept nogil               # its outputs, or NULL

    # Whether it is time to repeat a call, to see if the presumption holds. The caller then does so.
    cdef bint claim_audit(self) noexcept nogil

    cdef object state(self)
    cdef void forget(self) noexcept nogil   # only where no view has been taken

    cdef int64_t* slot_of(self, const double* x) noexcept nogil
    cdef void compare(self, const double* earlier, const double* later) noexcept nogil
    cdef int make_room(self, Py_ssize_t more) except -1 nogil
    cdef int rebuild(self, rows, Py_ssize_t more) except -1
