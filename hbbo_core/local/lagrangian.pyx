"""The local solver for models too large for dense algebra: an augmented Lagrangian.

With scaled f and c, and estimates y of the multipliers, each outer iteration minimises

    f(x) + penalty / 2 * sum((signed excess of c(x) + y / penalty over its ends)^2)

within the box, and then sets y to penalty times that excess (Hestenes 1969; Powell 1969; Rockafellar 1973).
The minimiser is projected L-BFGS, so an iteration costs one evaluation and one reverse sweep. It does not
tell its ends apart: every solve counts as SETTLED, even one that has run out of iterations.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from hbbo_core.evaluate.run cimport RUNNING, hbbo_excess, has_turn
from hbbo_core.linalg.dense cimport add_scaled, clear, clip, copy, dot, largest, rescale
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.local.solver cimport SETTLED, shortening

cdef enum:
    PAIRS = 8                   # of steps and changes in gradient that L-BFGS remembers
    OUTER_ITERATIONS = 40       # the most in one solve
    INNER_ITERATIONS = 1000     # the most in one of those,
    UNCONSTRAINED_ITERATIONS = 20_000   # unless it is the only one
    BACKTRACKS = 30             # the most in one line search

cdef double FIRST_PENALTY = 10, LAST_PENALTY = 1e12
cdef double PENALTY_GROWTH = 10     # after an outer iteration in which the residual has not fallen
cdef double PROGRESS = 0.25         # to this share
cdef double MARGIN_GROWTH = 3       # of how far inside the constraints to aim, while rounding keeps x outside

# Of the inner iterations, on the largest slope. It falls by the factor with each outer one.
cdef double FIRST_TOLERANCE = 1e-2, TOLERANCE_FACTOR = 0.1, FINEST_TOLERANCE = 1e-9

# A solve that has come this far may end, if it need not polish or lies this many units above the cutoff.
cdef double ROUGH_RESIDUAL = 1e-6, ROUGH_TOLERANCE = 1e-5, HOPELESS = 1e-3

cdef double SUFFICIENT = 1e-4       # Armijo's share of the predicted gain,
cdef double NOISE_MARGIN = 4        # less this many rounding errors
cdef double UPHILL_SHORTENING = 0.25    # of a step that the box has bent uphill
cdef double FEIGNED_CURVATURE = 0.2     # along a concave step, relative to its slope over its length,
cdef double LEAST_CURVATURE = 1e-100    # and never 0
cdef double LEAST_UNIT = 1e-250     # an output with less slope is taken as level
cdef double STEEPEST = 1e100        # a slope that can still be squared


@cython.final
cdef class AugmentedLagrangian(LocalSolver):
    def __init__(self, Nlp nlp):
        super().__init__(nlp)
        cdef Py_ssize_t n = self.n, m = self.m
        self.name, self.parameter, self.trial = "augmented Lagrangian", "penalty", Point(n, m)
        self.norms, self.estimates = self.memory.doubles(m), self.memory.doubles(m)
        self.pulls = self.memory.doubles(m + 1)
        self.gradient, self.direction = self.memory.doubles(n), self.memory.doubles(n)
        self.steps, self.changes = self.memory.doubles(PAIRS * n), self.memory.doubles(PAIRS * n)
        if nlp.derivatives is None:
            self.jacobian = self.memory.doubles((m + 1) * n)

    cdef int solve(self, Point point, Box box, Goal goal) except -1 nogil:
        cdef double tolerance = FIRST_TOLERANCE, finest = max(goal.accuracy, FINEST_TOLERANCE)
        cdef double before = INFINITY, residual
        cdef int j, _
        clear(point.multipliers, self.m)
        for j in range(self.n):
            if box.lower[j] < box.upper[j]:
                break
        else:
            return SETTLED
        if point.grade.violation == INFINITY:
            return SETTLED
        self.box, self.goal, self.penalty, self.margin = box, goal, FIRST_PENALTY, 0
        self.nlp.central, self.nlp.is_setting_out = False, True
        clear(self.estimates, self.m)
        self.choose_units(point)
        for _ in range(OUTER_ITERATIONS):
            self.minimise(point, tolerance if self.m else finest)
            residual = self.update_estimates(point)
            point.is_priced = residual < ROUGH_RESIDUAL and tolerance <= ROUGH_TOLERANCE
            point.is_priced = point.is_priced and has_turn(self.run) and not self.nlp.seems_rough()
            if not has_turn(self.run) or self.m == 0 or goal.least_violation and tolerance <= finest:
                break
            if residual <= finest and tolerance <= finest and point.grade.violation == 0:
                break
            if residual < ROUGH_RESIDUAL and tolerance <= ROUGH_TOLERANCE and (
                goal.accuracy > 0 or point.grade.cost - goal.cutoff > HOPELESS * self.unit
            ):
                point.promise.violation = 0
                break
            if residual <= finest:  # too close for the merit to steer by, so aim a little inside
                self.margin = max(MARGIN_GROWTH * self.margin, MARGIN_GROWTH * residual, DBL_EPSILON)
            elif residual > PROGRESS * before:
                if self.penalty >= LAST_PENALTY:
                    break
                self.penalty *= PENALTY_GROWTH
            before, tolerance = residual, max(TOLERANCE_FACTOR * tolerance, finest)
        return SETTLED

    cdef int choose_units(self, Point point) except -1 nogil:
        """Scale the cost and each body to a largest slope of 1."""
        cdef int k
        self.choose_scales(point.x)
        self.nlp.largest_slopes(point, self.box, self.scale, self.jacobian, self.pulls)
        for k in range(self.m + 1):
            if not LEAST_UNIT < self.pulls[k] < INFINITY:
                self.pulls[k] = 1
        self.unit = self.pulls[0]
        copy(self.norms, self.pulls + 1, self.m)
        if self.goal.least_violation:
            for k in range(self.m):
                self.norms[k] = self.pulls[1]  # one unit for all, since the sum is of raw violations
        return 0

    cdef inline double shortfall(self, Point point, int k) noexcept nogil:
        """How far a scaled body, shifted by its multiplier, lies above (+) or below (-) its ends."""
        cdef double floor = self.nlp.floor[k], ceiling = self.nlp.ceiling[k]
        cdef double inset = min(self.margin * self.norms[k], 0.5 * (ceiling - floor))
        cdef double body = point.values[k + 1] + self.estimates[k] / self.penalty * self.norms[k]
        cdef double excess = hbbo_excess(body, floor + inset, ceiling - inset) / self.norms[k]
        return -excess if body < floor + inset else excess

    cdef double merit(self, Point point) noexcept nogil:
        if point.grade.violation == INFINITY:
            return INFINITY
        cdef double total = 0
        cdef int k
        for k in range(self.m):
            total += self.shortfall(point, k) ** 2
        return 0.5 * self.penalty * total + (0 if self.goal.least_violation else point.grade.cost / self.unit)

    cdef int differentiate(self, Point point) except -1 nogil:
        cdef int j, k
        self.pulls[0] = 0 if self.goal.least_violation else 1 / self.unit
        for k in range(self.m):
            self.pulls[k + 1] = self.penalty * self.shortfall(point, k) / self.norms[k]
        self.nlp.weighted_gradient(
            point, self.box, self.scale, self.jacobian, self.pulls, self.gradient
        )
        for j in range(self.n):
            self.gradient[j] *= self.scale[j]
            if self.box.lower[j] == self.box.upper[j] or self.gradient[j] != self.gradient[j]:
                self.gradient[j] = 0
            self.gradient[j] = clip(self.gradient[j], -STEEPEST, STEEPEST)
        return self.run.spend(self.n * (20 + 6 * PAIRS) + 15 * self.m)

    cdef int minimise(self, Point point, double tolerance) except -1 nogil:
        cdef double* step
        cdef double* change
        cdef double curvature
        cdef int j, _
        self.pair_count = 0
        self.differentiate(point)
        for _ in range(INNER_ITERATIONS if self.m else UNCONSTRAINED_ITERATIONS):
            if self.choose_direction(point) <= tolerance or not has_turn(self.run):
                break
            if not self.search_line(point):
                if self.pair_count == 0:
                    break
                self.pair_count = 0
                continue
            step = self.steps + self.pair_count % PAIRS * self.n
            change = self.changes + self.pair_count % PAIRS * self.n
            for j in range(self.n):
                step[j] = (self.trial.x[j] - point.x[j]) / self.scale[j] if self.scale[j] else 0
            copy(change, self.gradient, self.n)
            point.assign(self.trial)
            if self.run.log is not None:
                self.log_iteration(point, largest(step, self.n), self.penalty)
            self.differentiate(point)
            for j in range(self.n):
                change[j] = self.gradient[j] - change[j] if step[j] else 0
            if not dot(step, change, self.n) > 0:  # concave: feign a slight curvature, for longer steps
                copy(change, step, self.n)
                curvature = FEIGNED_CURVATURE * fabs(dot(step, self.gradient, self.n))
                rescale(change, curvature / dot(step, step, self.n) + LEAST_CURVATURE, self.n)
            self.pair_count += 1
        return 0

    cdef double choose_direction(self, Point point) noexcept nogil:
        """The two-loop recursion, on the variables that no bound pins. Returns their largest slope."""
        cdef int n = self.n, oldest = max(self.pair_count - PAIRS, 0), pair, slot, j
        cdef double shares[PAIRS]
        cdef double curvatures[PAIRS]
        cdef double* direction = self.direction
        for j in range(n):
            direction[j] = 0 if self.is_pinned(point, j) else -self.gradient[j]
        cdef double slope = largest(direction, n)
        if self.pair_count == 0:
            rescale(direction, self.goal.reach / max(slope, sqrt(self.penalty)), n)
            return slope
        for pair in reversed(range(oldest, self.pair_count)):
            slot = pair % PAIRS
            curvatures[slot] = dot(self.steps + slot * n, self.changes + slot * n, n)
            shares[slot] = dot(self.steps + slot * n, direction, n) / curvatures[slot]
            add_scaled(direction, -shares[slot], self.changes + slot * n, n)
        slot = (self.pair_count - 1) % PAIRS
        rescale(direction, curvatures[slot] / dot(self.changes + slot * n, self.changes + slot * n, n), n)
        for pair in range(oldest, self.pair_count):
            slot = pair % PAIRS
            add_scaled(
                direction, shares[slot] - dot(self.changes + slot * n, direction, n) / curvatures[slot],
                self.steps + slot * n, n,
            )
        for j in range(n):
            if self.is_pinned(point, j) or not isfinite(direction[j]):
                direction[j] = 0
        return slope

    cdef inline bint is_pinned(self, Point point, int j) noexcept nogil:
        return point.x[j] <= self.box.lower[j] if self.gradient[j] > 0 else point.x[j] >= self.box.upper[j]

    cdef int search_line(self, Point point) except -1 nogil:
        cdef double start = self.merit(point), length = 1, predicted, change
        cdef int j, _
        for _ in range(BACKTRACKS):
            predicted = 0
            for j in range(self.n):
                self.trial.x[j] = clip(
                    point.x[j] + length * self.direction[j] * self.scale[j],
                    self.box.lower[j], self.box.upper[j],
                )
                if self.trial.x[j] != point.x[j]:
                    predicted += self.gradient[j] * (self.trial.x[j] - point.x[j]) / self.scale[j]
            if predicted == 0 or self.run.state != RUNNING:
                break
            if predicted > 0:
                length *= UPHILL_SHORTENING
                continue
            self.nlp.evaluate(self.trial)
            change = self.merit(self.trial) - start
            if change <= SUFFICIENT * predicted + NOISE_MARGIN * DBL_EPSILON * fabs(start):
                return True
            length *= shortening(-predicted, change)
        return False

    cdef double update_estimates(self, Point point) noexcept nogil:
        """Take the first-order step in the multipliers, and return how far they were from complementary."""
        cdef double residual = 0, estimate
        cdef int k
        for k in range(self.m):
            estimate = self.penalty * self.shortfall(point, k)
            residual = max(residual, fabs(estimate - self.estimates[k]) / self.penalty)
            point.multipliers[k] = -estimate * self.unit / self.norms[k]
            if not self.goal.least_violation:
                self.estimates[k] = estimate
        return residual
