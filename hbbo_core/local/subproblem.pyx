"""The quadratic model inside the SQP.

Variables, cost and constraints are all scaled to slopes of about 1, so no constant here depends on the
problem's units.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from hbbo_core.evaluate.run cimport RUNNING, hbbo_excess
from hbbo_core.linalg.dense cimport add_outer, clear, clip, combine, copy, dot, largest, rescale
from hbbo_core.support.vector cimport padded

cdef double FIRST_PENALTY = 100     # the multipliers' cap, relative to the cost's slope
cdef double FIRST_RADIUS = 10       # the longest step, in scaled variables
cdef double SHORT_REACH = 0.01      # a solve with less is near its solution, so what is tight stays active
cdef double NUDGE = 1e-10           # off a point whose slopes are not finite, in scaled variables
cdef double LEAST_UNIT = 1e-250     # a cost with less slope is taken as level
cdef double LEAST_NORM = 1e-300     # keeps a level constraint from dividing by 0
cdef double NORM_DECAY = 0.3        # the least share of its norm that a constraint keeps in an iteration

# The QP has met a constraint that it misses by less than this distance, or this many rounding errors.
cdef double MET_DISTANCE = 1e-10, MET_ROUNDINGS = 30

cdef double WEIGHT_MARGIN = 1.2     # a weight in the merit is at least this many times its multiplier,
cdef double WEIGHT_MEMORY = 0.3     # and keeps this share of its last value

# A Hessian that is carried to the next solve has its diagonal multiplied, and then raised, to stay definite.
cdef double CARRIED_FACTOR = 1.01, CARRIED_SHIFT = 1e-4

cdef double DAMPING = 0.2           # the least share of the modelled curvature that an update may leave

# Before an update the Hessian is multiplied by the ratio of seen to modelled curvature, within these limits.
cdef double LEAST_FIRST_FACTOR = 0.1, MOST_FIRST_FACTOR = 1e6, LEAST_FACTOR = 0.5
cdef double LINEAR_RATIO = 0.01, LINEAR_FACTOR = 0.2    # a smaller ratio means that all is linear

# Too little curvature costs backtracks, of one call each, and too much costs gradients, of n. So with
# differences, and no constraints to bend a long step, the first factor is this.
cdef double FRUGAL_FACTOR = 1e-4
cdef int MOST_FRUGAL = 30   # variables: it takes n iterations to mend, which a well-scaled cost does not need


@cython.final
cdef class Subproblem:
    def __init__(self, Nlp nlp not None):
        cdef int n = nlp.n, m = nlp.m
        cdef Memory memory = Memory()
        self.memory, self.nlp, self.n, self.m = memory, nlp, n, m
        self.qp, self.nudged = Qp(n, m), Point(n, m)
        self.free, self.former_places = memory.ints(n), memory.ints(n)
        self.jacobian = memory.doubles(<Py_ssize_t>(m + 1) * n)
        self.norms, self.noise, self.weights = memory.doubles(m), memory.doubles(m + 1), memory.doubles(m)
        self.floor, self.ceiling = memory.doubles(m), memory.doubles(m)
        self.slope_change, self.bent_step = memory.doubles(padded(n)), memory.doubles(padded(n))

    cdef int open(self, Point point, Box box, bint least_violation, double reach) except -1 nogil:
        cdef int former_count = self.qp.n, count = 0, place = 0, j
        for j in range(self.n):
            while place < former_count and self.free[place] < j:
                place += 1
            if box.lower[j] < box.upper[j]:
                self.former_places[count] = place if place < former_count and self.free[place] == j else -1
                count += 1
        if count == 0:
            return False
        count = 0
        for j in range(self.n):
            if box.lower[j] < box.upper[j]:
                self.free[count] = j
                count += 1
        self.qp.resize(count, self.m)
        self.box, self.least_violation = box, least_violation
        self.margin, self.penalty, self.radius = 1, FIRST_PENALTY, FIRST_RADIUS
        clear(self.norms, self.m)
        clear(self.weights, self.m)
        if reach == 0:
            self.carry_curvature(former_count)
        else:
            self.unit = 0
            clear(self.qp.hessian, count * self.qp.width)
            for j in range(count):
                self.qp.hessian[j * self.qp.width + j] = 1 / reach
        self.nlp.is_setting_out, self.nlp.finest_step = True, 0
        self.differentiate(point)
        self.load_ends(point)
        if reach < SHORT_REACH:
            self.qp.guess_from_origin()
        return True

    cdef void carry_curvature(self, int former_count) noexcept nogil:
        """A variable that was fixed before gets the mean curvature, and no coupling."""
        cdef int former_width = padded(former_count), width = self.qp.width, i, j, row, column
        cdef double* former = self.qp.basis
        cdef double* diagonal
        cdef double mean = 0
        copy(former, self.qp.hessian, former_count * former_width)
        clear(self.qp.hessian, self.qp.n * width)
        for i in range(former_count):
            mean += former[i * former_width + i] / former_count
        for i in range(self.qp.n):
            row = self.former_places[i]
            for j in range(self.qp.n if row >= 0 else 0):
                column = self.former_places[j]
                self.qp.hessian[i * width + j] = former[row * former_width + column] if column >= 0 else 0
            diagonal = self.qp.hessian + i * width + i
            diagonal[0] = CARRIED_SHIFT + (CARRIED_FACTOR * diagonal[0] if row >= 0 else mean)

    cdef double solve(self, Point point) except? -1 nogil:
        self.load_ends(point)
        self.qp.solve()
        cdef double upkeep = 500 + self.m * (80 + 3 * self.qp.n) + 0.6 * self.qp.n * self.qp.width
        self.nlp.run.spend(self.qp.work + upkeep)
        return self.update_weights(point)

    cdef int move(self, Point point, const double* step, bint first) except -1 nogil:
        cdef double curvature = 0
        cdef int i
        clear(self.slope_change, self.qp.width)
        self.add_lagrangian_slope(point, -1)
        if self.nlp.run.state == RUNNING:
            self.differentiate(point)
        self.add_lagrangian_slope(point, 1)
        if step != NULL:
            self.update_hessian(step, first)
        if self.nlp.needs_differences and self.m == 0:  # the step that balances rounding against curvature
            for i in range(self.qp.n):
                curvature = max(curvature, self.unit * self.qp.hessian[i * (self.qp.width + 1)])
            self.nlp.finest_step = 2 * sqrt(self.noise[0] / curvature)
        return 0

    cdef int differentiate(self, Point point) except -1 nogil:
        """Where a slope is infinite or undefined, try again a hair's breadth further inside the box."""
        cdef double lower, upper, nudge
        cdef int j
        self.nlp.jacobian(point, self.box, self.scale, self.jacobian)
        if not self.load_slopes(point):
            self.nudged.assign(point)
            self.nlp.central = True
            for j in self.free[:0 if self.nlp.needs_differences else self.qp.n]:
                lower, upper = self.box.lower[j], self.box.upper[j]
                nudge = NUDGE * self.scale[j] * (1 if point.x[j] - lower <= upper - point.x[j] else -1)
                self.nudged.x[j] = clip(point.x[j] + nudge, lower, upper)
            self.nlp.jacobian(self.nudged, self.box, self.scale, self.jacobian)
            self.load_slopes(point)
        if self.least_violation:
            clear(self.qp.gradient, self.qp.n)
        if self.unit == 0:
            self.unit = (
                largest(self.norms, self.m) if self.least_violation else largest(self.qp.gradient, self.qp.n)
            )
            self.unit = self.unit if self.unit > LEAST_UNIT else 1
        rescale(self.qp.gradient, 1 / self.unit, self.qp.n)
        return 0

    cdef bint load_slopes(self, Point point) noexcept nogil:
        """Copy the free columns into the QP, and return whether they were all finite."""
        cdef int* columns = self.qp.columns
        cdef double* entries = self.qp.entries
        cdef const int* free = self.free
        cdef const double* row
        cdef int count = self.qp.n, stored = 0, first, i, j, k
        cdef double size, norm
        cdef bint finite = True
        clear(self.qp.gradient, count)
        for k in range(self.m + 1):
            row, first, size = self.jacobian + <Py_ssize_t>k * self.n, stored, fabs(point.values[k])
            for i in range(count):
                j = free[i]
                if row[j] == 0:
                    continue
                if not isfinite(row[j] * self.scale[j]):
                    finite = False
                    continue
                size += fabs(row[j] * point.x[j])
                if k == 0:
                    self.qp.gradient[i] = row[j] * self.scale[j]
                else:
                    columns[stored], entries[stored] = i, row[j] * self.scale[j]
                    stored += 1
            self.noise[k] = DBL_EPSILON * size if isfinite(size) else 0
            if self.nlp.noise is not None:
                self.noise[k] += self.nlp.noise.levels[k]
            if k > 0:
                # A norm falls only gradually, so that a passing flat spot does not blow the row up.
                norm = largest(entries + first, stored - first)
                norm = max(norm, NORM_DECAY * self.norms[k - 1], LEAST_NORM)
                rescale(entries + first, 1 / norm, stored - first)
                self.norms[k - 1], self.qp.row_start[k] = norm, stored
        return finite

    cdef void load_ends(self, Point point) noexcept nogil:
        cdef double cap = self.penalty * max(1, largest(self.qp.gradient, self.qp.n)), inset
        cdef int n = self.qp.n, i, j, k
        for i in range(n):
            j = self.free[i]
            self.qp.lower[i] = max((self.box.lower[j] - point.x[j]) / self.scale[j], -self.radius)
            self.qp.upper[i] = min((self.box.upper[j] - point.x[j]) / self.scale[j], self.radius)
        for k in range(self.m):
            inset = clip(
                self.margin * self.noise[k + 1] - self.nlp.forgiveness[k],
                0, 0.5 * (self.nlp.ceiling[k] - self.nlp.floor[k]),
            )
            self.floor[k] = self.nlp.floor[k] + inset
            self.ceiling[k] = self.nlp.ceiling[k] - inset
            self.qp.lower[n + k] = (self.floor[k] - point.values[k + 1]) / self.norms[k]
            self.qp.upper[n + k] = (self.ceiling[k] - point.values[k + 1]) / self.norms[k]
            self.qp.cap[n + k] = self.norms[k] / self.unit if self.least_violation else cap
            if self.qp.row_start[k] == self.qp.row_start[k + 1] or not isfinite(point.values[k + 1]):
                self.qp.lower[n + k], self.qp.upper[n + k] = -INFINITY, INFINITY

    cdef double update_weights(self, Point point) noexcept nogil:
        """Keep each weight above its multiplier, and return the fall in merit that the QP predicts."""
        cdef double gain = -dot(self.qp.gradient, self.qp.step, self.qp.n)
        cdef double multiplier, body, now, then, rounding
        cdef int k
        self.unmet = False
        for k in range(self.m):
            multiplier, body = self.qp.multipliers[self.qp.n + k] / self.norms[k], point.values[k + 1]
            point.multipliers[k] = multiplier * self.unit
            now = self.excess(k, body)
            then = self.excess(k, body + self.norms[k] * self.qp.value_of(self.qp.n + k, self.qp.step))
            rounding = max(MET_DISTANCE * self.norms[k], MET_ROUNDINGS * self.margin * self.noise[k + 1])
            if self.least_violation:
                self.weights[k] = 1 / self.unit
            elif then > rounding:
                self.unmet, self.weights[k] = True, fabs(multiplier)
            else:
                self.weights[k] = max(
                    WEIGHT_MARGIN * fabs(multiplier),
                    WEIGHT_MEMORY * self.weights[k] + (1 - WEIGHT_MEMORY) * fabs(multiplier),
                )
            if self.weights[k] > 0:
                gain += self.weights[k] * (now - then)
        return gain

    cdef inline double excess(self, int k, double body) noexcept nogil:
        return hbbo_excess(body, self.floor[k], self.ceiling[k])

    cdef double merit_change(self, Point before, Point after) noexcept nogil:
        if after.grade.violation == INFINITY:
            return INFINITY
        cdef double change = 0 if self.least_violation else (after.grade.cost - before.grade.cost) / self.unit
        cdef int k
        for k in range(self.m):
            if self.weights[k] > 0:
                change += self.weights[k] * (
                    self.excess(k, after.values[k + 1]) - self.excess(k, before.values[k + 1])
                )
        return change

    cdef double merit_noise(self) noexcept nogil:
        cdef double of_cost = 0 if self.least_violation else self.noise[0] / self.unit
        return 2 * (of_cost + dot(self.weights, self.noise + 1, self.m))

    cdef double infeasibility(self, Point point) noexcept nogil:
        cdef double distance = 0
        cdef int k
        if point.grade.violation > 0:
            for k in range(self.m):
                distance = max(distance, self.excess(k, point.values[k + 1]) / self.norms[k])
        return distance

    cdef void add_lagrangian_slope(self, Point point, double sign) noexcept nogil:
        cdef double weight
        cdef int i, k
        for i in range(self.qp.n):
            self.slope_change[i] += sign * self.qp.gradient[i]
        for k in range(self.m):
            if point.multipliers[k] != 0:
                weight = sign * point.multipliers[k] / self.unit * self.norms[k]
                for i in range(self.qp.row_start[k], self.qp.row_start[k + 1]):
                    self.slope_change[self.qp.columns[i]] -= weight * self.qp.entries[i]

    cdef void update_hessian(self, const double* step, bint first) noexcept nogil:
        cdef int n = self.qp.n, width = self.qp.width, i
        cdef double* hessian = self.qp.hessian
        combine(self.bent_step, hessian, step, n, width, width)
        cdef double modelled = dot(step, self.bent_step, n), seen = dot(step, self.slope_change, n)
        if not (0 < modelled < INFINITY and isfinite(dot(self.slope_change, self.slope_change, n))):
            return
        cdef double factor = _rescaling(seen / modelled, first), share
        if first and self.nlp.needs_differences and self.m == 0 and n <= MOST_FRUGAL:
            factor = FRUGAL_FACTOR
        if factor != 1:
            modelled *= factor
            rescale(hessian, factor, n * width)
            rescale(self.bent_step, factor, n)
        if seen < DAMPING * modelled:  # Powell's damping keeps the model convex
            share = (1 - DAMPING) * modelled / (modelled - seen)
            for i in range(n):
                self.slope_change[i] = share * self.slope_change[i] + (1 - share) * self.bent_step[i]
            seen = DAMPING * modelled
        add_outer(hessian, -1 / modelled, self.bent_step, self.bent_step, n, width, width)
        add_outer(hessian, 1 / seen, self.slope_change, self.slope_change, n, width, width)

    cdef double imbalance(self) noexcept nogil:
        combine(self.bent_step, self.qp.hessian, self.qp.step, self.qp.n, self.qp.width, self.qp.width)
        return largest(self.bent_step, self.qp.n) / largest(self.qp.gradient, self.qp.n)

    cdef double largest_slope(self, Py_ssize_t output) noexcept nogil:
        cdef double slope = 0
        cdef int j
        for j in self.free[:self.qp.n]:
            slope = max(slope, fabs(self.jacobian[output * self.n + j] * self.scale[j]))
        return slope


cdef inline double _rescaling(double ratio, bint first) noexcept nogil:
    """BFGS corrects too little curvature quickly but too much only slowly, so the whole model shrinks."""
    if first:
        return clip(ratio, LEAST_FIRST_FACTOR, MOST_FIRST_FACTOR)
    return LINEAR_FACTOR if fabs(ratio) < LINEAR_RATIO else clip(ratio, LEAST_FACTOR, 1)
