"""A dual simplex method for small LPs that have many more rows than columns.

Its basis is n bounds and rows that bind, and it keeps their inverse whole. Other rows cost only a look, so
cuts can come and go. Every member has two ends, if only those that the box implies. So any basis is dual
feasible once each member stands at the end that its multiplier asks for, and there is no first phase.
Violations are weighed by Devex (Harris 1973).
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite

from hbbo_core.linalg.dense cimport add_outer, add_scaled, clear, combine, copy, project
from hbbo_core.linalg.lp cimport INFEASIBLE, OPTIMAL, UNFINISHED
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.vector cimport padded

cdef double FEASIBLE = 1e-8     # a smaller violation is none
cdef double DUAL_SLACK = 1e-10  # Harris's: a multiplier may pass 0 by this, for the sake of a larger pivot
cdef double LEAST_PIVOT = 1e-9
cdef double NEGLIGIBLE = 1e-14
cdef int SPARSE = 5             # a row with fewer than one entry in this many is taken entry by entry
cdef double PAST_GOAL = 1e-5    # a goal that is this far out of its range ends the solve
cdef double OPEN_GOAL = 1e3     # a longer range of the goal is as good as unbounded
cdef double SLACK = 1e-3        # beyond the end of a row that the box implies
cdef double RAY_MARGIN = 3      # a ray is followed until the goal has crossed its range this many times


@cython.final
cdef class DualSimplex(Lp):
    def __init__(self, int column_count, int capacity, int entry_count):
        super().__init__(column_count, capacity, entry_count)
        cdef int n = padded(column_count)
        cdef Memory memory = self.memory
        self.edges = <double*>memory.reserve(n * n, sizeof(double))
        self.basis, self.is_held, self.candidates = memory.ints(n), memory.ints(n), memory.ints(n)
        self.sides, self.levels, self.duals = memory.doubles(n), memory.doubles(n), memory.doubles(n)
        self.values, self.pivot_row, self.edge = memory.doubles(n), memory.doubles(n), memory.doubles(n)
        self.weights = memory.doubles(n + capacity)

    cdef void load(self, int row) noexcept nogil:
        Lp.load(self, row)
        self.weights[self.size + row] = 1

    cdef int open(self, const Range* box, int row_count) except -1 nogil:
        Lp.open(self, box, row_count)
        cdef int j
        self.stride = padded(self.size)
        clear(self.edges, self.size * self.stride)
        clear(self.levels, self.stride)
        for j in range(self.size):
            self.edges[j * self.stride + j], self.basis[j], self.is_held[j], self.sides[j] = 1, j, True, 1
            self.weights[j] = 1
        self.work += 0.1 * self.size * self.stride
        return 0

    cdef bint confine(self, const Range* box) noexcept nogil:
        self.has_moved = True
        return Lp.confine(self, box)

    cdef void aim(self, int column, double sign, double undershoot) noexcept nogil:
        Lp.aim(self, column, sign, undershoot)
        combine(self.duals, self.edges, self.costs, self.size, self.stride, self.stride)
        self.goal, self.goal_sign, self.has_moved = self.places[column], sign, True
        self.work += 0.1 * self.size * self.stride

    cdef int solve(self, double budget) except -1 nogil:
        cdef double shortfall, until = self.work + budget
        cdef int entering, slot
        if self.has_moved:
            self.settle()
            for slot in range(self.size + self.row_count):
                self.weights[slot] = 1
        self.last_weight = 0
        while self.work < until:
            entering = self.most_violated(&shortfall)
            if entering < 0 or entering == self.goal and shortfall * self.goal_sign < -PAST_GOAL:
                self.report(-1, 0)
                return OPTIMAL if entering < 0 else INFEASIBLE
            self.find_pivot_row(entering)
            slot = self.ratio_test(&shortfall)
            if slot < 0:
                self.report(entering, RAY_MARGIN * (self.room_of_goal() + 1) / shortfall)
                return INFEASIBLE
            self.pivot(entering, slot, shortfall)
        self.report(-1, 0)
        return UNFINISHED

    cdef double room_of_goal(self) noexcept nogil:
        return self.limits[self.goal].high - self.limits[self.goal].low if self.goal >= 0 else 1

    cdef void settle(self) noexcept nogil:
        cdef Range ends
        cdef int slot
        for slot in range(self.size):
            ends = self.limits[self.basis[slot]]
            if self.duals[slot] != 0 or self.sides[slot] == 0:
                self.sides[slot] = copysign(1, self.duals[slot])
            if not isfinite(ends.low if self.sides[slot] > 0 else ends.high):
                ends = self.ends_of(self.basis[slot])
            self.levels[slot] = ends.low if self.sides[slot] > 0 else ends.high
            if ends.high - ends.low <= FEASIBLE:
                self.sides[slot] = 0
        project(self.values, self.edges, self.levels, self.size, self.stride, self.stride)
        self.work += self.size * (6 + 0.1 * self.stride)
        self.has_moved = False

    cdef Range ends_of(self, int member) noexcept nogil:
        """The ends of a row, with those that the box implies for any that it lacks."""
        cdef Range ends = self.limits[member], reach = self.reach_of(member - self.size)
        return Range(
            ends.low if isfinite(ends.low) else min(reach.low, ends.high) - SLACK,
            ends.high if isfinite(ends.high) else max(reach.high, ends.low) + SLACK,
        )

    cdef int most_violated(self, double* shortfall) noexcept nogil:
        """Return a bound or a row, or -1, and how far it must rise. A goal past its range comes first."""
        cdef double worst = 0, value, rate, miss
        cdef int chosen = -1, entries = 0, member, row, e
        cdef Range ends
        for member in range(self.size + self.row_count):
            ends, row = self.limits[member], member - self.size
            if row < 0:
                if self.is_held[member]:
                    continue
                value, rate = self.values[member], self.edge[member]
            elif self.is_binding[row] or ends.low == -ends.high == -INFINITY:
                continue
            else:
                value = rate = 0
                entries += self.row_ends[row] - self.starts[row] + 2
                for e in range(self.starts[row], self.row_ends[row]):
                    value += self.scaled_entries[e] * self.values[self.scaled_columns[e]]
                    rate += self.scaled_entries[e] * self.edge[self.scaled_columns[e]]
            self.weights[member] = max(self.weights[member], self.last_weight * rate * rate)
            miss = max(ends.low - value, value - ends.high)
            if miss > FEASIBLE:
                if member == self.goal and miss > PAST_GOAL and (value > ends.high) == (self.goal_sign > 0):
                    miss = INFINITY
                if miss * miss > worst * self.weights[member]:
                    chosen, worst = member, miss * miss / self.weights[member]
                    shortfall[0] = (ends.low if value < ends.low else ends.high) - value
        self.work += 30 + 2 * self.size + self.row_count + 1.2 * entries
        return chosen

    cdef void find_pivot_row(self, int entering) noexcept nogil:
        cdef int row = entering - self.size, stride = self.stride, e, j
        if row < 0:
            copy(self.pivot_row, self.edges + entering * stride, stride)
            return
        clear(self.pivot_row, stride)
        for e in range(self.starts[row], self.row_ends[row]):
            j = self.scaled_columns[e]
            add_scaled(self.pivot_row, self.scaled_entries[e], self.edges + j * stride, stride)
        self.work += 0.25 * stride * (self.row_ends[row] - self.starts[row])

    cdef int ratio_test(self, double* shortfall) noexcept nogil:
        """Return the slot of the member that leaves, or -1 if none can make room.

        One that cannot make all the room only moves to its other end, which is the long-step rule.
        """
        cdef double side = copysign(1, shortfall[0]), most, largest, rate, made
        cdef int count = 0, chosen, slot, i
        for slot in range(self.size):
            self.candidates[count] = slot
            count += side * self.sides[slot] * self.pivot_row[slot] > LEAST_PIVOT
        while count:
            most, largest, chosen = INFINITY, 0, 0
            for slot in self.candidates[:count]:
                most = min(most, (fabs(self.duals[slot]) + DUAL_SLACK) / fabs(self.pivot_row[slot]))
            for i in range(count):
                rate = fabs(self.pivot_row[self.candidates[i]])
                if rate > largest and fabs(self.duals[self.candidates[i]]) <= most * rate:
                    chosen, largest = i, rate
            slot, self.work = self.candidates[chosen], self.work + 3 * count
            made = largest * self.span_of(slot)
            if not (made < fabs(shortfall[0]) - FEASIBLE and count > 1):
                return slot
            self.flip(slot)
            shortfall[0] -= side * made
            count -= 1
            self.candidates[chosen] = self.candidates[count]
        return -1

    cdef double span_of(self, int slot) noexcept nogil:
        return self.limits[self.basis[slot]].high - self.limits[self.basis[slot]].low

    cdef void flip(self, int slot) noexcept nogil:
        cdef double move = self.sides[slot] * self.span_of(slot)
        cdef int j
        for j in range(self.size):
            self.values[j] += move * self.edges[j * self.stride + slot]
        self.sides[slot], self.work = -self.sides[slot], self.work + 1.5 * self.size

    cdef void pivot(self, int entering, int slot, double shortfall) noexcept nogil:
        cdef double pivot = self.pivot_row[slot], step = self.duals[slot] / pivot, dual
        cdef int j
        for j in range(self.size):
            dual = self.duals[j] - step * self.pivot_row[j]
            self.duals[j] = dual if dual * self.sides[j] >= 0 else 0
        for j in range(self.size):
            self.edge[j] = self.edges[j * self.stride + slot]
            self.edge[j] = self.edge[j] if fabs(self.edge[j]) > NEGLIGIBLE else 0
            self.edges[j * self.stride + slot] = self.edge[j] / pivot
        add_scaled(self.values, shortfall / pivot, self.edge, self.size)
        self.pivot_row[slot] = 0
        self.update_edges(pivot)
        if entering < self.size:    # exactly, which keeps the edges sparse
            clear(self.edges + entering * self.stride, self.stride)
            self.edges[entering * self.stride + slot] = 1
        self.last_weight = self.weights[entering] / (pivot * pivot)
        self.weights[self.basis[slot]] = max(self.last_weight, 1)
        self.mark(self.basis[slot], False)
        self.mark(entering, True)
        self.basis[slot], self.duals[slot], self.sides[slot] = entering, step, copysign(1, shortfall)
        if self.limits[entering].high - self.limits[entering].low <= FEASIBLE:
            self.sides[slot] = 0

    cdef void update_edges(self, double pivot) noexcept nogil:
        cdef int count = 0, moved = 0, j, k
        cdef double* target
        cdef double factor
        for j in range(self.size):
            self.candidates[count] = j
            count, moved = count + (fabs(self.pivot_row[j]) > NEGLIGIBLE), moved + (self.edge[j] != 0)
        self.work += 60 + 7 * self.size + 0.2 * moved * min(self.stride, SPARSE * count)
        if SPARSE * count > self.stride:
            add_outer(self.edges, -1 / pivot, self.edge, self.pivot_row, self.size, self.stride, self.stride)
            return
        for j in range(self.size):
            if self.edge[j] != 0:
                target, factor = self.edges + j * self.stride, self.edge[j] / pivot
                for k in self.candidates[:count]:
                    target[k] -= factor * self.pivot_row[k]

    cdef void mark(self, int member, bint binds) noexcept nogil:
        if member < self.size:
            self.is_held[member] = binds
        else:
            self.is_binding[member - self.size] = binds

    cdef void report(self, int entering, double step) noexcept nogil:
        """The multipliers are those after a step along the ray that `entering` gives, if it is not -1."""
        cdef double own = 1 if entering < 0 or self.room_of_goal() <= OPEN_GOAL else 0
        cdef int slot, row
        clear(self.multipliers, self.row_count)
        for slot in range(self.size):
            row = self.basis[slot] - self.size
            if row >= 0:
                self.multipliers[row] = own * self.duals[slot] - (step * self.pivot_row[slot] if step else 0)
                self.multipliers[row] /= self.row_units[row]
        if entering >= self.size:
            self.multipliers[entering - self.size] = step / self.row_units[entering - self.size]
        self.unscale(self.values)
        self.work += 5 * self.size + self.row_count
