"""The local solver for sparse formulas: a primal-dual barrier method with Newton steps.

The barrier and the Hessian's shift follow Waechter and Biegler (2006). The constraints are soft, as in an
augmented Lagrangian, and harden step by step. That keeps the multipliers finite far from the feasible set,
so no restoration phase is needed.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log1p, pow, sqrt

from hbbo_core.evaluate.run cimport RUNNING, beats
from hbbo_core.linalg.dense cimport clear, clip, copy, dot, largest
from hbbo_core.local.kkt cimport Span
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.local.solver cimport ABANDONED, SETTLED, STUCK

cdef enum:
    ITERATIONS = 400
    BRIEF_ITERATIONS = 40
    HALVINGS = 30
    BENDS = 2

cdef enum:
    TIGHTENED, TIGHTEST, INFEASIBLE

cdef double LAST_BARRIER = 1e-13    # relative to the cost's slope
cdef double SOFTNESS = 0.1          # relative to the barrier
cdef double REGULARISATION = 1e-11
cdef double ACCURACY = 1e-10
cdef double HOPELESS = 1e6          # a multiplier that grows this much in vain means infeasibility
cdef double REMOTE = 1e12           # a wall this far away is left out


@cython.final
cdef class InteriorPoint(LocalSolver):
    def __init__(self, Nlp nlp, Kkt kkt not None, LocalSolver fallback not None):
        super().__init__(nlp)
        cdef int n = self.n, m = self.m
        self.kkt, self.fallback, self.trial, self.start = kkt, fallback, Point(n, m), Point(n, m)
        self.walls = <Wall*>self.memory.take(2 * (n + m), sizeof(Wall))
        self.units, self.weights = self.memory.doubles(m + 1), self.memory.doubles(m + 1)
        self.slacks, self.slopes = self.memory.doubles(m), self.memory.doubles(n + m)
        self.stiffness, self.pulls = self.memory.doubles(n + m), self.memory.doubles(n + m)
        self.right_side, self.solution = self.memory.doubles(n + m), self.memory.doubles(n + m + 1)
        self.step, self.anchors = self.memory.doubles(n + m), self.memory.doubles(m)
        self.move, self.correction = self.memory.doubles(n + m), self.memory.doubles(n + m)

    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil:
        cdef int outcome = STUCK
        if not goal.least_violation and point.grade.violation < INFINITY:
            self.box = box
            self.start.assign(point)
            if self.open(point, goal.reach):
                outcome = self.iterate(point, goal)
            if outcome == STUCK and beats(self.start.grade, point.grade):
                point.assign(self.start)
        if outcome == STUCK and not goal.brief:
            goal.warm = False  # what it remembers may be from long ago
            self.fallback.descend(point, box, goal)
        return outcome

    cdef int open(self, Point point, double reach) except -1 nogil:
        """Move a little way inside the box, and scale every output to a largest slope of 1 there."""
        cdef double push = 0.03 * sqrt(reach), lower, upper, slope
        cdef Span span
        cdef int j, k
        self.barrier, self.shift, self.wall_count = 0.1 * reach, 0, 0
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
            self.units[k], self.weights[k] = 1 / slope if slope > 1e-250 else 1, k == 0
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
        self.softness = SOFTNESS * self.barrier
        self.residual_left = INFINITY
        clear(self.anchors, self.m)
        return point.grade.violation < INFINITY

    cdef double enclose(
        self, int owner, double value, double lower, double upper, double push
    ) noexcept nogil:
        """Put up the walls of a range, and return the value moved away from them."""
        cdef double side, gap
        push *= min(upper - lower, 1)
        value = clip(value, lower + push, upper - push)
        for side in (1.0, -1.0):
            gap = max(value - lower if side > 0 else upper - value, push)
            if gap < REMOTE:
                self.walls[self.wall_count] = Wall(owner, side, gap, self.barrier / gap)
                self.wall_count += 1
        return value

    cdef int iterate(self, Point point, Goal goal) except -1 nogil:
        cdef double last_barrier, length, spare
        cdef bint stands_still = False
        cdef int change, _
        for _ in range(BRIEF_ITERATIONS if goal.brief else ITERATIONS + 2 * self.n):
            self.differentiate(point)
            if self.run.state != RUNNING:
                return ABANDONED
            last_barrier = LAST_BARRIER * clip(self.cost_slope(), 1e-8, 1)
            while stands_still or self.error(point) <= max(self.barrier, ACCURACY):
                spare = 10 * (self.wall_count + 1) * self.barrier / fabs(self.units[0])
                if self.barrier < 1e-6 and point.grade.cost - spare > goal.cutoff and not stands_still:
                    point.promise.violation = 0
                    return ABANDONED
                change = self.tighten(point, last_barrier)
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
            stands_still = largest(self.step, self.n) <= ACCURACY or self.gain <= self.noise
            if length == 0 and not stands_still:
                return STUCK
            if length > 0:
                self.advance(length)
                point.assign(self.trial)
        return STUCK

    cdef int differentiate(self, Point point) except -1 nogil:
        cdef int i, k
        self.run.tally.gradient_evaluations += 1
        self.run.spend(self.kkt.move_to(point.x, self.scale) + 60.0 * (self.n + self.m + self.wall_count))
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

    cdef int tighten(self, Point point, double last_barrier) noexcept nogil:
        """Move on to the next subproblem, if there is one. The barrier waits for the constraints."""
        cdef double worst = 0, before
        cdef int k
        for k in range(self.m):
            worst = max(worst, fabs(self.residual(point, k)))
        copy(self.anchors, self.weights + 1, self.m)
        before, self.residual_left = self.residual_left, worst
        if worst > max(self.barrier, ACCURACY):
            if worst > 0.8 * before and worst > HOPELESS * self.softness:
                return INFEASIBLE
            if self.softness > REGULARISATION:
                self.softness = max(0.1 * self.softness, REGULARISATION)
                return TIGHTENED
        if self.barrier <= last_barrier:
            return TIGHTEST
        self.barrier = max(min(0.2 * self.barrier, pow(self.barrier, 1.5)), 0.5 * last_barrier)
        self.softness = clip(SOFTNESS * self.barrier, REGULARISATION, self.softness)
        return TIGHTENED

    cdef double error(self, Point point) noexcept nogil:
        """How far the point is from the central path. Large multipliers make the dual part count for less."""
        cdef double worst = 0
        cdef Wall wall
        cdef int k
        copy(self.pulls, self.slopes, self.n + self.m)
        for wall in self.walls[:self.wall_count]:
            self.pulls[wall.owner] -= wall.side * wall.force
            worst = max(worst, fabs(wall.gap * wall.force - self.barrier))
        for k in range(self.m):
            worst = max(worst, fabs(self.mismatch(point, k)))
        return max(worst, largest(self.pulls, self.n + self.m) / largest(self.weights, self.m + 1))

    cdef int find_step(self, Point point) except -1 nogil:
        """The walls' forces and the slacks are eliminated, which leaves the KKT matrix plus a diagonal."""
        cdef double* diagonal = self.kkt.matrix.entries
        cdef int n = self.n, j, k
        cdef Wall wall
        self.run.spend(self.kkt.assemble(self.units, self.weights, self.solution))
        copy(self.pulls, self.slopes, n + self.m)
        clear(self.stiffness, n + self.m)
        for wall in self.walls[:self.wall_count]:
            self.pulls[wall.owner] -= wall.side * self.barrier / wall.gap
            self.stiffness[wall.owner] += wall.force / wall.gap
        for j in range(n):
            diagonal[j] += self.stiffness[j] + (REGULARISATION if self.scale[j] else 1)
            self.right_side[j] = -self.pulls[j]
        for k in range(self.m):
            j = n + k
            self.stiffness[j] = INFINITY if self.is_equality(k) else max(self.stiffness[j], 1e-30)
            diagonal[j] = -1 / self.stiffness[j] - self.softness
            self.right_side[j] = -self.mismatch(point, k) - self.pulls[j] / self.stiffness[j]
        if not self.factorise():
            return False
        self.kkt.matrix.solve(self.right_side, self.solution)
        copy(self.step, self.solution, n)
        for j in range(n, n + self.m):
            self.step[j] = (self.solution[j] - self.pulls[j]) / self.stiffness[j]
        return largest(self.step, n + self.m) < INFINITY

    cdef int factorise(self) except -1 nogil:
        """Shift the Hessian until it is convex along the constraints: then just m pivots are negative."""
        cdef double* diagonal = self.kkt.matrix.entries
        cdef double added = 0, wanted = max(self.shift / 3, 1e-9) if self.shift else 1e-4
        cdef int j
        while self.kkt.matrix.factorise() != self.m:
            self.run.spend(self.kkt.matrix.work)
            if wanted > 1e20 or self.run.state != RUNNING:
                return False
            for j in range(self.n):
                diagonal[j] += wanted - added
            added = self.shift = wanted
            wanted *= 8
        self.run.spend(self.kkt.matrix.work)
        return True

    cdef void weigh_step(self, Point point) noexcept nogil:
        cdef double size = fabs(point.values[0]), mismatch
        cdef int i, j, k
        for i in range(self.kkt.spans[0].last):
            j = self.kkt.variables[i]
            size += fabs(self.kkt.slopes[i] * point.x[j] / self.scale[j]) if self.scale[j] else 0
        self.noise = DBL_EPSILON * size * fabs(self.units[0])
        self.gain = -dot(self.pulls, self.step, self.n + self.m)
        for k in range(self.m):
            mismatch = self.mismatch(point, k)
            self.gain += mismatch * (mismatch / self.softness - self.solution[self.n + k])
            self.noise += DBL_EPSILON * fabs(self.weights[k + 1])

    cdef double search_line(self, Point point) except -1 nogil:
        """Return the length of a step that lowers the merit, or 0."""
        cdef double length = self.room_for(self.step), enough
        cdef int j, _, _bend
        for _ in range(HALVINGS):
            enough = 10 * self.noise - 1e-4 * length * self.gain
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
        cdef double length = 1, most = 1 - clip(self.barrier, 1e-4, 0.01)
        cdef Wall wall
        for wall in self.walls[:self.wall_count]:
            length = min(length, most / max(-wall.side * move[wall.owner] / wall.gap, 1e-300))
        return length

    cdef double merit_change(self, Point point) except? -1 nogil:
        """Evaluate the trial. The merit is the augmented Lagrangian with the barrier."""
        cdef double change, before, after
        cdef Wall wall
        cdef int j, k
        for j in range(self.n):
            self.trial.x[j] = point.x[j] + self.move[j] * self.scale[j]
            self.trial.x[j] = clip(self.trial.x[j], self.box.lower[j], self.box.upper[j])
        self.nlp.evaluate(self.trial)
        self.run.spend(10.0 * (self.n + self.m + self.wall_count))
        change = (self.trial.values[0] - point.values[0]) * self.units[0]
        for wall in self.walls[:self.wall_count]:
            change -= self.barrier * log1p(wall.side * self.move[wall.owner] / wall.gap)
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
            self.move[j] += self.correction[j] / (self.stiffness[j] if j >= n else 1)
        return largest(self.move, n + self.m) < INFINITY and self.room_for(self.move) >= 0.999

    cdef void advance(self, double length) noexcept nogil:
        """The forces have a step length of their own, which keeps them positive."""
        cdef double force_length = 1, most = 1 - min(self.barrier, 0.01), change
        cdef Wall* wall
        cdef int i, k
        for i in range(self.wall_count):
            change = self.force_change(self.walls[i])
            if change < 0:
                force_length = min(force_length, -most * self.walls[i].force / change)
        for i in range(self.wall_count):
            wall = &self.walls[i]
            wall.force += force_length * self.force_change(wall[0])
            wall.gap += wall.side * self.move[wall.owner]
            wall.force = clip(wall.force, 1e-10 * self.barrier / wall.gap, 1e10 * self.barrier / wall.gap)
        for k in range(self.m):
            self.slacks[k] += self.move[self.n + k]
            self.weights[k + 1] += length * self.solution[self.n + k]

    cdef inline double force_change(self, Wall wall) noexcept nogil:
        return (self.barrier - wall.force * wall.side * self.step[wall.owner]) / wall.gap - wall.force

    cdef int finish(self, Point point) except -1 nogil:
        """Put the variables onto the bounds that they press on, unless that spoils the point."""
        cdef Wall wall
        cdef int j, k
        self.trial.assign(point)
        clear(self.stiffness, self.n + self.m)
        for wall in self.walls[:self.wall_count]:
            j = wall.owner
            self.stiffness[j] += wall.force > wall.gap
            if j < self.n and wall.force > wall.gap:
                self.trial.x[j] = self.box.lower[j] if wall.side > 0 else self.box.upper[j]
        self.nlp.evaluate(self.trial)
        if not beats(point.grade, self.trial.grade):
            point.assign(self.trial)
        for k in range(self.m):
            point.multipliers[k] = 0
            if self.is_equality(k) or self.stiffness[self.n + k]:
                point.multipliers[k] = -self.weights[k + 1] * self.units[k + 1] / fabs(self.units[0])
        return SETTLED if point.grade.violation == 0 else STUCK


cdef bint _is_fixed(const int* variables, Span span, const double* scale) noexcept nogil:
    cdef int j
    for j in variables[span.first:span.last]:
        if scale[j] != 0:
            return False
    return True
