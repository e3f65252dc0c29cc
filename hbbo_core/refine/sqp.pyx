"""Sequential quadratic programming: damped BFGS (Powell 1978) on l1 subproblems (Fletcher 1981).

Variables, cost and constraints are all scaled to slopes of about 1, so no constant here depends on the
problem's units.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite

from hbbo_core.evaluate.evaluator cimport padded
from hbbo_core.evaluate.run cimport RUNNING, Grade, hbbo_excess
from hbbo_core.refine.dense cimport add_outer, clear, clip, combine, copy, dot, largest, rescale
from hbbo_core.refine.landscape cimport Landscape

cdef enum:
    SETTLED, FINISHED, STUCK, OUTGROWN  # how a series of iterations ended; only FINISHED rules out a restart

cdef enum:
    RESTARTS = 8
    LANDINGS = 8            # attempts to get from within rounding of the constraints to inside them
    PATIENCE = 8            # iterations with inconsistent linearisations and no progress towards feasibility

cdef double FIRST_PENALTY = 100, LAST_PENALTY = 1e7     # the multipliers' cap, relative to the cost's slope
cdef double SUFFICIENT = 1e-4                           # Armijo's share of the predicted gain
cdef double HOPELESS = 1e3                              # the cutoff is this many predicted gains away
cdef double NEARLY_FEASIBLE = 1e-6                      # as a distance in scaled variables
cdef double TOUCHING = 1e-7, NEARBY = 1e-4              # likewise


@cython.final
cdef class Sqp(LocalSolver):
    def __init__(self, Landscape landscape):
        super().__init__(landscape)
        cdef int n = self.n, m = self.m
        self.qp, self.trial = Qp(n, m), Point(n, m)
        self.free, self.jacobian = self.memory.ints(n), self.memory.doubles(<Py_ssize_t>(m + 1) * n)
        self.norms, self.noise = self.memory.doubles(m), self.memory.doubles(m + 1)
        self.floor, self.ceiling = self.memory.doubles(m), self.memory.doubles(m)
        self.weights, self.shifts = self.memory.doubles(m), self.memory.doubles(n + m)
        self.step, self.slope_change = self.memory.doubles(padded(n)), self.memory.doubles(padded(n))
        self.bent_step = self.memory.doubles(padded(n))

    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil:
        """A restart rescales and forgets the curvature, either of which can make a solve stop short."""
        cdef int outcome, restart
        cdef Grade before
        self.box, self.goal = box, goal
        self.landscape.central = False
        clear(point.multipliers, self.m)
        for restart in range(RESTARTS):
            before = point.grade
            if before.violation == INFINITY or not self.begin(point):
                break
            outcome = self.iterate(point)
            if outcome == FINISHED or self.run.state != RUNNING:
                break
            if outcome != OUTGROWN and restart > 0 and not _gained(before, point.grade, 1e3 * self.noise[0]):
                break
            if outcome != OUTGROWN and not (point.grade.cost < goal.cutoff or goal.least_violation):
                break
            self.landscape.central = self.landscape.central or outcome != OUTGROWN
            self.goal.reach = 1e-3 if outcome == SETTLED else goal.reach
        return 0

    cdef int estimate_multipliers(self, Point point, Box box) except -1 nogil:
        """With a unit Hessian and only the active constraints, the QP is a least-squares fit of the slopes."""
        cdef int n, i, k
        self.box, self.goal = box, Goal(-INFINITY, 0, 1, False)
        clear(point.multipliers, self.m)
        if not self.begin(point):
            return 0
        n = self.qp.n
        self.load_ends(point)
        for i in range(n + self.m):
            self.qp.lower[i] = 0 if self.qp.lower[i] > -TOUCHING else -INFINITY
            self.qp.upper[i] = 0 if self.qp.upper[i] < TOUCHING else INFINITY
            self.qp.cap[i] = INFINITY
        self.qp.solve()
        cdef double residual = largest(self.qp.step, n) * self.unit
        # Slopes a little way off tell whether these ones are small by nature, or only vanish here.
        self.trial.assign(point)
        for i in self.free[:n]:
            self.trial.x[i] = clip(point.x[i] + NEARBY * self.scale[i] * (1 if i % 3 else -0.7), box.lower[i], box.upper[i])
        self.landscape.jacobian(self.trial, box, self.scale, self.jacobian)
        cdef bint stationary = residual <= 1e-3 * max(self.unit, self.largest_slope(0))
        cdef bint flat = self.unit <= 1e-2 * self.largest_slope(0) < INFINITY
        for k in range(self.m):
            if flat or self.qp.lower[n + k] < 0 < self.qp.upper[n + k]:
                continue
            if stationary and not self.largest_slope(k + 1) > 100 * self.norms[k]:
                point.multipliers[k] = self.qp.multipliers[n + k] * self.unit / self.norms[k]
            else:
                point.multipliers[k] = NAN
        return 0

    cdef double largest_slope(self, Py_ssize_t output) noexcept nogil:
        cdef double slope = 0
        cdef int j
        for j in self.free[:self.qp.n]:
            slope = max(slope, fabs(self.jacobian[output * self.n + j] * self.scale[j]))
        return slope

    cdef int iterate(self, Point point) except -1 nogil:
        cdef int landings = 0, stalls = 0, calm = 0, iteration
        cdef double record = INFINITY, gain
        cdef bint negligible
        for iteration in range(100 + 10 * self.qp.n):
            self.load_ends(point)
            self.qp.solve()
            self.run.spend(self.qp.work + 300 + self.m * (40 + 2 * self.n) + 0.4 * self.qp.n * self.qp.width)
            gain = self.update_weights(point)
            if self.run.state != RUNNING or not isfinite(gain):
                return FINISHED
            negligible = gain <= self.merit_noise() or largest(self.qp.step, self.qp.n) < 1e-15

            if self.unmet and not self.goal.least_violation:
                stalls = 0 if point.grade.violation < 0.9 * record else stalls + 1
                record = record if stalls else point.grade.violation
                if stalls > PATIENCE or negligible and self.penalty >= LAST_PENALTY:
                    return SETTLED if point.grade.violation == 0 else FINISHED
                self.penalty = min(10 * self.penalty, LAST_PENALTY)
                if negligible:
                    continue
            elif not self.goal.least_violation and self.infeasibility(point) < NEARLY_FEASIBLE:
                calm = calm + 1 if (
                    HOPELESS * gain * self.unit < point.grade.cost - self.goal.cutoff
                    or gain < self.goal.accuracy * largest(self.qp.gradient, self.qp.n)
                ) else 0
                if calm >= 2 - negligible:
                    point.promise.violation = 0
                    return FINISHED

            if not negligible and self.search_line(point, gain):
                self.accept(point)
                self.update_hessian(iteration == 0)
                if self.outgrew_scale(point):
                    return OUTGROWN
            elif point.grade.violation == 0:
                if negligible:  # the merit cannot tell any more, but the step still sharpens x
                    self.try_full_step(point)
                    if self.trial.grade.violation == 0 and self.merit_change(point) <= self.merit_noise():
                        copy(self.trial.multipliers, point.multipliers, self.m)
                        point.assign(self.trial)
                return SETTLED if negligible else STUCK
            elif landings == LANDINGS or self.goal.least_violation or self.infeasibility(point) > 1e-4:
                return STUCK
            else:
                landings, self.margin = landings + 1, 3 * self.margin
                self.load_ends(point)
                self.qp.solve()
                self.try_full_step(point)
                if self.trial.grade.violation == INFINITY:
                    return STUCK
                if self.trial.grade.violation == 0:
                    copy(self.trial.multipliers, point.multipliers, self.m)
                    point.assign(self.trial)
                    return SETTLED if negligible else STUCK
                self.accept(point)
        return STUCK

    cdef int begin(self, Point point) except -1 nogil:
        """Set up the scales and the first model, and return whether there is anything to move."""
        cdef int count = 0, j
        for j in range(self.n):
            if self.box.lower[j] < self.box.upper[j]:
                self.free[count] = j
                count += 1
        if count == 0:
            return False
        self.qp.resize(count)
        self.qp.row_count = self.m
        self.choose_scales(point.x)
        self.margin, self.penalty, self.radius, self.unit = 1, FIRST_PENALTY, 10, 0
        clear(self.norms, self.m)
        clear(self.weights, self.m)
        clear(self.step, self.qp.width)
        clear(self.qp.hessian, count * self.qp.width)
        for j in range(count):
            self.qp.hessian[j * self.qp.width + j] = 1 / self.goal.reach
        self.differentiate(point)
        return True

    cdef int differentiate(self, Point point) except -1 nogil:
        """Where a slope is infinite or undefined, use the slopes a hair's breadth further inside the box."""
        cdef double inwards
        cdef int j
        self.landscape.jacobian(point, self.box, self.scale, self.jacobian)
        if not self.slopes_are_finite():
            self.trial.assign(point)
            if self.landscape.needs_differences:
                self.landscape.central = True
            else:
                for j in self.free[:self.qp.n]:
                    inwards = 1 if point.x[j] - self.box.lower[j] <= self.box.upper[j] - point.x[j] else -1
                    self.trial.x[j] = clip(
                        point.x[j] + inwards * 1e-10 * self.scale[j], self.box.lower[j], self.box.upper[j]
                    )
            self.landscape.jacobian(self.trial, self.box, self.scale, self.jacobian)
        self.load_slopes(point)
        return 0

    cdef bint slopes_are_finite(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef int j
        for j in self.free[:self.qp.n]:
            for k in range(self.m + 1):
                if not isfinite(self.jacobian[k * self.n + j]):
                    return False
        return True

    cdef void load_slopes(self, Point point) noexcept nogil:
        cdef int stored = 0, first, i, j, k
        cdef double slope, size, norm
        cdef const double* row
        for k in range(self.m + 1):
            row, first, size = self.jacobian + <Py_ssize_t>k * self.n, stored, fabs(point.values[k])
            for i in range(self.qp.n):
                j = self.free[i]
                slope = row[j] * self.scale[j]
                if slope == 0 or not isfinite(slope):
                    if k == 0:
                        self.qp.gradient[i] = 0
                    continue
                size += fabs(row[j] * point.x[j])
                if k == 0:
                    self.qp.gradient[i] = slope
                else:
                    self.qp.columns[stored], self.qp.entries[stored] = i, slope
                    stored += 1
            self.noise[k] = DBL_EPSILON * size if isfinite(size) else 0
            if k > 0:
                # A norm falls only gradually, so that a passing flat spot does not blow the row up.
                norm = max(largest(self.qp.entries + first, stored - first), 0.3 * self.norms[k - 1], 1e-300)
                rescale(self.qp.entries + first, 1 / norm, stored - first)
                self.norms[k - 1], self.qp.row_start[k] = norm, stored
        if self.goal.least_violation:
            clear(self.qp.gradient, self.qp.n)
        if self.unit == 0:
            self.unit = largest(self.norms, self.m) if self.goal.least_violation else largest(self.qp.gradient, self.qp.n)
            self.unit = self.unit if self.unit > 1e-250 else 1
        rescale(self.qp.gradient, 1 / self.unit, self.qp.n)

    cdef void load_ends(self, Point point) noexcept nogil:
        cdef double cap = self.penalty * max(1, largest(self.qp.gradient, self.qp.n)), inset
        cdef int n = self.qp.n, i, j, k
        for i in range(n):
            j = self.free[i]
            self.qp.lower[i] = max((self.box.lower[j] - point.x[j]) / self.scale[j], -self.radius)
            self.qp.upper[i] = min((self.box.upper[j] - point.x[j]) / self.scale[j], self.radius)
        for k in range(self.m):
            inset = clip(
                self.margin * self.noise[k + 1] - self.landscape.forgiveness[k],
                0, 0.5 * (self.landscape.ceiling[k] - self.landscape.floor[k]),
            )
            self.floor[k], self.ceiling[k] = self.landscape.floor[k] + inset, self.landscape.ceiling[k] - inset
            self.qp.lower[n + k] = (self.floor[k] - point.values[k + 1]) / self.norms[k]
            self.qp.upper[n + k] = (self.ceiling[k] - point.values[k + 1]) / self.norms[k]
            self.qp.cap[n + k] = self.norms[k] / self.unit if self.goal.least_violation else cap
            if self.qp.row_start[k] == self.qp.row_start[k + 1] or not isfinite(point.values[k + 1]):
                self.qp.lower[n + k], self.qp.upper[n + k] = -INFINITY, INFINITY

    cdef double update_weights(self, Point point) noexcept nogil:
        """Keep each weight above its multiplier, and return the fall in merit that the QP predicts."""
        cdef double gain = -dot(self.qp.gradient, self.qp.step, self.qp.n), multiplier, now, then, body
        cdef int k
        self.unmet = False
        for k in range(self.m):
            multiplier, body = self.qp.multipliers[self.qp.n + k] / self.norms[k], point.values[k + 1]
            point.multipliers[k] = multiplier * self.unit
            now = hbbo_excess(body, self.floor[k], self.ceiling[k])
            then = hbbo_excess(
                body + self.norms[k] * self.qp.value_of(self.qp.n + k, self.qp.step), self.floor[k], self.ceiling[k]
            )
            if self.goal.least_violation:
                self.weights[k] = 1 / self.unit
            elif then > max(1e-10 * self.norms[k], 30 * self.margin * self.noise[k + 1], self.landscape.forgiveness[k]):
                self.unmet, self.weights[k] = True, fabs(multiplier)
            else:
                self.weights[k] = max(1.2 * fabs(multiplier), 0.3 * self.weights[k] + 0.7 * fabs(multiplier))
            if self.weights[k] > 0:
                gain += self.weights[k] * (now - then)
        return gain

    cdef double merit_change(self, Point point) noexcept nogil:
        """From the point to the trial."""
        if self.trial.grade.violation == INFINITY:
            return INFINITY
        cdef double change = 0 if self.goal.least_violation else (self.trial.grade.cost - point.grade.cost) / self.unit
        cdef int k
        for k in range(self.m):
            if self.weights[k] > 0:
                change += self.weights[k] * (
                    hbbo_excess(self.trial.values[k + 1], self.floor[k], self.ceiling[k])
                    - hbbo_excess(point.values[k + 1], self.floor[k], self.ceiling[k])
                )
        return change

    cdef double merit_noise(self) noexcept nogil:
        cdef double of_cost = 0 if self.goal.least_violation else self.noise[0] / self.unit
        return 2 * (of_cost + dot(self.weights, self.noise + 1, self.m))

    cdef double infeasibility(self, Point point) noexcept nogil:
        cdef double distance = 0
        cdef int k
        if point.grade.violation > 0:
            for k in range(self.m):
                distance = max(distance, hbbo_excess(point.values[k + 1], self.floor[k], self.ceiling[k]) / self.norms[k])
        return distance

    cdef int try_step(self, Point point) except -1 nogil:
        """Evaluate point + step as the trial, unless rounding makes that the point itself."""
        cdef bint moved = False
        cdef double x, lower, upper
        cdef int i, j
        copy(self.trial.x, point.x, self.n)
        for i in range(self.qp.n):
            j = self.free[i]
            lower, upper, x = self.box.lower[j], self.box.upper[j], point.x[j] + self.step[i] * self.scale[j]
            if self.step[i] <= (lower - point.x[j]) / self.scale[j]:  # as the QP saw the bound, to land on it
                x = lower
            elif self.step[i] >= (upper - point.x[j]) / self.scale[j]:
                x = upper
            self.trial.x[j] = clip(x, lower, upper)
            self.step[i] = (self.trial.x[j] - point.x[j]) / self.scale[j]
            moved |= self.step[i] != 0
        if moved:
            self.landscape.evaluate(self.trial)
        else:
            self.trial.assign(point)
        return moved

    cdef int try_full_step(self, Point point) except -1 nogil:
        copy(self.step, self.qp.step, self.qp.n)
        return self.try_step(point)

    cdef int search_line(self, Point point, double gain) except -1 nogil:
        """Backtrack until the trial lowers the merit enough, and return whether it does."""
        cdef double length = 1, noise = self.merit_noise(), change
        cdef int i, _
        if not self.try_full_step(point):
            return False
        change = self.merit_change(point)
        if change <= -SUFFICIENT * gain:
            self.radius = max(self.radius, 10 * largest(self.step, self.qp.n))
            return True
        if change < INFINITY and self.correct_step(point) and self.merit_change(point) <= -SUFFICIENT * gain:
            return True
        for _ in range(20):
            # To the minimum of the parabola that has the predicted slope and passes through the trial.
            length *= clip(0.5 * length * gain / (change + length * gain), 0.1, 0.5) if isfinite(change) else 0.25
            for i in range(self.qp.n):
                self.step[i] = length * self.qp.step[i]
            if length * gain <= noise or self.run.state != RUNNING or not self.try_step(point):
                break
            change = self.merit_change(point)
            if change <= -SUFFICIENT * length * gain:
                return True
        return False

    cdef int correct_step(self, Point point) except -1 nogil:
        """Bend the step back onto curved constraints, which would otherwise reject good steps (Maratos 1978)."""
        cdef double length = largest(self.step, self.qp.n), bend = 0
        cdef int i, k
        for i in self.qp.active[:self.qp.active_count]:
            k, self.shifts[i] = i - self.qp.n, 0
            if k >= 0:
                self.shifts[i] = self.qp.held_end(i) - (self.trial.values[k + 1] - point.values[k + 1]) / self.norms[k]
                bend = max(bend, fabs(self.shifts[i]))
        if not 1e-12 * length < bend < length:
            return False
        self.qp.shift_active(self.shifts, self.step)
        return isfinite(dot(self.step, self.step, self.qp.n)) and self.try_step(point)

    cdef int accept(self, Point point) except -1 nogil:
        """Move to the trial, and note how the Lagrangian's slope changes on the way."""
        copy(self.trial.multipliers, point.multipliers, self.m)
        point.assign(self.trial)
        clear(self.slope_change, self.qp.width)
        self.add_lagrangian_slope(point, -1)
        if self.run.state == RUNNING:
            self.differentiate(point)
        self.add_lagrangian_slope(point, 1)
        return 0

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

    cdef void update_hessian(self, bint first) noexcept nogil:
        cdef int n = self.qp.n, width = self.qp.width, i
        cdef double* hessian = self.qp.hessian
        combine(self.bent_step, hessian, self.step, n, width, width)
        cdef double modelled = dot(self.step, self.bent_step, n), seen = dot(self.step, self.slope_change, n)
        if not (0 < modelled < INFINITY and isfinite(dot(self.slope_change, self.slope_change, n))):
            return
        # BFGS corrects too little curvature quickly but too much only slowly, so shrink the whole model first.
        cdef double factor = clip(seen / modelled, 0.1, 1e6) if first else clip(seen / modelled, 0.5, 1), share
        if factor != 1:
            modelled *= factor
            rescale(hessian, factor, n * width)
            rescale(self.bent_step, factor, n)
        if seen < 0.2 * modelled:  # Powell's damping keeps the model convex
            share = 0.8 * modelled / (modelled - seen)
            for i in range(n):
                self.slope_change[i] = share * self.slope_change[i] + (1 - share) * self.bent_step[i]
            seen = 0.2 * modelled
        add_outer(hessian, -1 / modelled, self.bent_step, self.bent_step, n, width, width)
        add_outer(hessian, 1 / seen, self.slope_change, self.slope_change, n, width, width)

    cdef bint outgrew_scale(self, Point point) noexcept nogil:
        cdef int j
        for j in self.free[:self.qp.n]:
            if self.scale[j] < self.landscape.span[j] and fabs(point.x[j]) > 1e4 * self.scale[j]:
                return True
        return False


cdef inline bint _gained(Grade before, Grade after, double noise) noexcept nogil:
    if before.violation == 0 and after.violation == 0:
        return after.cost < before.cost - noise
    return after.violation < (1 - 1e-6) * before.violation
