cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.operations cimport Row
from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.interval.rules cimport Interval
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Fbbt:
    cdef Memory memory
    cdef Run run
    cdef Tape tape
    cdef Interval* ranges       # of every row
    cdef int* required          # rows that must be defined: all but those under a branch of a SELECT
    cdef int* changed_in        # the last pass that narrowed each row
    cdef int* pressed           # rows that are narrower than their operands alone imply
    cdef int* risky             # rows whose argument has had to be confined to their domain
    cdef int current_pass, visits
    cdef bint empty

    # Shrinks the box around the feasible points that cost at most `cutoff`. False means that there are none.
    cdef bint tighten(self, Box box, double cutoff, int passes) except -1 nogil

    # Shrinks the box around the points where the formulas are defined.
    cdef int confine_to_domain(self, Box box) except -1 nogil

    # Fills `ranges` and `risky` from the box alone.
    cdef void bound_rows(self, Box box) noexcept nogil

    # The rows whose argument may leave their domain within the box.
    cdef list risky_rows(self, Box box)

    cdef void reset(self) noexcept nogil
    cdef void forward(self, Box box) noexcept nogil
    cdef void press_outputs(self, double cutoff) noexcept nogil
    cdef bint backward(self, Box box) noexcept nogil
    cdef inline bint operands_changed(self, Row* row) noexcept nogil
    cdef inline void narrow(self, int row, Interval bounds) noexcept nogil
    cdef inline void press(self, int row, Interval bounds) noexcept nogil
    cdef void press_operands(self, Row row, Interval y) noexcept nogil
    cdef bint narrow_variable(self, Box box, int variable, Interval bounds) noexcept nogil
