"""The local solver for sparse formulas: a primal-dual interior-point method with Newton steps.

Each inequality gets a slack s. With r = c(x) - s, and a gap to each finite bound on x or s, it minimises

    f(x) - mu * sum(log(gap)) + y0'r + r'r / (2 * softness)

for falling mu and softness, where y0 holds the multipliers y of the subproblem before. With the bounds'
multipliers z and the slacks eliminated, and Sigma = z / gap, a step solves

    [ H + Sigma_x + shift   J'                      ] [dx]     [ gradient_x                      ]
    [ J                     -1 / Sigma_s - softness ] [dy] = - [ mismatch + gradient_s / Sigma_s ]

where H is the Hessian of the Lagrangian, the gradient is its own plus the barrier's, and the mismatch is
r - softness * (y - y0).

The barrier, the steps in z and the Hessian's shift follow Waechter and Biegler (2006). Their constraints are
hard. Soft ones, as in an augmented Lagrangian, keep y finite far from the feasible set, so that no filter and
no restoration phase is needed. They also find better basins. A convex model has only one, and gets there far
sooner with firm constraints.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log1p, pow, sqrt

from hbbo_core.evaluate.run cimport RUNNING, beats, has_turn
from hbbo_core.linalg.dense cimport clear, clip, copy, dot, largest
from hbbo_core.local.kkt cimport Span
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.local.solver cimport ABANDONED, OUTGROWN, SETTLED, STUCK

cdef enum:
    TIGHTENED, TIGHTEST, INFEASIBLE

cdef enum:
    ITERATIONS = 400        # the most in one solve,
    ITERATIONS_A_VARIABLE = 2
    BRIEF_ITERATIONS = 40   # and in a brief one
    HALVINGS = 30           # the most in one line search
    DRIFTS = 3              # steps in a row, along a level ray, whose tiny gains do not shrink
    BENDS = 2               # second-order corrections to each trial

# The start.
cdef double FIRST_MU = 0.1          # times the goal's reach
cdef double PUSH = 0.03             # away from the bounds, times the square root of that reach
cdef double REMOTE = 1e12           # a bound this far away is left out
cdef double LEAST_UNIT = 1e-250     # an output with less slope is taken as level
cdef double SHRINKAGE = 1e5         # it starts afresh once all variables are this much below their scales

# From one subproblem to the next.
cdef double MU_FACTOR = 0.2, MU_POWER = 1.5     # mu falls by whichever does more
cdef double LAST_MU = 1e-13         # relative to the cost's slope,
cdef double LEAST_SLOPE = 1e-8      # which counts as at least this
cdef double SOFT = 0.1, FIRM = 1e-4     # the softness, relative to mu
cdef double HARDENING = 0.1         # the factor on softness while the residuals lag behind mu
cdef double REGULARISATION = 1e-11  # the least softness, and what is always added to H
cdef double ACCURACY = 1e-10        # errors and steps below this are not worth an iteration

# Giving up.
cdef double STAGNANT = 0.8          # a residual that keeps this share from one subproblem to the next,
cdef double HOPELESS = 1e6          # while its multiplier grows by this much, means infeasibility;
cdef double RUINOUS = 1e3           # for firm constraints, once the residuals cost this much a variable
cdef double TRUSTED_MU = 1e-6       # below this, the cost can fall by little more than the duality gap,
cdef double GAP_MARGIN = 10         # so a cutoff this many gaps away is out of reach

# The shift: the first ever, what the last is divided by for a first try, its limits, and its growth.
cdef double FIRST_SHIFT = 1e-4, SHIFT_DIVISOR = 3, LEAST_SHIFT = 1e-9, MOST_SHIFT = 1e20, SHIFT_GROWTH = 8

# A step.
cdef double SUFFICIENT = 1e-4       # Armijo's share of the predicted gain,
cdef double NOISE_MARGIN = 10       # less this many rounding errors
cdef double MOST_KEPT = 0.01        # a step keeps the share mu of each gap and z, up to this,
cdef double LEAST_KEPT = 1e-4       # and of a gap, at least this
cdef double WHOLE_STEP = 0.999      # a corrected step must have room for this much of itself
cdef double LEAST_Z = 1e-10, MOST_Z = 1e10          # times mu / gap
cdef double LEAST_SIGMA = 1e-30, LEAST_APPROACH = 1e-300    # keep divisors from 0


@cython.final
cdef class InteriorPoint(LocalSolver):
    def __init__(self, Nlp nlp, Kkt kkt not None, LocalSolver fallback not None):
        super().__init__(nlp)
        cdef int n = self.n, m = self.m, size = kkt.matrix.size
        self.name, self.parameter = "interior point", "mu"
        self.kkt, self.fallback, self.trial, self.start = kkt, fallback, Point(n, m), Point(n, m)
        self.bounds = <Bound*>self.memory.take(2 * (n + m), sizeof(Bound))
        self.units, self.weights = self.memory.doubles(m + 1), self.memory.doubles(m + 1)
        self.slacks, self.slopes = self.memory.doubles(m), self.memory.doubles(n + m)
        self.sigma, self.gradient = self.memory.doubles(n + m), self.memory.doubles(n + m)
        self.right_side, self.solution = self.memory.doubles(size), self.memory.doubles(size + 1)
        self.step, self.anchors = self.memory.doubles(n + m), self.memory.doubles(m)
        self.move, self.correction = self.memory.doubles(n + m), self.memory.doubles(size)

    cdef int solve(self, Point point, Box box, Goal goal) except -1 nogil:
        """Units that were chosen far from the solution can stall a solve, so it gets a second attempt."""
        cdef int outcome = STUCK, attempt
        self.box = box
        for attempt in range(1 if goal.brief else 2):
            if outcome != STUCK or goal.least_violation or point.grade.violation == INFINITY:
                break
            self.is_firm = self.nlp.is_convex or attempt > 0
            self.start.assign(point)
            outcome = OUTGROWN
            while outcome == OUTGROWN:
                outcome = self.iterate(point, goal) if self.open(point, goal.reach) else STUCK
            if outcome == STUCK and beats(self.start.grade, point.grade):
                point.assign(self.start)
        if outcome == STUCK and not goal.brief:
            goal.warm = False  # what it remembers may be from long ago
            self.fallback.descend(point, box, goal)
        return outcome

    cdef int open(self, Point point, double reach) except -1 nogil:
        """Move a little way inside the box, and scale every output to a largest slope of 1 there."""
        cdef double push = PUSH * sqrt(reach), lower, upper, slope
        cdef Span span
        cdef int j, k
        self.mu, self.shift, self.bound_count = FIRST_MU * reach, 0, 0
        self.choose_scales(point.x)
        for j in range(self.n):
            if self.box.lower[j] == self.box.upper[j]:
                self.scale[j] = 0
                continue
            lower = (self.box.lower[j] - point.x[j]) / self.scale[j]
            upper = (self.box.upper[j] - point.x[j]) / self.scale[j]
            point.x[j] += self.scale[j] * self.enclose(j, 0, lower, upper, push)
        self.nlp.evaluate(point)
        self.run.spend(self.kkt.move_to(point.x, self.scale))
        for k in range(self.m + 1):
            span = self.kkt.spans[k]
            slope = largest(self.kkt.slopes + span.first, span.last - span.first)
            self.units[k], self.weights[k] = 1 / slope if slope > LEAST_UNIT else 1, k == 0
            if k > 0 and _is_fixed(self.kkt.variables, span, self.scale):
                self.units[k] = 0
        self.units[0] *= self.run.sign
        for k in range(self.m):
            self.slacks[k] = 0 if self.units[k + 1] == 0 else self.nlp.floor[k] * self.units[k + 1]
            if not self.is_equality(k):
                self.slacks[k] = self.enclose(
                    self.n + k, point.values[k + 1] * self.units[k + 1],
                    self.slacks[k], self.nlp.ceiling[k] * self.units[k + 1], push,
                )
        self.softness = self.softness_for(self.mu)
        self.residual_left = INFINITY
        clear(self.anchors, self.m)
        clear(self.move, self.n)
        return point.grade.violation < INFINITY

    cdef double enclose(
        self, int owner, double value, double lower, double upper, double push
    ) noexcept nogil:
        """Add the bounds of a range, and return the value moved away from them."""
        cdef double side, gap
        push *= min(upper - lower, 1)
        value = clip(value, lower + push, upper - push)
        for side in (1.0, -1.0):
            gap = max(value - lower if side > 0 else upper - value, push)
            if gap < REMOTE:
                self.bounds[self.bound_count] = Bound(owner, side, gap, self.mu / gap)
                self.bound_count += 1
        return value

    cdef int iterate(self, Point point, Goal goal) except -1 nogil:
        cdef double last_mu, length, spare, last_gain = INFINITY
        cdef bint stands_still = False
        cdef int drifts = 0, change, _
        for _ in range(BRIEF_ITERATIONS if goal.brief else ITERATIONS + ITERATIONS_A_VARIABLE * self.n):
            if self.run.log is not None:
                self.log_iteration(point, largest(self.move, self.n), self.mu)
            self.differentiate(point)
            if not has_turn(self.run):
                return ABANDONED
            last_mu = LAST_MU * clip(self.cost_slope(), LEAST_SLOPE, 1)
            while stands_still or self.error(point) <= max(self.mu, ACCURACY):
                spare = GAP_MARGIN * (self.bound_count + 1) * self.mu / fabs(self.units[0])
                if self.mu < TRUSTED_MU and point.grade.cost - spare > goal.cutoff and not stands_still:
                    point.promise.violation = 0
                    return ABANDONED
                change = self.tighten(point, last_mu)
                if change == INFEASIBLE:
                    return ABANDONED
                if change == TIGHTEST:
                    break
                stands_still = False
            if stands_still:
                return self.finish(point)
            if not self.find_step(point):
                return STUCK
            self.weigh_step(point)
            length = self.search_line(point)
            drifts = drifts + 1 if STAGNANT * last_gain < self.gain < ACCURACY > self.mu else 0
            stands_still = largest(self.step, self.n) <= ACCURACY or self.gain <= self.noise
            stands_still, last_gain = stands_still or drifts >= DRIFTS, self.gain
            if length == 0 and not stands_still:
                return STUCK
            if length > 0:
                self.advance(length)
                point.assign(self.trial)
                if largest(self.scale, self.n) > SHRINKAGE * max(largest(point.x, self.n), 1):
                    return OUTGROWN
        return STUCK

    cdef int differentiate(self, Point point) except -1 nogil:
        cdef int i, k
        self.run.tally.gradient_evaluations += 1
        self.run.spend(self.kkt.move_to(point.x, self.scale) + 60.0 * (self.n + self.m + self.bound_count))
        clear(self.slopes, self.n)
        for k in range(self.m + 1):
            for i in range(self.kkt.spans[k].first, self.kkt.spans[k].last):
                self.slopes[self.kkt.variables[i]] += self.weights[k] * self.units[k] * self.kkt.slopes[i]
        for k in range(self.m):
            self.slopes[self.n + k] = 0 if self.is_equality(k) else -self.weights[k + 1]
        return 0

    cdef double cost_slope(self) noexcept nogil:
        return fabs(self.units[0]) * largest(self.kkt.slopes, self.kkt.spans[0].last)

    cdef inline bint is_equality(self, int k) noexcept nogil:
        return self.nlp.floor[k] == self.nlp.ceiling[k] or self.units[k + 1] == 0

    cdef inline double residual(self, Point point, int k) noexcept nogil:
        return point.values[k + 1] * self.units[k + 1] - self.slacks[k] if self.units[k + 1] else 0

    cdef inline double mismatch(self, Point point, int k) noexcept nogil:
        """A soft constraint gives way in proportion to its multiplier's change."""
        return self.residual(point, k) - self.softness * (self.weights[k + 1] - self.anchors[k])

    cdef int tighten(self, Point point, double last_mu) noexcept nogil:
        """Move on to the next subproblem, if there is one. The barrier waits for the constraints.

        If they are firm, each residual counts at its price: those of a long chain are tiny, and yet add up.
        """
        cdef double dearest = largest(self.weights, self.m + 1) if self.is_firm else 1
        cdef double least_softness = REGULARISATION / dearest
        cdef double worst = 0, priced = 0, total = 0, residual, before
        cdef int k
        for k in range(self.m):
            residual = fabs(self.residual(point, k))
            worst, residual = max(worst, residual), residual * clip(fabs(self.weights[k + 1]), 1, dearest)
            priced, total = max(priced, residual), total + residual
        copy(self.anchors, self.weights + 1, self.m)
        before, self.residual_left = self.residual_left, worst
        if priced > self.mu and worst > ACCURACY / dearest:
            if worst > STAGNANT * before and (
                total > RUINOUS * self.n if self.is_firm else worst > HOPELESS * self.softness
            ):
                return INFEASIBLE
            if self.softness > least_softness:
                self.softness = max(HARDENING * self.softness, least_softness)
                return TIGHTENED
        if self.mu <= last_mu:
            return TIGHTEST
        self.mu = max(min(MU_FACTOR * self.mu, pow(self.mu, MU_POWER)), 0.5 * last_mu)
        self.softness = min(max(self.softness_for(self.mu), least_softness), self.softness)
        return TIGHTENED

    cdef inline double softness_for(self, double mu) noexcept nogil:
        return (FIRM if self.is_firm else SOFT) * mu

    cdef double error(self, Point point) noexcept nogil:
        """How far the point is from the central path. Large multipliers make the dual part count for less."""
        cdef double worst = 0
        cdef Bound bound
        cdef int k
        copy(self.gradient, self.slopes, self.n + self.m)
        for bound in self.bounds[:self.bound_count]:
            self.gradient[bound.owner] -= bound.side * bound.z
            worst = max(worst, fabs(bound.gap * bound.z - self.mu))
        for k in range(self.m):
            worst = max(worst, fabs(self.mismatch(point, k)))
        return max(worst, largest(self.gradient, self.n + self.m) / largest(self.weights, self.m + 1))

    cdef int find_step(self, Point point) except -1 nogil:
        """Solve the system at the head of this file, and recover the slacks' step."""
        cdef double* diagonal = self.kkt.matrix.entries
        cdef int n = self.n, j, k
        cdef Bound bound
        self.run.spend(self.kkt.assemble(self.units, self.weights, self.solution))
        copy(self.gradient, self.slopes, n + self.m)
        clear(self.sigma, n + self.m)
        for bound in self.bounds[:self.bound_count]:
            self.gradient[bound.owner] -= bound.side * self.mu / bound.gap
            self.sigma[bound.owner] += bound.z / bound.gap
        for j in range(n):
            diagonal[j] += self.sigma[j] + (REGULARISATION if self.scale[j] else 1)
            self.right_side[j] = -self.gradient[j]
        for k in range(self.m):
            j = n + k
            self.sigma[j] = INFINITY if self.is_equality(k) else max(self.sigma[j], LEAST_SIGMA)
            diagonal[j] = -1 / self.sigma[j] - self.softness
            self.right_side[j] = -self.mismatch(point, k) - self.gradient[j] / self.sigma[j]
        if not self.factorise():
            return False
        self.kkt.matrix.solve(self.right_side, self.solution)
        copy(self.step, self.solution, n)
        for j in range(n, n + self.m):
            self.step[j] = (self.solution[j] - self.gradient[j]) / self.sigma[j]
        return largest(self.step, n + self.m) < INFINITY

    cdef int factorise(self) except -1 nogil:
        """Shift the Hessian until it is convex along the constraints: which the signs of the pivots show."""
        cdef double* diagonal = self.kkt.matrix.entries
        cdef double added = 0
        cdef double wanted = max(self.shift / SHIFT_DIVISOR, LEAST_SHIFT) if self.shift else FIRST_SHIFT
        cdef int j
        while self.kkt.matrix.factorise() != self.kkt.negative_count:
            self.run.spend(self.kkt.matrix.work)
            if wanted > MOST_SHIFT or self.run.state != RUNNING:
                return False
            for j in range(self.n):
                diagonal[j] += wanted - added
            added = self.shift = wanted
            wanted *= SHIFT_GROWTH
        self.run.spend(self.kkt.matrix.work)
        return True

    cdef void weigh_step(self, Point point) noexcept nogil:
        cdef double size = fabs(point.values[0]), mismatch
        cdef int i, j, k
        for i in range(self.kkt.spans[0].last):
            j = self.kkt.variables[i]
            size += fabs(self.kkt.slopes[i] * point.x[j] / self.scale[j]) if self.scale[j] else 0
        self.noise = DBL_EPSILON * size * fabs(self.units[0])
        self.gain = -dot(self.gradient, self.step, self.n + self.m)
        for k in range(self.m):
            mismatch = self.mismatch(point, k)
            self.gain += mismatch * (mismatch / self.softness - self.solution[self.n + k])
            self.noise += DBL_EPSILON * fabs(self.weights[k + 1])

    cdef double search_line(self, Point point) except -1 nogil:
        """Return the length of a step that lowers the merit, or 0."""
        cdef double length = self.room_for(self.step), enough
        cdef int j, _, _bend
        for _ in range(HALVINGS):
            enough = NOISE_MARGIN * self.noise - SUFFICIENT * length * self.gain
            for j in range(self.n + self.m):
                self.move[j] = length * self.step[j]
            if self.merit_change(point) <= enough:
                return length
            for _bend in range(BENDS):
                if not self.bend(point, length):
                    break
                if self.merit_change(point) <= enough:
                    return length
            length /= 2
        return 0

    cdef double room_for(self, const double* move) noexcept nogil:
        cdef double length = 1, most = 1 - clip(self.mu, LEAST_KEPT, MOST_KEPT)
        cdef Bound bound
        for bound in self.bounds[:self.bound_count]:
            length = min(length, most / max(-bound.side * move[bound.owner] / bound.gap, LEAST_APPROACH))
        return length

    cdef double merit_change(self, Point point) except? -1 nogil:
        """Evaluate the trial. The merit is the augmented Lagrangian with the barrier."""
        cdef double change, before, after
        cdef Bound bound
        cdef int j, k
        for j in range(self.n):
            self.trial.x[j] = point.x[j] + self.move[j] * self.scale[j]
            self.trial.x[j] = clip(self.trial.x[j], self.box.lower[j], self.box.upper[j])
        self.nlp.evaluate(self.trial)
        self.run.spend(10.0 * (self.n + self.m + self.bound_count))
        change = (self.trial.values[0] - point.values[0]) * self.units[0]
        for bound in self.bounds[:self.bound_count]:
            change -= self.mu * log1p(bound.side * self.move[bound.owner] / bound.gap)
        for k in range(self.m):
            before, after = self.residual(point, k), self.residual(self.trial, k) - self.move[self.n + k]
            change += (after - before) * (self.anchors[k] + (after + before) / (2 * self.softness))
        return change if self.trial.grade.violation < INFINITY else INFINITY

    cdef int bend(self, Point point, double length) except -1 nogil:
        """A second-order correction: undo what the constraints' curvature has added to the residuals."""
        cdef double predicted
        cdef int n = self.n, j, k
        if self.m == 0 or self.trial.grade.violation == INFINITY:
            return False
        clear(self.right_side, n)
        for k in range(self.m):
            predicted = length * (self.softness * self.solution[n + k] - self.mismatch(point, k))
            self.right_side[n + k] = (
                self.residual(point, k) + predicted - self.residual(self.trial, k) + self.move[n + k]
            )
        self.kkt.matrix.solve(self.right_side, self.correction)
        self.run.spend(12.0 * self.kkt.matrix.entry_count)
        for j in range(n + self.m):
            self.move[j] += self.correction[j] / (self.sigma[j] if j >= n else 1)
        return largest(self.move, n + self.m) < INFINITY and self.room_for(self.move) >= WHOLE_STEP

    cdef void advance(self, double length) noexcept nogil:
        """The multipliers z have a step length of their own, which keeps them positive."""
        cdef double z_length = 1, most = 1 - min(self.mu, MOST_KEPT), change
        cdef Bound* bound
        cdef int i, k
        for i in range(self.bound_count):
            change = self.z_change(self.bounds[i])
            if change < 0:
                z_length = min(z_length, -most * self.bounds[i].z / change)
        for i in range(self.bound_count):
            bound = &self.bounds[i]
            bound.z += z_length * self.z_change(bound[0])
            bound.gap += bound.side * self.move[bound.owner]
            bound.z = clip(bound.z, LEAST_Z * self.mu / bound.gap, MOST_Z * self.mu / bound.gap)
        for k in range(self.m):
            self.slacks[k] += self.move[self.n + k]
            self.weights[k + 1] += length * self.solution[self.n + k]

    cdef inline double z_change(self, Bound bound) noexcept nogil:
        return (self.mu - bound.z * bound.side * self.step[bound.owner]) / bound.gap - bound.z

    cdef int finish(self, Point point) except -1 nogil:
        """Put the variables onto the bounds that they press on, unless that spoils the point."""
        cdef Bound bound
        cdef int j, k
        self.trial.assign(point)
        clear(self.sigma, self.n + self.m)
        for bound in self.bounds[:self.bound_count]:
            j = bound.owner
            self.sigma[j] += bound.z > bound.gap
            if j < self.n and bound.z > bound.gap:
                self.trial.x[j] = self.box.lower[j] if bound.side > 0 else self.box.upper[j]
        self.nlp.evaluate(self.trial)
        if not beats(point.grade, self.trial.grade):
            point.assign(self.trial)
        for k in range(self.m):
            point.multipliers[k] = 0
            if self.is_equality(k) or self.sigma[self.n + k]:
                point.multipliers[k] = -self.weights[k + 1] * self.units[k + 1] / fabs(self.units[0])
        point.is_priced = point.grade.violation == 0
        return SETTLED if point.is_priced else STUCK


cdef bint _is_fixed(const int* variables, Span span, const double* scale) noexcept nogil:
    cdef int j
    for j in variables[span.first:span.last]:
        if scale[j] != 0:
            return False
    return True
