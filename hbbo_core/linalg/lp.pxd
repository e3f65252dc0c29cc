from hbbo_core.support.memory cimport Memory


cdef enum:
    OPTIMAL, INFEASIBLE, UNFINISHED


cdef struct Range:
    double low, high


cdef class Lp:
    # Minimises one column within a box and some rows, which come and go. Nothing that it finds need be true:
    # its multipliers only suggest a combination of rows, which the caller checks.
    cdef Memory memory
    cdef int column_count, capacity, entry_count
    cdef int row_count          # those from here on are not in use
    cdef int* starts
    cdef int* columns
    cdef double* entries
    cdef Range* ends            # of each row; both infinite while it is not in use
    cdef int* is_binding        # a row that is must keep its entries
    cdef double* point
    cdef double* multipliers    # of the rows; positive at a low end
    cdef double work            # nominal nanoseconds, for the caller to collect

    # The same, with each column and each row about 1 in size, and without the columns that are fixed.
    cdef int size
    cdef Range* frame           # the box that the scales were chosen for
    cdef int* places            # of each column, or -1
    cdef double* origins
    cdef double* scales
    cdef Range* limits          # of each place, and then of each row
    cdef double* costs
    cdef int* row_ends          # after each row's last scaled entry
    cdef int* scaled_columns
    cdef double* scaled_entries
    cdef double* row_origins
    cdef double* row_units
    cdef double* row_margins

    # Chooses the scales, and starts afresh with these first rows.
    cdef int open(self, const Range* box, int row_count) except -1 nogil

    # Moves to another box, and returns whether the scales will do for it.
    cdef bint confine(self, const Range* box) noexcept nogil

    cdef void load(self, int row) noexcept nogil    # after its entries have been written
    cdef void move_ends(self, int row, Range ends) noexcept nogil

    # Sets the goal, and moves its low end down by `undershoot` scales until the next box.
    cdef void aim(self, int column, double sign, double undershoot) noexcept nogil

    # Goes on from the last basis, for about this much work. It may stop once the column passes its range.
    cdef int solve(self, double budget) except -1 nogil

    cdef void unscale(self, const double* values) noexcept nogil    # into `point`
    cdef bint is_redundant(self, int row) noexcept nogil
    cdef Range reach_of(self, int row) noexcept nogil
