"""Sequential quadratic programming: damped BFGS (Powell 1978) on l1 subproblems (Fletcher 1981).

With B for the Hessian of the Lagrangian, each iteration finds the step d that minimises

    g'd + d'Bd/2 + penalty * sum(excess of c + Jd over its ends)

within the box and a radius. That has a solution even if the linearised constraints have none. It then
backtracks along d until the merit f + sum(weight * excess of c) falls by Armijo's rule. subproblem.pyx holds
the QP, the weights and B; this file decides which steps to take, and when to stop.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from hbbo_core.evaluate.run cimport RUNNING, Grade, has_turn
from hbbo_core.linalg.dense cimport clear, clip, copy, dot, largest
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.local.solver cimport ABANDONED, OUTGROWN, SETTLED, STUCK, shortening
from hbbo_core.support.vector cimport padded

cdef enum:
    RESTARTS = 10           # the most series of iterations in one solve
    ITERATIONS = 100        # the most in one series,
    ITERATIONS_A_VARIABLE = 10
    BRIEF_ITERATIONS = 15   # and in a brief one
    BRIEF_ITERATIONS_A_VARIABLE = 2
    BACKTRACKS = 20         # the most in one line search
    LANDINGS = 8            # attempts to get from within rounding of the constraints to inside them
    PATIENCE = 8            # iterations with inconsistent linearisations and no progress towards feasibility
    SETBACKS = 20           # that a solve by differences bears; an undefined step counts for each variable
    SETBACKS_A_VARIABLE = 3

cdef double SUFFICIENT = 1e-4       # Armijo's share of the predicted gain
cdef double RADIUS_GROWTH = 10      # the next step may be this many times as long as an accepted full one
cdef double SHORT_OF_BOUND = 0.99   # of a step to a bound where the model is undefined, as x*log(x) is at 0
cdef double STRIDE = 16             # the growth of steps across a stretch that rounding makes level
cdef double LONGEST_STRIDE = 1e30
cdef double LEAST_BEND = 1e-12      # relative to the step: a smaller second-order correction is only rounding
cdef double PENALTY_GROWTH = 10     # whenever the QP leaves a constraint unmet
cdef double LAST_PENALTY = 1e7
cdef double PROGRESS = 0.9          # the violation must fall to this share of its least to count as such
cdef double HOPELESS = 1e3          # a solve is abandoned when the cutoff is this many predicted gains away,
cdef double NEARLY_FEASIBLE = 1e-6  # and the constraints no further than this, in scaled variables
cdef double LANDING_RANGE = 1e-4    # a landing is tried only from this near them
cdef double MARGIN_GROWTH = 3       # and each aims this much further inside
cdef double OUTGROWTH = 1e4         # a variable this many times its scale needs a new one
cdef double IMBALANCE = 0.03        # the share of a black box's slope that its multipliers may leave

# A series is restarted if it has outgrown its scales, seeks the least violation, or leads the cutoff.
# In the last two cases, a restart is itself restarted only if it has gained.
cdef double CLEAR_LEAD = 10, CLEAR_GAIN = 1e3   # in rounding errors of the cost
cdef double CLEAR_RELIEF = 1e-6                 # as a share of the violation
cdef double RESTART_REACH = 1e-3                # from a stationary point


@cython.final
cdef class Sqp(LocalSolver):
    def __init__(self, Nlp nlp):
        super().__init__(nlp)
        self.name, self.parameter = "SQP", "penalty"
        self.model, self.trial = Subproblem(nlp), Point(self.n, self.m)
        self.qp, self.model.scale = self.model.qp, self.scale
        self.step, self.shifts = self.memory.doubles(padded(self.n)), self.memory.doubles(self.n + self.m)

    cdef int solve(self, Point point, Box box, Goal goal) except -1 nogil:
        """A restart rescales and forgets the curvature, either of which can make a solve stop short."""
        cdef double reach = 0 if goal.warm and self.curvature_is_sound else goal.reach, noise
        cdef int outcome = SETTLED, restart
        cdef Grade before
        cdef bint leads, finely = False
        self.box, self.goal, self.setbacks = box, goal, 0
        self.nlp.central = False
        self.curvature_is_sound = reach == 0
        clear(point.multipliers, self.m)
        for restart in range(RESTARTS):
            before = point.grade
            if reach > 0:
                self.choose_scales(point.x)
            if finely and not self.refine_scales(point.x, box):
                break
            if goal.fine and restart == 0 and reach > 0:
                self.refine_scales(point.x, box)
            if before.violation == INFINITY or not self.model.open(point, box, goal.least_violation, reach):
                break
            outcome = self.iterate(point)
            if self.nlp.derivatives is None and self.m:
                point.is_priced = self.is_balanced(point, outcome)
            self.curvature_is_sound = point.promise.violation == 0 and outcome != STUCK
            if outcome == ABANDONED or not has_turn(self.run) or self.is_struggling():
                break
            if outcome != OUTGROWN:
                noise = self.model.noise[0]
                leads = point.grade.cost < goal.cutoff - (outcome == SETTLED) * CLEAR_LEAD * noise
                if goal.brief or not (leads or goal.least_violation):
                    break
                if restart > 0 and not _gained(before, point.grade, CLEAR_GAIN * noise):
                    if finely or point.grade.violation > 0:
                        break
                    finely = True
                self.nlp.central = True
            reach = RESTART_REACH if outcome == SETTLED else goal.reach
        return STUCK if outcome == OUTGROWN else outcome

    cdef int iterate(self, Point point) except -1 nogil:
        cdef int most = ITERATIONS + ITERATIONS_A_VARIABLE * self.qp.n, iteration
        cdef double gain
        cdef bint negligible
        self.calm, self.stalls, self.landings, self.least_violation_seen = 0, 0, 0, INFINITY
        clear(self.step, self.qp.width)
        if self.goal.brief:
            most = BRIEF_ITERATIONS + BRIEF_ITERATIONS_A_VARIABLE * self.qp.n
        for iteration in range(most):
            if self.run.log is not None:
                self.log_iteration(point, largest(self.step, self.qp.n), self.model.penalty)
            gain = self.model.solve(point)
            if not has_turn(self.run) or not isfinite(gain):
                return ABANDONED
            negligible = gain <= self.model.merit_noise() or self.is_too_short(self.qp.step)
            if self.model.unmet:
                if self.is_stalled(point, negligible):
                    return SETTLED if point.grade.violation == 0 else ABANDONED
                self.model.penalty = min(PENALTY_GROWTH * self.model.penalty, LAST_PENALTY)
                if negligible:
                    continue
            elif self.is_close_enough(point, gain, negligible):
                point.promise.violation = 0
                return ABANDONED

            if not negligible and self.search_line(point, gain):
                self.accept(point)
                if self.is_struggling():
                    return STUCK
                if self.outgrew_scale(point):
                    return OUTGROWN
                self.model.move(point, self.step, iteration == 0)
                continue
            if point.grade.violation > 0:
                if not self.land(point):
                    return STUCK
                if point.grade.violation > 0:
                    continue
            elif negligible and iteration == 0 and self.stride(point):
                return OUTGROWN
            elif negligible and iteration > 0:
                self.sharpen(point)
            return SETTLED if negligible else STUCK
        return STUCK

    cdef bint is_balanced(self, Point point, int outcome) noexcept nogil:
        """Where no constraint pushes, the slope itself vanishes, and only a smooth function shows that."""
        if self.model.unmet or not has_turn(self.run):
            return False
        if self.nlp.seems_rough():  # then no slope at all is a tread of the rounding
            if not self.nlp.noise.is_fine() or largest(self.qp.gradient, self.qp.n) == 0:
                return False
        if not self.nlp.coarseness() and (outcome == SETTLED or largest(point.multipliers, self.m) == 0):
            return True
        return self.model.imbalance() <= IMBALANCE

    cdef bint is_struggling(self) noexcept nogil:
        """Full steps keep failing at kinks and edges, where other parts do more with the calls."""
        return self.nlp.needs_differences and self.setbacks > SETBACKS + SETBACKS_A_VARIABLE * self.qp.n

    cdef bint is_too_short(self, const double* step) noexcept nogil:
        return largest(step, self.qp.n) < self.nlp.resolution()

    cdef bint is_close_enough(self, Point point, double gain, bint negligible) noexcept nogil:
        """Whether the goal needs no more: a small gain counts only when it is seen twice."""
        if self.goal.least_violation or self.model.infeasibility(point) >= NEARLY_FEASIBLE:
            return False
        cdef double hope = HOPELESS * max(gain, self.model.merit_noise()) * self.model.unit
        cdef double slope = largest(self.qp.gradient, self.qp.n)
        cdef bint hopeless = point.grade.cost - hope > self.goal.cutoff
        cdef bint accurate = self.goal.accuracy > 0 and gain <= self.goal.accuracy * slope
        self.calm = self.calm + 1 if hopeless or accurate else 0
        return self.calm >= 2 - negligible

    cdef bint is_stalled(self, Point point, bint negligible) noexcept nogil:
        self.stalls += 1
        if point.grade.violation < PROGRESS * self.least_violation_seen:
            self.stalls, self.least_violation_seen = 0, point.grade.violation
        return self.stalls > PATIENCE or negligible and self.model.penalty >= LAST_PENALTY

    cdef int land(self, Point point) except -1 nogil:
        """Step towards the inside of the constraints, from too close for the merit to steer by."""
        if self.landings == LANDINGS or self.goal.least_violation:
            return False
        if self.model.infeasibility(point) > max(LANDING_RANGE, self.nlp.coarseness()):
            return False
        self.landings += 1
        self.model.margin *= MARGIN_GROWTH
        self.model.solve(point)
        self.try_full_step(point)
        if self.trial.grade.violation == INFINITY:
            return False
        self.accept(point)
        if point.grade.violation > 0:
            self.model.move(point, NULL, False)
        return True

    cdef int sharpen(self, Point point) except -1 nogil:
        """The merit cannot tell any more, but one last step still gains digits in x."""
        self.try_full_step(point)
        cdef double change = self.model.merit_change(point, self.trial)
        if self.trial.grade.violation == 0 and change <= self.model.merit_noise():
            self.accept(point)
        return 0

    cdef int stride(self, Point point) except -1 nogil:
        """A slope counts even where the value is level to the last digit. Return whether it leads down."""
        cdef double length = 1, noise = self.model.merit_noise(), change
        cdef int i
        while not self.is_too_short(self.qp.step) and length < LONGEST_STRIDE:
            for i in range(self.qp.n):
                self.step[i] = length * self.qp.step[i]
            if not self.try_step(point) or self.trial.grade.violation > 0:
                break
            change = self.model.merit_change(point, self.trial)
            if change < -noise:
                self.accept(point)
                return True
            if change > noise or self.has_met_bound(point):
                break
            length *= STRIDE
        return False

    cdef int try_step(self, Point point) except -1 nogil:
        """Evaluate point + step as the trial, unless rounding makes that the point itself."""
        cdef bint moved = False
        cdef double x, lower, upper
        cdef int i, j
        copy(self.trial.x, point.x, self.n)
        for i in range(self.qp.n):
            j = self.model.free[i]
            lower, upper, x = self.box.lower[j], self.box.upper[j], point.x[j] + self.step[i] * self.scale[j]
            if self.step[i] <= (lower - point.x[j]) / self.scale[j]:  # as the QP saw the bound, to land on it
                x = lower
            elif self.step[i] >= (upper - point.x[j]) / self.scale[j]:
                x = upper
            self.trial.x[j] = clip(x, lower, upper)
            self.step[i] = (self.trial.x[j] - point.x[j]) / self.scale[j]
            moved |= self.step[i] != 0
        if not moved:
            self.trial.assign(point)
            return False
        self.nlp.evaluate(self.trial)
        if self.nlp.guards is not None:
            self.nlp.pull_in(self.trial, self.box, self.scale, False)
            for i in range(self.qp.n):
                j = self.model.free[i]
                self.step[i] = (self.trial.x[j] - point.x[j]) / self.scale[j]
        return True

    cdef int try_full_step(self, Point point) except -1 nogil:
        copy(self.step, self.qp.step, self.qp.n)
        return self.try_step(point)

    cdef int search_line(self, Point point, double gain) except -1 nogil:
        """Backtrack until the trial lowers the merit enough, and return whether it does."""
        cdef double length = 1, noise = self.model.merit_noise(), change
        cdef bint is_on_edge
        cdef int i, _
        if not self.try_full_step(point):
            return False
        change = self.model.merit_change(point, self.trial)
        if change <= -SUFFICIENT * gain:
            self.model.radius = max(self.model.radius, RADIUS_GROWTH * largest(self.step, self.qp.n))
            self.setbacks = max(0, self.setbacks - 1)
            return True
        if change < INFINITY and self.correct_step(point):
            if self.model.merit_change(point, self.trial) <= -SUFFICIENT * gain:
                return True
        self.setbacks += 1 if change < INFINITY else self.qp.n
        for _ in range(BACKTRACKS):
            is_on_edge = length == 1 and change == INFINITY and self.has_met_bound(point)
            length *= SHORT_OF_BOUND if is_on_edge else shortening(length * gain, change)
            for i in range(self.qp.n):
                self.step[i] = length * self.qp.step[i]
            if length * gain <= noise or self.is_too_short(self.step) or self.run.state != RUNNING:
                break
            if not self.try_step(point):
                break
            change = self.model.merit_change(point, self.trial)
            if change <= -SUFFICIENT * length * gain:
                return True
        return False

    cdef bint has_met_bound(self, Point point) noexcept nogil:
        cdef int j
        for j in self.model.free[:self.qp.n]:
            if self.trial.x[j] != point.x[j] and self.trial.x[j] in (self.box.lower[j], self.box.upper[j]):
                return True
        return False

    cdef int correct_step(self, Point point) except -1 nogil:
        """Bend the step back onto curved constraints, which would else reject good steps (Maratos 1978)."""
        cdef double length = largest(self.step, self.qp.n), bend = 0, moved
        cdef int i, k
        for i in self.qp.active[:self.qp.active_count]:
            k, self.shifts[i] = i - self.qp.n, 0
            if k >= 0:
                moved = (self.trial.values[k + 1] - point.values[k + 1]) / self.model.norms[k]
                self.shifts[i] = self.qp.held_end(i) - moved
                bend = max(bend, fabs(self.shifts[i]))
        if not LEAST_BEND * length < bend < length:
            return False
        self.qp.shift_active(self.shifts, self.step)
        return isfinite(dot(self.step, self.step, self.qp.n)) and self.try_step(point)

    cdef void accept(self, Point point) noexcept nogil:
        copy(self.trial.multipliers, point.multipliers, self.m)
        point.assign(self.trial)

    cdef bint outgrew_scale(self, Point point) noexcept nogil:
        cdef int j
        for j in self.model.free[:self.qp.n]:
            if self.scale[j] < self.nlp.span[j] and fabs(point.x[j]) > OUTGROWTH * self.scale[j]:
                return True
        return False


cdef inline bint _gained(Grade before, Grade after, double noise) noexcept nogil:
    if before.violation == 0 and after.violation == 0:
        return after.cost < before.cost - noise
    return after.violation < (1 - CLEAR_RELIEF) * before.violation
