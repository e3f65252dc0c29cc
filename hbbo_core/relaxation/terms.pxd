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
    cdef Interval* ends         # with the default tolerances, until `be_strict`
    cdef Interval* strict_ends

    cdef void be_strict(self) noexcept nogil

    # The value of a nonlinear column, given those of its operands.
    cdef double value_of(self, int column, const double* values) noexcept nogil

    # Given the variables' values, fills in those of the other columns.
    cdef void lift(self, double* values) noexcept nogil


cdef inline bint is_nonlinear(Row row) noexcept nogil:
    return row.operation not in (HBBO_VARIABLE, HBBO_INPUT, HBBO_CONSTANT, HBBO_ADD)
