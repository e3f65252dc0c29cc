cimport cython

from hbbo_core.evaluate.operations cimport Row
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.support.memory cimport Memory


# A kink or a step that is held on one side.
cdef struct Switch:
    int operation
    int argument    # the row whose value decides the side
    int side        # the INPUT row that stands for it


# The largest or smallest of several values, as a variable.
cdef struct Envelope:
    int original    # the row of the original Tape that it replaces
    int first, last  # its constraints, the last excluded


@cython.final
cdef class Lifting:
    # The Tape's variables are the problem's, then one for each envelope. Its constraints are the problem's,
    # then the envelopes' (each at most 0), then the argument of each switch.
    cdef Memory memory
    cdef Tape original, tape
    cdef const int* treatments
    cdef int* moved             # where each of the original's rows has gone
    cdef list code, constants, margins, arguments
    cdef Switch* switches       # in the order of their rows
    cdef Envelope* envelopes
    cdef int switch_count, envelope_count
    cdef int first_unit         # the inputs from here on hold the unit of each envelope's variable

    cdef int emit(self, int operation, int a, int b=*, int c=*) except -1
    cdef int translate(self, int r) except -1
    cdef int hold(self, int operation, int a, int b) except -1
    cdef int enclose(self, int r) except -1
    cdef Row moved_row(self, Row row) noexcept
