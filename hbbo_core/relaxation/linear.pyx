"""The linear relaxation of a node.

The LP is never believed. Its multipliers combine the rows into one, which is true whatever they are, and
intervals do the rest (Neumaier and Shcherbina 2004). That one step gives the bound, the check of a Farkas
ray, and the tightening by reduced costs.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, isinf

from hbbo_core.evaluate.operations cimport HBBO_DIVIDE, hbbo_operations
from hbbo_core.evaluate.run cimport RUNNING
from hbbo_core.interval.rules cimport ROUNDING, Interval
from hbbo_core.linalg.dense cimport clear, clip
from hbbo_core.linalg.lp cimport OPTIMAL, UNFINISHED, Range
from hbbo_core.linalg.simplex cimport DualSimplex
from hbbo_core.relaxation.cuts cimport find_cut, move_cut
from hbbo_core.relaxation.terms cimport is_nonlinear

cdef int MOST_DENSE = 600           # columns; a larger LP goes to HiGHS
cdef int CUTS_A_COLUMN = 6
cdef double SLICE = 2e7             # nominal nanoseconds of an LP, between looks at the clock
cdef double LONGEST_SOLVE = 200     # times the square of the columns, plus one slice
cdef double LEAST_VIOLATION = 3e-4  # of a cut, as a share of its terms' ranges
cdef double LEAST_MISS = 1e-11      # of a term, as a share of its value
cdef int ROUNDS = 12                # of cuts, for a bound
cdef double STALL = 0.02            # a round that closes less of the gap has stalled,
cdef int PATIENCE = 2               # and after this many in a row there are no more tangents
cdef double WIDEST_GAP = 1e3        # times the bound, for that purpose
cdef double UNDERSHOOT = 100        # gaps: the LP may fall this far below the bound, so that progress shows
cdef int COMBINATIONS = 4           # of the rows, for one certificate


@cython.final
cdef class Relaxation:
    def __init__(self, Domain domain not None, int most_dense=MOST_DENSE):
        cdef Terms terms = domain.terms
        cdef int count = terms.count, room = CUTS_A_COLUMN * count, size = terms.starts[terms.row_count], i
        self.memory, self.terms, self.domain, self.first_cut = Memory(), terms, domain, terms.row_count
        solver = DualSimplex
        if count > most_dense:
            from hbbo_core.linalg.highs import Highs as solver
        self.lp = solver(count, terms.row_count + room, size + 3 * room)
        for i in range(self.lp.capacity + 1):
            self.lp.starts[i] = terms.starts[i] if i < terms.row_count else size + 3 * (i - terms.row_count)
        for i in range(size):
            self.lp.columns[i], self.lp.entries[i] = terms.columns[i], terms.entries[i]
        self.cuts = <Cut*>self.memory.reserve(room, sizeof(Cut))
        self.anchor, self.prices = self.memory.doubles(count), self.memory.doubles(count)
        self.totals, self.doubts = self.memory.doubles(count), self.memory.doubles(count)
        self.everyone = self.memory.ints(count)
        for i in range(count):
            self.everyone[i], self.anchor[i] = i, NAN

    cdef int bound(self) except -1 nogil:
        self.press(self.terms.objective, 1, ROUNDS)
        return self.domain.propagate()

    cdef int press(self, int column, double sign, int rounds) except -1 nogil:
        cdef Interval ends = self.domain.ranges[column]
        cdef double before = -INFINITY, value, far = ends.high if sign > 0 else -ends.low
        cdef int status = UNFINISHED, stalls = 0, turn
        self.refresh()
        self.lp.aim(column, sign, UNDERSHOOT if column == self.terms.objective and sign > 0 else 0)
        for turn in range(rounds + 1):
            status, value = self.solve(), sign * self.lp.point[column]
            stalls = stalls + 1 if value - before < STALL * min(far - value, WIDEST_GAP * fabs(value)) else 0
            before = value
            if status != OPTIMAL or turn == rounds or not self.separate(stalls < PATIENCE):
                break
        self.certify(column)
        self.terms.run.spend(self.lp.work)  # none may be left over, since a checkpoint does not hold it
        self.lp.work = 0
        self.domain.check("the relaxation")
        self.is_open = status == OPTIMAL or self.domain.is_empty
        return status

    cdef int refresh(self) except -1 nogil:
        """Move the LP to the Domain's ranges. The cuts that bind stay, as far as they are true there."""
        cdef const Interval* ranges = self.domain.ranges
        cdef Cut* cut
        cdef int row
        if not (self.is_open and self.lp.confine(<Range*>ranges)):
            for row in range(self.first_cut):
                self.lp.ends[row] = Range(self.terms.ends[row].low, self.terms.ends[row].high)
            self.lp.open(<Range*>ranges, self.first_cut)
        self.drop_idle_cuts()
        for row in range(self.first_cut, self.lp.row_count):
            if self.lp.is_binding[row]:
                cut = &self.cuts[row - self.first_cut]
                move_cut(cut, ranges, self.terms.inputs)
                self.lp.move_ends(row, Range(cut.offset, INFINITY))
                self.lp.work += 30
        return 0

    cdef int solve(self) except -1 nogil:
        cdef double left = SLICE + LONGEST_SOLVE * <double>self.terms.count ** 2
        cdef int status = UNFINISHED
        while status == UNFINISHED and left > 0:
            status = self.lp.solve(SLICE)
            self.terms.run.spend(self.lp.work)
            left = left - SLICE if self.lp.work >= 0.9 * SLICE and self.terms.run.state == RUNNING else 0
            self.lp.work = 0
        return status

    cdef int separate(self, bint with_tangents) noexcept nogil:
        """Add cuts that the LP's point violates, and return how many."""
        cdef double* point = self.lp.point
        cdef double miss
        cdef int added = 0, j
        if self.next_row + self.terms.count > self.lp.capacity:
            self.drop_idle_cuts()
        for j in range(self.terms.count):
            point[j] = clip(point[j], self.domain.ranges[j].low, self.domain.ranges[j].high)
            if not is_nonlinear(self.terms.definitions[j]):
                continue
            miss = self.terms.value_of(j, point) - point[j]
            self.lp.work += 10 + hbbo_operations[self.terms.definitions[j].operation].cost
            if miss != miss:
                added += self.add_cut(j, 1, point, with_tangents) + self.add_cut(j, -1, point, with_tangents)
            elif fabs(miss) > LEAST_MISS * fabs(point[j]):
                added += self.add_cut(j, 1 if miss > 0 else -1, point, with_tangents)
        return added

    cdef bint add_cut(self, int column, double side, const double* at, bint with_tangents) noexcept nogil:
        """A tangent brings along the one at the anchor."""
        cdef const Interval* ranges = self.domain.ranges
        cdef int row = _free_row(self.lp, self.next_row)
        if row == self.lp.capacity:
            return False
        cdef Cut* cut = &self.cuts[row - self.first_cut]
        self.lp.work += 40 + 3 * hbbo_operations[self.terms.definitions[column].operation].cost
        if not find_cut(cut, column, self.terms.definitions[column], side, ranges, self.terms.inputs, at):
            return False
        if not (with_tangents or cut.is_chord):
            return False
        cdef int a = cut.row.a
        cdef bint is_tangent = not cut.is_chord, is_added = _load_if_violated(self.lp, row, cut, ranges)
        self.next_row = row + is_added
        if is_tangent and at != self.anchor and ranges[a].low <= self.anchor[a] <= ranges[a].high:
            is_added |= self.add_cut(column, side, self.anchor, with_tangents)
        return is_added

    cdef void drop_idle_cuts(self) noexcept nogil:
        cdef int row, end = self.first_cut
        for row in range(self.first_cut, self.lp.row_count):
            if self.lp.is_binding[row]:
                end = row + 1
            else:
                self.lp.move_ends(row, Range(-INFINITY, INFINITY))
        self.next_row, self.lp.row_count = self.first_cut, end

    cdef void certify(self, int goal) noexcept nogil:
        """A ray spoils a combination however small its entry is, so rows with one are then left out."""
        cdef int count = self.terms.count, attempt
        cdef double least
        for attempt in range(COMBINATIONS):
            least = _combine(self.lp, self.totals, self.doubts)
            if attempt == 0:
                self.advise_branching(goal)
            if isfinite(least):
                self.domain.impose(self.everyone, self.totals, self.doubts, count, Interval(least, INFINITY))
            self.lp.work += 15 * count + 2 * self.lp.row_count
            if self.culprit < 0 or not self.leave_out_rays(goal):
                break

    cdef void advise_branching(self, int goal) noexcept nogil:
        cdef double weight
        cdef int row, j
        cdef Cut* cut
        self.culprit = -1
        for j in reversed(range(self.terms.count)):
            self.prices[j] = fabs(self.totals[j]) * self.lp.scales[goal]
            self.lp.point[j] = clip(self.lp.point[j], self.domain.ranges[j].low, self.domain.ranges[j].high)
            if j != goal and self.spoils(j):
                self.culprit = j
        for row in range(self.first_cut, self.lp.row_count):
            cut = &self.cuts[row - self.first_cut]
            if self.lp.multipliers[row] > 0 and self.lp.ends[row].low > -INFINITY:
                j, weight = (cut.row.a, cut.by_a) if cut.row.operation == HBBO_DIVIDE else (cut.y, 1.0)
                self.prices[j] += fabs(self.lp.multipliers[row] * weight) * self.lp.scales[goal]

    cdef bint spoils(self, int column) noexcept nogil:
        """Whether the combination may lean on an infinite end of this column."""
        cdef double total = self.totals[column], doubt = self.doubts[column]
        cdef Interval x = self.domain.ranges[column]
        return total + doubt > 0 and x.high == INFINITY or total - doubt < 0 and x.low == -INFINITY

    cdef bint leave_out_rays(self, int goal) noexcept nogil:
        """Return whether any row had a column that spoils."""
        cdef bint has_changed = False
        cdef int row, j
        for row in range(self.lp.row_count):
            for j in self.lp.columns[self.lp.starts[row]:self.lp.starts[row + 1]]:
                if self.lp.multipliers[row] and j != goal and self.spoils(j):
                    self.lp.multipliers[row], has_changed = 0, True
        return has_changed


cdef int _free_row(Lp lp, int row) noexcept nogil:
    while row < lp.row_count and (lp.ends[row].low > -INFINITY or lp.is_binding[row]):
        row += 1
    return row


cdef bint _load_if_violated(Lp lp, int row, const Cut* cut, const Interval* ranges) noexcept nogil:
    cdef int* columns = lp.columns + lp.starts[row]
    cdef double* entries = lp.entries + lp.starts[row]
    cdef double violation = cut.offset, size = 0, width
    cdef int k
    columns[0], columns[1], columns[2] = cut.y, cut.row.a, cut.row.b if cut.by_b else cut.y
    entries[0], entries[1], entries[2] = cut.side, -cut.side * cut.by_a, -cut.side * cut.by_b
    for k in range(3):
        violation -= entries[k] * lp.point[columns[k]]
        width = ranges[columns[k]].high - ranges[columns[k]].low
        size = max(size, fabs(entries[k]) * (width if isfinite(width) else fabs(lp.point[columns[k]])))
    if not violation > LEAST_VIOLATION * size:
        return False
    lp.ends[row], lp.is_binding[row] = Range(cut.offset, INFINITY), False
    lp.load(row)
    lp.work += 30
    return True


cdef double _combine(Lp lp, double* totals, double* doubts) noexcept nogil:
    """Add up the rows times their multipliers. Return the least that this can be; NaN after an overflow."""
    cdef double share = ROUNDING + lp.row_count * DBL_EPSILON, least = 0, size = 0, multiplier, end, part
    cdef int row, e
    clear(totals, lp.column_count)
    clear(doubts, lp.column_count)
    for row in range(lp.row_count):
        multiplier = lp.multipliers[row]
        end = lp.ends[row].low if multiplier > 0 else lp.ends[row].high
        if multiplier == 0 or isinf(end):
            continue
        least, size = least + multiplier * end, size + fabs(multiplier * end)
        for e in range(lp.starts[row], lp.starts[row + 1]):
            part = multiplier * lp.entries[e]
            totals[lp.columns[e]] += part
            doubts[lp.columns[e]] += share * fabs(part)
            size += 0 * totals[lp.columns[e]]
    return least - share * size
