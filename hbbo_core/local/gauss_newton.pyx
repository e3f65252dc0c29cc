"""The linear model inside Levenberg-Marquardt.

J is factorised as QR, and the damping is then folded into R, so J'J and its squared condition never arise.
A step that would leave the box or the linearised constraints is found from z = R step + Q'r instead: the
least |z| under linear inequalities is a QP with a unit Hessian (Lawson and Hanson 1974, chapter 23).
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from hbbo_core.evaluate.box cimport HORIZON, new_box
from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.linalg.dense cimport add_scaled, clear, copy, dot, largest, rescale, triangulate
from hbbo_core.support.vector cimport padded

cdef double LEAST_DAMPING = 1e-13   # keeps R regular where columns are dependent
cdef double CAP = 1e4               # on a constraint's multiplier in the QP, so that it always has a solution
cdef double WEIGHT_MARGIN = 1.5     # a weight in the merit is at least this many times its multiplier


@cython.final
cdef class GaussNewton:
    def __init__(self, Nlp nlp not None, Squares squares not None):
        cdef Py_ssize_t n = nlp.n, m = nlp.m, height = padded(max(squares.count, n))
        cdef Memory memory = Memory()
        self.memory, self.nlp, self.squares, self.n, self.m, self.height = memory, nlp, squares, n, m, height
        self.box, self.free, self.places = new_box(memory, n), memory.ints(n), memory.ints(n)
        self.units, self.step, self.weights = memory.doubles(n), memory.doubles(n), memory.doubles(m)
        self.columns, self.bodies = memory.doubles((n + 1) * height), memory.doubles(m * n)
        self.damped, self.norms = memory.doubles((n + 1) * padded(2 * n)), memory.doubles(n + m)
        self.scratch = memory.doubles(max(height, padded(2 * n)) + n + 1)
        self.width, self.last_row = nlp.derivatives.width, squares.rows[squares.count - 1]
        self.tangents = memory.doubles(<Py_ssize_t>nlp.derivatives.tape.row_count * self.width)
        for r in nlp.derivatives.tape.outputs[1:m + 1]:
            self.last_row = max(self.last_row, r)

    cdef void open(self, Box box) noexcept nogil:
        """A linear variable needs no horizon, and a*exp(b*year) may well want an `a` beyond it."""
        cdef int wanted, j
        self.free_count = 0
        for wanted in (True, False):
            self.linear_count = self.free_count
            for j in range(self.n):
                if self.squares.is_linear[j] != wanted:
                    continue
                self.box.lower[j], self.box.upper[j], self.places[j] = box.lower[j], box.upper[j], -1
                if box.lower[j] == box.upper[j]:
                    continue
                self.free[self.free_count], self.places[j] = j, self.free_count
                self.free_count += 1
                if wanted and box.lower[j] <= -HORIZON:
                    self.box.lower[j] = self.nlp.run.space.lower[j]
                if wanted and box.upper[j] >= HORIZON:
                    self.box.upper[j] = self.nlp.run.space.upper[j]
        clear(self.weights, self.m)

    cdef inline double* column(self, Py_ssize_t place) noexcept nogil:
        return self.columns + place * self.height

    cdef double sum_of_squares(self) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in range(self.squares.count):
            total += (self.squares.weights[i] * self.nlp.derivatives.values[self.squares.rows[i]]) ** 2
        return total

    cdef int linearise(self, Point point, int count) except -1 nogil:
        cdef double* residuals = self.column(count)
        cdef double terms = 1
        cdef int place, i
        self.count = count
        clear(self.columns, <Py_ssize_t>(count + 1) * self.height)
        for i in range(self.squares.count):
            residuals[i] = self.squares.weights[i] * self.nlp.derivatives.values[self.squares.rows[i]]
        self.unit = _normalise(residuals, self.squares.count) or 1
        for place in range(count):
            if place % self.width == 0:
                self.nlp.derivatives.find_tangents(self.places, place, self.last_row, self.tangents)
                self.nlp.run.spend((1.5 if self.width > 1 else 0.5) * self.nlp.derivatives.tape.work)
            self.gather(place)
            terms += fabs(point.x[self.free[place]]) / self.units[place]
        self.noise = 4 * DBL_EPSILON * terms * self.unit ** 2
        self.noise *= sqrt(dot(residuals, residuals, self.squares.count)) + DBL_EPSILON * terms
        triangulate(self.columns, count, count + 1, self.height, self.scratch)
        self.nlp.run.tally.gradient_evaluations += 1
        return self.nlp.run.spend(100 + count * (self.height * (4 + 0.2 * count) + 3 * self.m))

    cdef void gather(self, int place) noexcept nogil:
        """Copy a variable's slopes out of its lane. One that is not finite counts as 0."""
        cdef const double* tangents = self.tangents + place % self.width
        cdef double* column = self.column(place)
        cdef double slope
        cdef int i, r
        for i in range(self.squares.count):
            slope = self.squares.weights[i] * tangents[<Py_ssize_t>self.width * self.squares.rows[i]]
            column[i] = slope if isfinite(slope) else 0
        cdef double size = _normalise(column, self.squares.count)
        self.units[place] = self.unit / size if size else self.nlp.size[self.free[place]]
        for i in range(self.m):
            r = self.nlp.derivatives.tape.outputs[i + 1]
            slope = tangents[<Py_ssize_t>self.width * r]
            self.bodies[i * self.n + place] = slope * self.units[place] if isfinite(slope) else 0

    cdef double leverage(self, int place) noexcept nogil:
        cdef const double* part = self.column(place) + self.linear_count
        return sqrt(dot(part, part, place + 1 - self.linear_count)) * self.unit / self.units[place]

    cdef double solve(self, Point point, const double* damping) except? -1 nogil:
        cdef int count = self.count, stride = padded(2 * count), place, k
        cdef const double* residuals = self.column(count)
        cdef double* change = self.scratch
        clear(self.damped, (count + 1) * stride)
        for place in range(count + 1):
            copy(self.damped + place * stride, self.column(place), min(place + 1, count))
        for place in range(count):
            self.damped[place * stride + count + place] = max(
                damping[place] * self.units[place] / self.unit, LEAST_DAMPING
            )
        triangulate(self.damped, count, count + 1, stride, self.scratch)
        self.nlp.run.spend(100 + count * stride * (4 + 0.2 * count))
        for place in range(count):
            self.step[place] = -self.damped[count * stride + place]
        self.back_substitute(self.step)
        if self.m or not self.stays_in_box(point):
            self.constrain(point)
        clear(change, count)
        for place in range(count):
            add_scaled(change, self.step[place], self.column(place), place + 1)
        cdef double gain = -(2 * dot(change, residuals, count) + dot(change, change, count)) * self.unit ** 2
        for k in range(self.m):
            gain -= self.weights[k] * hbbo_excess(
                point.values[k + 1] + dot(self.bodies + k * self.n, self.step, count),
                self.nlp.floor[k], self.nlp.ceiling[k],
            )
        for place in range(count):
            self.step[place] *= self.units[place]
        return gain + self.penalty(point)

    cdef double penalty(self, Point point) noexcept nogil:
        cdef const double* bodies = point.values + 1
        cdef double total = 0
        cdef int k
        for k in range(self.m):
            total += self.weights[k] * hbbo_excess(bodies[k], self.nlp.floor[k], self.nlp.ceiling[k])
        return total

    cdef void back_substitute(self, double* vector) noexcept nogil:
        cdef int stride = padded(2 * self.count), place
        for place in reversed(range(self.count)):
            vector[place] /= self.damped[place * stride + place]
            add_scaled(vector, -vector[place], self.damped + place * stride, place)

    cdef bint stays_in_box(self, Point point) noexcept nogil:
        cdef int i, j
        for i in range(self.count):
            j = self.free[i]
            if not self.box.lower[j] <= point.x[j] + self.step[i] * self.units[i] <= self.box.upper[j]:
                return False
        return True

    cdef int constrain(self, Point point) except -1 nogil:
        """Add to the free step the shortest change, as R measures it, that brings it inside."""
        cdef int count = self.count, i, j
        cdef double multiplier
        if self.qp is None:
            with gil:
                self.qp = Qp(self.n, self.n + self.m)
        self.qp.resize(count, count + self.m)
        clear(self.qp.hessian, count * self.qp.width)
        for i in range(count):
            j, self.qp.hessian[i * self.qp.width + i] = self.free[i], 1
            self.qp.lower[i], self.qp.upper[i] = -INFINITY, INFINITY
            clear(self.scratch, count)
            self.scratch[i] = self.units[i]
            self.load_row(i, self.scratch, self.box.lower[j] - point.x[j], self.box.upper[j] - point.x[j])
        for i in range(self.m):
            self.load_row(
                count + i, self.bodies + i * self.n,
                self.nlp.floor[i] - point.values[i + 1], self.nlp.ceiling[i] - point.values[i + 1],
            )
        self.qp.solve()
        self.back_substitute(self.qp.step)
        add_scaled(self.step, 1, self.qp.step, count)
        for i in range(count):  # exactly onto the bounds that hold it
            j, multiplier = self.free[i], self.qp.multipliers[count + i]
            if multiplier != 0:
                self.step[i] = (self.box.lower[j] if multiplier > 0 else self.box.upper[j]) - point.x[j]
                self.step[i] *= (1 + 4 * DBL_EPSILON) / self.units[i]
        for i in range(self.m):
            multiplier = 2 * fabs(self.qp.multipliers[2 * count + i]) * self.unit ** 2 / self.norms[count + i]
            self.weights[i] = max(WEIGHT_MARGIN * multiplier, 0.5 * self.weights[i])
        return self.nlp.run.spend(self.qp.work + (count + self.m) * count * (4 + 0.5 * count))

    cdef void load_row(self, int i, const double* slopes, double lower, double upper) noexcept nogil:
        """Give the QP the row `lower <= slopes . step <= upper`, in terms of z."""
        cdef int count = self.count, stride = padded(2 * count), place
        cdef double* row = self.qp.entries + i * count
        cdef const double* column
        for place in range(count):
            column, self.qp.columns[i * count + place] = self.damped + place * stride, place
            row[place] = (slopes[place] - dot(column, row, place)) / column[place]
        cdef double norm = _normalise(row, count), value = dot(slopes, self.step, count)
        self.qp.row_start[i + 1], self.norms[i] = (i + 1) * count, norm or 1
        self.qp.lower[count + i] = (lower - value) / norm if norm else -INFINITY
        self.qp.upper[count + i] = (upper - value) / norm if norm else INFINITY
        self.qp.cap[count + i] = INFINITY if i < count else CAP


cdef inline double _normalise(double* vector, int count) noexcept nogil:
    cdef double size = largest(vector, count)
    if not size > DBL_MIN:
        clear(vector, count)
        return 0
    rescale(vector, 1 / size, count)
    return size
