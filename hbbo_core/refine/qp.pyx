"""The dual active-set method of Goldfarb and Idnani (1983), with a cap on each row's multiplier.

A cap turns the row into an exact l1 penalty. So the problem always has a solution, however
inconsistent its rows are, and needs no slack variables: a row whose multiplier reaches its cap simply
leaves the active set, and stays violated.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memset

from hbbo_core.evaluate.evaluator cimport padded
from hbbo_core.evaluate.memory cimport view
from hbbo_core.refine.dense cimport (
    add_outer, add_scaled, clear, clip, combine, copy, dot, largest, project, rescale, rotate,
)

import numpy as np

cdef enum:
    IDLE, AT_LOWER, AT_UPPER, REDUNDANT

cdef double DEPENDENT = 1e-22       # the squared share of a normal outside the active span that counts as none
cdef double ROUNDING_GAP = 1e-11    # a dependent constraint that is missed by less is met, but for rounding
cdef double SMALLEST_PIVOT = 1e-13  # relative to its diagonal entry


@cython.final
cdef class Qp:
    def __init__(self, int most_variables, int most_rows):
        cdef Py_ssize_t width = padded(most_variables), constraints = most_variables + most_rows
        cdef Memory memory = Memory()
        self.memory = memory
        self.hessian, self.basis = memory.doubles(width * width), memory.doubles(width * width)
        self.triangle = memory.doubles(width * width)
        self.gradient, self.step, self.normal = memory.doubles(width), memory.doubles(width), memory.doubles(width)
        self.direction, self.exchange = memory.doubles(width), memory.doubles(width)
        self.scratch = memory.doubles(width + constraints)
        self.row_start, self.columns = memory.ints(most_rows + 1), memory.ints(most_rows * width)
        self.entries = memory.doubles(most_rows * width)
        self.lower, self.upper = memory.doubles(constraints), memory.doubles(constraints)
        self.cap, self.multipliers = memory.doubles(constraints), memory.doubles(constraints)
        self.active = memory.ints(width)
        self.standing, self.was_active = memory.ints(constraints), memory.ints(constraints)

    cdef void resize(self, int n) noexcept nogil:
        cdef int i
        self.n, self.width, self.active_count = n, padded(n), 0
        clear(self.gradient, self.width)
        for i in range(n):
            self.cap[i] = INFINITY

    cdef void solve(self) noexcept nogil:
        cdef int total = self.n + self.row_count, i, _
        cdef double gap
        memset(self.was_active, 0, total * sizeof(int))
        memset(self.standing, 0, total * sizeof(int))
        for i in range(self.active_count):
            self.was_active[self.active[i]] = True
        clear(self.multipliers, total)
        self.active_count, self.work = 0, 0
        self.factorise()
        for _ in range(20 + 5 * total):  # reached only when rounding makes the method cycle
            i = self.most_violated(&gap)
            if i < 0:
                self.restore_active()
                i = self.most_violated(&gap)
                if i < 0:
                    break
            self.enforce(i, gap)
        for i in range(self.n):
            self.step[i] = clip(self.step[i], self.lower[i], self.upper[i])
            if self.standing[i] == AT_LOWER or self.standing[i] == AT_UPPER:
                self.step[i] = self.held_end(i)

    cdef void factorise(self) noexcept nogil:
        """Make `basis` the inverse of B's Cholesky factor, and `step` the unconstrained minimiser."""
        cdef int n = self.n, width = self.width, k, skipped
        cdef double* reduced = self.triangle
        cdef double* row
        cdef double pivot
        copy(reduced, self.hessian, n * width)
        clear(self.basis, n * width)
        for k in range(n):
            row, skipped = reduced + k * width, (k + 1) // 8 * 8
            pivot = max(row[k], SMALLEST_PIVOT * self.hessian[k * width + k])
            self.basis[k * width + k] = 1
            add_outer(row + width + skipped, -1 / pivot, row + k + 1, row + skipped, n - k - 1, width, width - skipped)
            add_outer(
                self.basis + (k + 1) * width, -1 / pivot, row + k + 1, self.basis + k * width,
                n - k - 1, width, padded(k + 1),
            )
            rescale(self.basis + k * width, 1 / sqrt(pivot), k + 1)
        project(self.normal, self.basis, self.gradient, n, width, width)
        rescale(self.normal, -1, n)
        combine(self.step, self.basis, self.normal, n, width, width)
        self.work += 100 + n * (40 + width * (1 + 0.08 * n))

    cdef inline double value_of(self, int constraint, const double* vector) noexcept nogil:
        if constraint < self.n:
            return vector[constraint]
        cdef double total = 0
        cdef int k
        for k in range(self.row_start[constraint - self.n], self.row_start[constraint - self.n + 1]):
            total += self.entries[k] * vector[self.columns[k]]
        return total

    cdef inline double held_end(self, int constraint) noexcept nogil:
        return self.lower[constraint] if self.standing[constraint] == AT_LOWER else self.upper[constraint]

    cdef inline double gap_of(self, int constraint, double value) noexcept nogil:
        """How far an idle constraint's value must move. A capped one wants to stay violated."""
        if self.multipliers[constraint] > 0:
            return min(self.lower[constraint] - value, 0)
        if self.multipliers[constraint] < 0:
            return max(self.upper[constraint] - value, 0)
        return clip(value, self.lower[constraint], self.upper[constraint]) - value

    cdef int most_violated(self, double* gap) noexcept nogil:
        """Favour equalities and what was active last time, since those are seldom released again."""
        cdef double negligible = 1e-14 * largest(self.step, self.n), highest = 0, missed, score
        cdef int chosen = -1, i
        for i in range(self.n + self.row_count):
            if self.standing[i] != IDLE:
                continue
            missed = self.gap_of(i, self.value_of(i, self.step))
            if fabs(missed) > negligible:
                score = fabs(missed) * (1e6 if self.was_active[i] or self.lower[i] == self.upper[i] else 1)
                if score > highest:
                    chosen, highest, gap[0] = i, score, missed
        self.work += 20 + 3 * (self.n + self.row_count) + self.row_start[self.row_count]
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
                    self.standing[constraint] = REDUNDANT
                    return
            to_close = remaining / free_norm if free_norm > 0 else INFINITY
            to_limit = fabs(limit - multiplier[0])
            length = min(to_close, to_limit)
            leaving = self.first_to_leave(sign, &length)
            if not length < INFINITY:
                self.standing[constraint] = REDUNDANT
                return
            if free_norm > 0:
                combine(self.direction, self.basis + q * self.width, self.normal + q, self.n - q, self.width, self.width)
                add_scaled(self.step, sign * length, self.direction, self.n)
                remaining = max(remaining - length * free_norm, 0)
            multiplier[0] += sign * length
            for q in range(self.active_count):
                self.multipliers[self.active[q]] -= sign * length * self.exchange[q]
            self.work += 60 + 6 * self.n + 0.3 * self.n * self.width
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
        if 4 * (last - first) <= self.width + 8:
            for k in range(self.n):
                self.normal[k] = self.value_of(constraint, self.basis + k * self.width)
            return
        clear(self.direction, self.width)
        for k in range(first, last):
            self.direction[self.columns[k]] = self.entries[k]
        project(self.normal, self.basis, self.direction, self.n, self.width, self.width)

    cdef int first_to_leave(self, double sign, double* length) noexcept nogil:
        """Shorten `length` to where an active multiplier meets 0 or its cap, and return that one's position."""
        cdef int leaving = -1, k, i
        cdef double rate, limit, room
        copy(self.exchange, self.normal, self.active_count)
        for k in reversed(range(self.active_count)):
            if self.exchange[k] == 0:
                continue
            self.exchange[k] /= self.triangle[k * self.width + k]
            add_scaled(self.exchange, -self.exchange[k], self.triangle + k * self.width, k)
            i, rate = self.active[k], -sign * self.exchange[k]
            limit = copysign(self.cap[i], rate)
            if self.lower[i] != self.upper[i] and (rate > 0) != (self.standing[i] == AT_LOWER):
                limit = 0
            room = max(limit - self.multipliers[i] if rate > 0 else self.multipliers[i] - limit, 0)
            if room < length[0] * fabs(rate) and fabs(rate) > 1e-13:
                leaving, length[0] = k, room / fabs(rate)
        return leaving

    cdef void activate(self, int constraint, int standing, double free_norm) noexcept nogil:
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
        self.active[q], self.standing[constraint] = constraint, standing
        self.active_count += 1

    cdef void release(self, int position) noexcept nogil:
        """Drop an active constraint, and rotate the triangle, the basis and `normal` back into shape."""
        cdef int leaving = self.active[position], width = self.width, k, later
        cdef double cap = self.cap[leaving], multiplier = self.multipliers[leaving], size, cosine, sine
        cdef double* column
        self.multipliers[leaving] = copysign(cap, multiplier) if fabs(multiplier) > 0.5 * cap else 0
        self.standing[leaving] = IDLE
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
        """Undo the rounding errors that a far-away unconstrained minimiser leaves in the active constraints."""
        cdef double* shifts = self.scratch + self.width
        cdef int i
        for i in self.active[:self.active_count]:
            shifts[i] = self.held_end(i) - self.value_of(i, self.step)
        self.shift_active(shifts, self.step)

    cdef void shift_active(self, const double* shifts, double* step) noexcept nogil:
        cdef double* column
        cdef int k
        for k in range(self.active_count):
            column = self.triangle + k * self.width
            self.scratch[k] = (shifts[self.active[k]] - dot(column, self.scratch, k)) / column[k]
        combine(self.direction, self.basis, self.scratch, self.active_count, self.width, self.width)
        add_scaled(step, 1, self.direction, self.n)
        self.work += 30 + self.active_count * (10 + self.width)


cdef inline void _rotate_pair(double* pair, double cosine, double sine) noexcept nogil:
    pair[0], pair[1] = cosine * pair[0] + sine * pair[1], cosine * pair[1] - sine * pair[0]


def solve_qp(hessian, gradient, rows, lower, upper, caps):
    """Solve from NumPy arrays, and return the step and the multipliers. `lower` and `upper` start with the box."""
    cdef int m = len(rows), n = len(gradient)
    cdef Qp qp = Qp(n, m)
    qp.resize(n)
    qp.row_count = m
    view(qp, qp.hessian, n * qp.width, "float64").reshape(n, -1)[:, :n] = hessian
    view(qp, qp.gradient, n, "float64")[:] = gradient
    view(qp, qp.row_start, m + 1, "int32")[1:] = np.count_nonzero(rows, axis=1).cumsum()
    view(qp, qp.columns, qp.row_start[m], "int32")[:] = rows.nonzero()[1]
    view(qp, qp.entries, qp.row_start[m], "float64")[:] = rows[rows.nonzero()]
    view(qp, qp.lower, n + m, "float64")[:] = lower
    view(qp, qp.upper, n + m, "float64")[:] = upper
    view(qp, qp.cap + n, m, "float64")[:] = caps
    qp.solve()
    return view(qp, qp.step, n, "float64"), view(qp, qp.multipliers, n + m, "float64")
