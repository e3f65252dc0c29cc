"""The dual active-set method of Goldfarb and Idnani (1983), with a cap on each row's multiplier.

It starts from the unconstrained minimiser of d'Bd/2 + g'd, and takes in the most violated constraint each
time, releasing those whose multipliers would change sign. The multipliers stay legal throughout, so the first
feasible step is the solution.

A cap turns the row into an exact l1 penalty. So the problem always has a solution, however
inconsistent its rows are, and needs no slack variables: a row whose multiplier reaches its cap simply
leaves the active set, and stays violated.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isfinite, sqrt
from libc.string cimport memset

from hbbo_core.linalg.dense cimport (
    add_outer, add_scaled, clear, clip, combine, copy, dot, largest, project, rescale, rotate,
)
from hbbo_core.support.memory cimport view
from hbbo_core.support.vector cimport padded

import numpy as np

cdef enum:
    IDLE, AT_LOWER, AT_UPPER, REDUNDANT

cdef double DEPENDENT = 1e-22       # a normal with less (squared) outside the active span counts as inside
cdef double WELL_APART = 1e-14      # and the share that a guess needs
cdef double TIGHT = 1e-7            # a constraint this near its end at a zero step is guessed to be active
cdef double ROUNDING_GAP = 1e-11    # a dependent constraint that is missed by less is met, but for rounding
cdef double SMALLEST_PIVOT = 1e-13  # relative to its diagonal entry
cdef double LEAST_GAP = 1e-14       # relative to the step: a smaller violation is not seen
cdef double LEAST_RATE = 1e-13      # a multiplier that moves more slowly never blocks a step

cdef enum:  # the most changes of the active set, which run out only if rounding causes a cycle
    CHANGES = 20
    CHANGES_A_CONSTRAINT = 5


@cython.final
cdef class Qp:
    def __init__(self, int most_variables, int most_rows):
        cdef Py_ssize_t width = padded(most_variables), constraints = most_variables + most_rows
        cdef Memory memory = Memory()
        self.memory = memory
        self.hessian, self.basis = memory.doubles(width * width), memory.doubles(width * width)
        self.triangle = memory.doubles(width * width)
        self.gradient, self.step = memory.doubles(width), memory.doubles(width)
        self.normal = memory.doubles(width)
        self.direction, self.exchange = memory.doubles(width), memory.doubles(width)
        self.scratch = memory.doubles(width + constraints)
        self.row_start, self.columns = memory.ints(most_rows + 1), memory.ints(most_rows * width)
        self.entries = memory.doubles(most_rows * width)
        self.lower, self.upper = memory.doubles(constraints), memory.doubles(constraints)
        self.cap, self.multipliers = memory.doubles(constraints), memory.doubles(constraints)
        self.active = memory.ints(width)
        self.activity, self.pending = memory.ints(constraints), memory.doubles(width)

    cdef void resize(self, int n, int row_count) noexcept nogil:
        cdef int i
        self.n, self.row_count, self.width = n, row_count, padded(n)
        clear(self.gradient, self.width)
        clear(self.pending, self.width)
        memset(self.activity, 0, (n + row_count) * sizeof(int))
        for i in range(n):
            self.cap[i] = INFINITY

    cdef void guess_from_origin(self) noexcept nogil:
        cdef int i
        for i in range(self.n + self.row_count):
            self.activity[i] = (
                AT_LOWER if fabs(self.lower[i]) < TIGHT else AT_UPPER if fabs(self.upper[i]) < TIGHT else IDLE
            )

    cdef void solve(self) noexcept nogil:
        cdef int i, _
        cdef double gap
        self.work = 0
        self.factorise()
        self.activate_guessed_rows()
        self.start_from_active()
        for _ in range(CHANGES + CHANGES_A_CONSTRAINT * (self.n + self.row_count)):
            i = self.most_violated(&gap)
            if i < 0 and self.drifted:
                self.restore_active()
                i = self.most_violated(&gap)
            if i < 0:
                break
            self.enforce(i, gap)
        for i in range(self.n):
            self.step[i] = (
                self.held_end(i) if self.is_held(i) else clip(self.step[i], self.lower[i], self.upper[i])
            )

    cdef void factorise(self) noexcept nogil:
        """Fill the basis from the bottom up. Taking the guessed bounds last makes them active at no cost."""
        cdef int n = self.n, width = self.width, position = n, j, k
        self.active_count = 0
        for j in range(n):
            self.pending[j] = 1
            if self.is_held(j) and isfinite(self.held_end(j)):
                self.active[self.active_count] = j
                self.active_count += 1
            else:
                self.activity[j] = IDLE
        for j in range(n):
            if self.activity[j] == IDLE:
                position -= 1
                self.eliminate(j, position)
        for position in reversed(range(self.active_count)):
            self.eliminate(self.active[position], position)
        for position in range(n):
            rescale(self.basis + position * width, sqrt(self.normal[position]), n)
        for position in range(self.active_count):
            for k in range(position + 1):
                self.triangle[position * width + k] = self.basis[k * width + self.active[position]]
        self.work += 100 + n * (60 + width * (3 + 0.05 * n))

    cdef void eliminate(self, int variable, int position) noexcept nogil:
        """One row of B = L D L'. It holds L's inverse in the finished columns, and D L' in the pending."""
        cdef int width = self.width, k
        cdef double* row = self.basis + position * width
        cdef double* inverse_pivots = self.normal
        cdef const double* hessian_row = self.hessian + variable * width
        cdef double pivot = hessian_row[variable], entry
        for k in range(position + 1, self.n):
            entry, self.basis[k * width + variable] = self.basis[k * width + variable], 0
            self.exchange[k] = -entry * inverse_pivots[k]
            pivot += entry * self.exchange[k]
        inverse_pivots[position] = 1 / max(pivot, SMALLEST_PIVOT * hessian_row[variable])
        combine(row, row + width, self.exchange + position + 1, self.n - position - 1, width, width)
        self.pending[variable] = 0
        for k in range(width):
            row[k] += self.pending[k] * hessian_row[k]
        row[variable] = 1

    cdef void activate_guessed_rows(self) noexcept nogil:
        cdef int i, side, q
        cdef double free_norm
        for i in range(self.n, self.n + self.row_count):
            side = AT_LOWER if self.lower[i] == self.upper[i] else self.activity[i]
            self.activity[i], q = side, self.active_count
            if self.is_held(i) and isfinite(self.held_end(i)) and q < self.n:
                self.express(i)
                free_norm = dot(self.normal + q, self.normal + q, self.n - q)
                if free_norm > WELL_APART * dot(self.normal, self.normal, q):
                    self.find_direction()
                    self.activate(i, side, free_norm)
                    continue
            self.activity[i] = IDLE

    cdef void start_from_active(self) noexcept nogil:
        """Release guesses until the minimiser on the rest has the legal multipliers that the method needs."""
        cdef double* slopes = self.normal
        cdef double* places = self.scratch
        cdef int count = -1, k, i
        clear(self.multipliers, self.n + self.row_count)
        project(slopes, self.basis, self.gradient, self.n, self.width, self.width)
        while count != self.active_count:
            count = self.active_count
            for k in range(count):
                places[k] = self.held_end(self.active[k])
            self.solve_transposed(places)
            for k in range(count):
                self.exchange[k] = places[k] + slopes[k]
            self.solve_triangle(self.exchange)
            for k in reversed(range(count)):
                i = self.active[k]
                if not self.limit_of(i, -1) <= self.exchange[k] <= self.limit_of(i, 1):
                    self.release(k)
        for k in range(count):
            self.multipliers[self.active[k]] = self.exchange[k]
        for k in range(count, self.n):
            places[k] = -slopes[k]
        combine(self.step, self.basis, places, self.n, self.width, self.width)
        self.drifted = True

    cdef void solve_triangle(self, double* vector) noexcept nogil:
        cdef int k
        for k in reversed(range(self.active_count)):
            if vector[k] != 0:
                vector[k] /= self.triangle[k * self.width + k]
                add_scaled(vector, -vector[k], self.triangle + k * self.width, k)
        self.work += self.active_count * (12 + 0.3 * self.active_count)

    cdef void solve_transposed(self, double* vector) noexcept nogil:
        cdef const double* column
        cdef int k
        for k in range(self.active_count):
            column = self.triangle + k * self.width
            vector[k] = (vector[k] - dot(column, vector, k)) / column[k]
        self.work += self.active_count * (12 + 0.3 * self.active_count)

    cdef inline bint is_held(self, int constraint) noexcept nogil:
        return self.activity[constraint] == AT_LOWER or self.activity[constraint] == AT_UPPER

    cdef inline double limit_of(self, int constraint, double direction) noexcept nogil:
        """How far an active constraint's multiplier can go in a direction."""
        if self.lower[constraint] != self.upper[constraint]:
            if (direction > 0) != (self.activity[constraint] == AT_LOWER):
                return 0
        return copysign(self.cap[constraint], direction)

    cdef inline double value_of(self, int constraint, const double* vector) noexcept nogil:
        if constraint < self.n:
            return vector[constraint]
        cdef double total = 0
        cdef int k
        for k in range(self.row_start[constraint - self.n], self.row_start[constraint - self.n + 1]):
            total += self.entries[k] * vector[self.columns[k]]
        return total

    cdef inline double held_end(self, int constraint) noexcept nogil:
        return self.lower[constraint] if self.activity[constraint] == AT_LOWER else self.upper[constraint]

    cdef inline double gap_of(self, int constraint, double value) noexcept nogil:
        """How far an idle constraint's value must move. A capped one wants to stay violated."""
        if self.multipliers[constraint] > 0:
            return min(self.lower[constraint] - value, 0)
        if self.multipliers[constraint] < 0:
            return max(self.upper[constraint] - value, 0)
        return clip(value, self.lower[constraint], self.upper[constraint]) - value

    cdef int most_violated(self, double* gap) noexcept nogil:
        cdef double worst = LEAST_GAP * largest(self.step, self.n), missed
        cdef int chosen = -1, i
        for i in range(self.n + self.row_count):
            if self.activity[i] != IDLE:
                continue
            missed = self.gap_of(i, self.value_of(i, self.step))
            if fabs(missed) > worst:
                chosen, worst, gap[0] = i, fabs(missed), missed
        self.work += 20 + 6 * (self.n + self.row_count) + self.row_start[self.row_count]
        return chosen

    cdef void enforce(self, int constraint, double gap) noexcept nogil:
        """Move one constraint's multiplier until its gap closes or it can go no further."""
        cdef double sign = copysign(1, gap), remaining = fabs(gap), free_norm, to_close, to_limit, length
        cdef double* multiplier = &self.multipliers[constraint]
        cdef double limit = sign * self.cap[constraint] if multiplier[0] == 0 else 0
        cdef int side = AT_LOWER if multiplier[0] + limit > 0 else AT_UPPER, leaving, q
        self.express(constraint)
        while True:
            q = self.active_count
            free_norm = dot(self.normal + q, self.normal + q, self.n - q)
            if not free_norm > DEPENDENT * dot(self.normal, self.normal, q):
                free_norm = 0
                if remaining < ROUNDING_GAP and multiplier[0] == 0:
                    self.activity[constraint] = REDUNDANT
                    return
            to_close = remaining / free_norm if free_norm > 0 else INFINITY
            to_limit = fabs(limit - multiplier[0])
            length = min(to_close, to_limit)
            leaving = self.first_to_leave(sign, &length)
            if not length < INFINITY:
                self.activity[constraint] = REDUNDANT
                return
            if free_norm > 0:
                self.find_direction()
                add_scaled(self.step, sign * length, self.direction, self.n)
                remaining = max(remaining - length * free_norm, 0)
            multiplier[0] += sign * length
            for q in range(self.active_count):
                self.multipliers[self.active[q]] -= sign * length * self.exchange[q]
            self.drifted, self.work = True, self.work + 60 + 6 * self.n
            if leaving < 0:
                break
            self.release(leaving)
        if to_close <= to_limit:
            self.activate(constraint, side, free_norm)
        else:
            multiplier[0] = limit

    cdef void express(self, int constraint) noexcept nogil:
        """Write a constraint's normal in the basis."""
        cdef int k, first = 0, last = 0
        if constraint >= self.n:
            first, last = self.row_start[constraint - self.n], self.row_start[constraint - self.n + 1]
        if 4 * (last - first) <= self.width + 8:  # so sparse that the dense kernel would be slower
            for k in range(self.n):
                self.normal[k] = self.value_of(constraint, self.basis + k * self.width)
            return
        clear(self.direction, self.width)
        for k in range(first, last):
            self.direction[self.columns[k]] = self.entries[k]
        project(self.normal, self.basis, self.direction, self.n, self.width, self.width)

    cdef void find_direction(self) noexcept nogil:
        """The way to change the expressed constraint without disturbing the active ones."""
        cdef int q = self.active_count, width = self.width
        combine(self.direction, self.basis + q * width, self.normal + q, self.n - q, width, width)
        self.work += 100 + 6 * self.n + 0.3 * (self.n - q) * width

    cdef int first_to_leave(self, double sign, double* length) noexcept nogil:
        """Shorten `length` to where an active multiplier meets 0 or its cap, and return its position."""
        cdef int leaving = -1, k, i
        cdef double rate, room
        copy(self.exchange, self.normal, self.active_count)
        self.solve_triangle(self.exchange)
        for k in range(self.active_count):
            i, rate = self.active[k], -sign * self.exchange[k]
            room = max((self.limit_of(i, rate) - self.multipliers[i]) * copysign(1, rate), 0)
            if room < length[0] * fabs(rate) and fabs(rate) > LEAST_RATE:
                leaving, length[0] = k, room / fabs(rate)
        return leaving

    cdef void activate(self, int constraint, int activity, double free_norm) noexcept nogil:
        """Reflect the free rows of the basis, so that only the first of them sees the new normal."""
        cdef int q = self.active_count
        cdef double* free_rows = self.basis + q * self.width
        cdef double size = copysign(sqrt(free_norm), self.normal[q])
        copy(self.triangle + q * self.width, self.normal, q)
        self.triangle[q * self.width + q] = -size
        self.normal[q] += size
        add_scaled(self.direction, size, free_rows, self.n)
        add_outer(
            free_rows, -1 / (size * self.normal[q]), self.normal + q, self.direction,
            self.n - q, self.width, self.width,
        )
        self.active[q], self.activity[constraint] = constraint, activity
        self.active_count += 1

    cdef void release(self, int position) noexcept nogil:
        """Drop an active constraint, and rotate the triangle, the basis and `normal` back into shape."""
        cdef int leaving = self.active[position], width = self.width, k, later
        cdef double cap = self.cap[leaving], multiplier = self.multipliers[leaving], size, cosine, sine
        cdef double* column
        self.multipliers[leaving] = copysign(cap, multiplier) if fabs(multiplier) > 0.5 * cap else 0
        self.activity[leaving] = IDLE
        self.active_count -= 1
        for k in range(position, self.active_count):
            self.active[k] = self.active[k + 1]
            column = self.triangle + (k + 1) * width
            size = sqrt(column[k] * column[k] + column[k + 1] * column[k + 1])
            cosine, sine = column[k] / size, column[k + 1] / size
            for later in range(k + 1, self.active_count + 1):
                _rotate_pair(self.triangle + later * width + k, cosine, sine)
            _rotate_pair(self.normal + k, cosine, sine)
            rotate(self.basis + k * width, self.basis + (k + 1) * width, cosine, sine, width)
            copy(column - width, column, k + 1)
        self.work += (self.active_count - position) * (30 + 1.2 * width)

    cdef void restore_active(self) noexcept nogil:
        """Undo the rounding errors that a distant unconstrained minimiser leaves in the active rows."""
        cdef double* shifts = self.scratch + self.width
        cdef int i
        for i in self.active[:self.active_count]:
            shifts[i] = self.held_end(i) - self.value_of(i, self.step)
        self.shift_active(shifts, self.step)
        self.drifted = False

    cdef void shift_active(self, const double* shifts, double* step) noexcept nogil:
        cdef int k
        for k in range(self.active_count):
            self.scratch[k] = shifts[self.active[k]]
        self.solve_transposed(self.scratch)
        combine(self.direction, self.basis, self.scratch, self.active_count, self.width, self.width)
        add_scaled(step, 1, self.direction, self.n)


cdef inline void _rotate_pair(double* pair, double cosine, double sine) noexcept nogil:
    pair[0], pair[1] = cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]


def solve_qp(hessian, gradient, rows, lower, upper, caps, guess):
    """Solve from NumPy arrays, and return the step and the multipliers.

    `lower`, `upper` and `guess` start with the box. A guess is 0 for inactive, 1 for lower and 2 for upper.
    """
    cdef int m = len(rows), n = len(gradient)
    cdef Qp qp = Qp(n, m)
    qp.resize(n, m)
    view(qp, qp.hessian, n * qp.width, "float64").reshape(n, -1)[:, :n] = hessian
    view(qp, qp.gradient, n, "float64")[:] = gradient
    view(qp, qp.row_start, m + 1, "int32")[1:] = np.count_nonzero(rows, axis=1).cumsum()
    view(qp, qp.columns, qp.row_start[m], "int32")[:] = rows.nonzero()[1]
    view(qp, qp.entries, qp.row_start[m], "float64")[:] = rows[rows.nonzero()]
    view(qp, qp.lower, n + m, "float64")[:] = lower
    view(qp, qp.upper, n + m, "float64")[:] = upper
    view(qp, qp.cap + n, m, "float64")[:] = caps
    view(qp, qp.activity, n + m, "int32")[:] = guess
    qp.solve()
    return view(qp, qp.step, n, "float64"), view(qp, qp.multipliers, n + m, "float64")
