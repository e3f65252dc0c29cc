cimport cython

from hbbo_core.evaluate.operations cimport HBBO_ADD, HBBO_CONSTANT, HBBO_INPUT, HBBO_VARIABLE, Row
from hbbo_core.evaluate.run cimport Run
from hbbo_core.interval.rules cimport Interval
from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Terms:
    # A Reformulation in C. Every coefficient and end in it is true only to within the share ROUNDING.
    cdef Memory memory
    cdef Run run
    cdef const double* inputs   # the Tape's, where lookups have their tables
    cdef readonly int count     # of columns, of which the variables come first
    cdef int n, objective
    cdef Row* definitions       # on columns; a sum is an ADD whose a is its row, and an INPUT is unknown
    cdef int* is_whole
    cdef int* is_operand        # of a nonlinear column
    cdef int* exact_rows        # the row of the Tape for a column with steps, or -1
    cdef bint has_steps, has_reals
    cdef Interval* root

    # The linear rows: first those that define sums, each with its column last, at a coefficient of -1.
    cdef readonly int row_count
    cdef int sum_count
    cdef int* starts
    cdef int* columns
    cdef double* entries
    cdef Interval* ends         # the loose ones at first, and the strict ones once a point is feasible
    cdef Interval* loose_ends   # with the default tolerances
    cdef Interval* strict_ends
    cdef Interval* plain_ends   # with neither tolerances nor room for rounding

    # The value of a nonlinear column, given those of its operands.
    cdef double value_of(self, int column, const double* values) noexcept nogil

    # Given the variables' values, fills in those of the other columns.
    cdef void lift(self, double* values) noexcept nogil

    cdef inline int row_of(self, int relation) noexcept nogil:
        # The relations are the columns' definitions, and then the other rows. -1 unless it is linear.
        if relation >= self.count:
            return relation - self.count + self.sum_count
        return self.definitions[relation].a if self.definitions[relation].operation == HBBO_ADD else -1

    cdef list pairs_in(self, int row)   # of a column and its entry
    cdef list read_by(self, int relation)   # the same for its inputs, with 0 for each operand of a term
    cdef double constant_in(self, int column) noexcept nogil    # which is a sum
    cdef bint is_discrete(self, int column) noexcept nogil
    cdef bint is_step(self, int column) noexcept nogil  # with whole values, between which a tree branches


cdef inline bint is_nonlinear(Row row) noexcept nogil:
    return row.operation not in (HBBO_VARIABLE, HBBO_INPUT, HBBO_CONSTANT, HBBO_ADD)
