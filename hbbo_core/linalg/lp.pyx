"""What the LP solvers share: the rows, and their scaling."""

from libc.math cimport INFINITY, fabs

from hbbo_core.linalg.dense cimport clip
from hbbo_core.support.memory cimport array_of

cdef double FAR = 1e6           # stands in for a missing bound, in scales
cdef double WIDEST = 1e30       # a longer range is no guide to a scale
cdef double ROUNDING = 1e-12    # of a row's terms: a smaller violation is noise
cdef double NUDGE = 1e-8        # the size of the costs that break ties

cdef Range EVERYTHING = Range(-INFINITY, INFINITY)


cdef class Lp:
    def __init__(self, int column_count, int capacity, int entry_count):
        cdef Memory memory = Memory()
        cdef int n = column_count
        self.memory, self.column_count, self.capacity, self.entry_count = memory, n, capacity, entry_count
        self.starts, self.row_ends = memory.ints(capacity + 1), memory.ints(capacity)
        self.columns, self.scaled_columns = memory.ints(entry_count), memory.ints(entry_count)
        self.entries, self.scaled_entries = memory.doubles(entry_count), memory.doubles(entry_count)
        self.ends = <Range*>memory.take(capacity, sizeof(Range))
        self.frame = <Range*>memory.take(n, sizeof(Range))
        self.limits = <Range*>memory.take(n + capacity, sizeof(Range))
        self.is_binding, self.multipliers = memory.ints(capacity), memory.doubles(capacity)
        self.point, self.places, self.costs = memory.doubles(n), memory.ints(n), memory.doubles(n)
        self.origins, self.scales = memory.doubles(n), memory.doubles(n)
        self.row_origins, self.row_units = memory.doubles(capacity), memory.doubles(capacity)
        self.row_margins = memory.doubles(capacity)

    cdef int open(self, const Range* box, int row_count) except -1 nogil:
        cdef double width
        cdef int i, j
        self.size, self.row_count = 0, row_count
        for j in range(self.column_count):
            self.frame[j], self.origins[j] = box[j], clip(0, box[j].low, box[j].high)
            width = box[j].high - box[j].low
            self.scales[j] = width if width < WIDEST else max(fabs(self.origins[j]), 1)
            self.places[j] = self.size if width > max(ROUNDING * fabs(self.origins[j]), 1e-200) else -1
            self.size += self.places[j] >= 0
        self.confine(box)
        for i in range(row_count):
            self.is_binding[i] = False
            self.load(i)
            if self.is_redundant(i):
                self.limits[self.size + i] = EVERYTHING
        self.work += 10 * self.column_count + 8 * self.starts[row_count]
        return 0

    cdef bint is_redundant(self, int row) noexcept nogil:
        cdef Range reach = self.reach_of(row), limits = self.limits[self.size + row]
        return limits.low <= reach.low + ROUNDING and reach.high - ROUNDING <= limits.high

    cdef Range reach_of(self, int row) noexcept nogil:
        """Within the box."""
        cdef double low = 0, high = 0, entry
        cdef Range x
        cdef int e
        for e in range(self.starts[row], self.row_ends[row]):
            x, entry = self.limits[self.scaled_columns[e]], self.scaled_entries[e]
            low, high = low + min(entry * x.low, entry * x.high), high + max(entry * x.low, entry * x.high)
        return Range(low, high)

    cdef bint confine(self, const Range* box) noexcept nogil:
        cdef Range* limits
        cdef int j
        for j in range(self.column_count):
            if box[j].low < self.frame[j].low or box[j].high > self.frame[j].high:
                return False
            if self.places[j] >= 0:
                limits = &self.limits[self.places[j]]
                limits.low = max((box[j].low - self.origins[j]) / self.scales[j], -FAR)
                limits.high = min((box[j].high - self.origins[j]) / self.scales[j], FAR)
                if self.frame[j].high - self.frame[j].low >= WIDEST > box[j].high - box[j].low:
                    return False
        self.work += 4 * self.column_count
        return True

    cdef void load(self, int row) noexcept nogil:
        cdef double origin = 0, size = 0, unit = 0
        cdef int first = self.starts[row], end = first, e, j
        for e in range(first, self.starts[row + 1]):
            j = self.columns[e]
            origin += self.entries[e] * self.origins[j]
            size += fabs(self.entries[e] * self.origins[j])
            if self.places[j] >= 0 and self.entries[e] != 0:
                self.scaled_columns[end] = self.places[j]
                self.scaled_entries[end] = self.entries[e] * self.scales[j]
                unit = max(unit, fabs(self.scaled_entries[end]))
                end += 1
        if not (1e-200 < unit < INFINITY and size < INFINITY):
            end, unit = first, 1
        for e in range(first, end):
            self.scaled_entries[e] /= unit
        self.row_ends[row], self.row_origins[row], self.row_units[row] = end, origin, unit
        self.row_margins[row], self.row_count = ROUNDING * size, max(self.row_count, row + 1)
        self.move_ends(row, self.ends[row])

    cdef void move_ends(self, int row, Range ends) noexcept nogil:
        cdef double origin = self.row_origins[row], margin = self.row_margins[row], unit = self.row_units[row]
        cdef Range limits = Range((ends.low - origin - margin) / unit, (ends.high - origin + margin) / unit)
        self.ends[row] = ends
        self.limits[self.size + row] = limits if self.row_ends[row] > self.starts[row] else EVERYTHING

    cdef void aim(self, int column, double sign, double undershoot) noexcept nogil:
        """A column with one bound is nudged away from it, so that a combination of rows leans on that one."""
        cdef int place, j
        for j in range(self.column_count):
            place = self.places[j]
            if place >= 0:
                self.costs[place] = NUDGE * (1 + (j * 37 % 101) / 101.0)
                self.costs[place] *= -1 if self.limits[place].high == FAR else 1
        place = self.places[column]
        if place >= 0:
            self.costs[place], self.limits[place].low = sign, self.limits[place].low - undershoot

    cdef int solve(self, double budget) except -1 nogil:
        return UNFINISHED

    cdef void unscale(self, const double* values) noexcept nogil:
        cdef int j
        for j in range(self.column_count):
            self.point[j] = self.origins[j]
            if self.places[j] >= 0:
                self.point[j] += self.scales[j] * values[self.places[j]]

    def solve_dense(self, matrix, ends, box, int column):
        """For tests: return the status, the point and the multipliers."""
        cdef int n = self.column_count, m = len(matrix), i, j
        if not (0 <= column < n and m <= self.capacity and m * n <= self.entry_count):
            raise ValueError("the problem does not fit")
        for i in range(m):
            self.starts[i + 1], self.ends[i] = (i + 1) * n, Range(ends[i][0], ends[i][1])
            for j in range(n):
                self.columns[i * n + j], self.entries[i * n + j] = j, matrix[i][j]
        for j in range(n):
            self.frame[j] = Range(box[j][0], box[j][1])
        self.open(self.frame, m)
        self.aim(column, 1, 0)
        return self.solve(1e9), array_of(self.point, n), array_of(self.multipliers, m)
