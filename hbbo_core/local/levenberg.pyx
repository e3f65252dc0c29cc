"""The local solver for sums of squares: Levenberg-Marquardt, with variable projection.

Each step minimises |r + J d|^2 + lambda |D d|^2 within the box and the linearised constraints, where D holds
the greatest length that each column has had (More 1978). Lambda follows the ratio of the gain to the
predicted one (Nielsen 1999). No number here depends on the units of the variables or of the data.

Variables that the model is linear in are not damped, and are fitted afresh after a step that disappoints.
That is variable projection (Golub and Pereyra 1973; Kaufman 1975), in the form that Hong, Zach and
Fitzgibbon (2017) gave it, which needs no second kind of step and takes bounds as they come.

The model knows no curvature of the constraints or of large residuals. So the fallback finishes a solve that
has constraints, or that has not settled.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport RUNNING
from hbbo_core.linalg.dense cimport clear, clip, copy, largest
from hbbo_core.local.solver cimport ABANDONED, SETTLED, STUCK
from hbbo_core.local.squares cimport Squares

cdef enum:
    STEPS = 200             # the most that one solve tries,
    BRIEF_STEPS = 40        # or one that is brief or has constraints

cdef double FIRST_LAMBDA = 1e-3
cdef double LEAST_FACTOR = 0.1      # on lambda, after a good step
cdef double SUFFICIENT = 1e-4       # the share of the predicted gain that a step must make,
cdef double SATISFYING = 0.5        # and that spares it the projection
cdef double CONVERGING = 0.9        # below the noise, go on while the predicted gain falls to this share,
cdef double LAST_GAIN = 1e-20       # and is more than this share of the sum
cdef double HOPELESS = 1e3          # a solve is abandoned when the cutoff is twice this many gains away
cdef double FINISHING_REACH = 1e-3  # of the fallback, from a settled point


@cython.final
cdef class LevenbergMarquardt(LocalSolver):
    def __init__(self, Squares squares not None, LocalSolver fallback not None):
        super().__init__(fallback.nlp)
        self.name, self.parameter, self.fallback = "Levenberg-Marquardt", "lambda", fallback
        self.model, self.inner = GaussNewton(self.nlp, squares), GaussNewton(self.nlp, squares)
        self.inner.tangents, self.trial = self.model.tangents, Point(self.n, self.m)
        self.leverages, self.damping = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.no_damping = self.memory.doubles(self.n)

    cdef int solve(self, Point point, Box box, Goal goal) except -1 nogil:
        cdef int outcome = STUCK
        self.model.open(box)
        self.inner.open(box)
        if self.model.free_count and not goal.least_violation and point.grade.violation < INFINITY:
            outcome = self.iterate(self.model, point, goal)
            if self.run.state != RUNNING or self.m == 0 and (outcome != STUCK or goal.brief):
                return outcome
        if outcome == SETTLED:
            goal.reach = FINISHING_REACH
        return self.fallback.descend(point, box, goal)

    cdef int iterate(self, GaussNewton model, Point point, Goal goal) except -1 nogil:
        cdef double strength = FIRST_LAMBDA, growth = 2, last_gain = INFINITY, gain, ratio, after, before
        cdef double fall
        cdef bint is_separable = 0 < model.linear_count < model.free_count, is_noise
        cdef int calm = 0, _
        clear(self.leverages, self.n)
        self.trial.assign(point)
        self.nlp.derivatives.move_to(point.x)
        cdef double total = model.sum_of_squares()
        if is_separable and self.m == 0:
            after = self.project()
            if after < total:
                point.assign(self.trial)
                total = after
            else:
                self.nlp.derivatives.move_to(point.x)
        model.linearise(point, model.free_count)
        for _ in range(BRIEF_STEPS if goal.brief or self.m else STEPS):
            self.damp(strength)
            gain, before = model.solve(point, self.damping), total + model.penalty(point)
            is_noise = gain <= model.noise
            if self.run.state != RUNNING or not isfinite(gain):
                return STUCK
            if is_noise and not (LAST_GAIN * total < gain < CONVERGING * last_gain):
                return SETTLED
            after = self.try_step(model, point)
            ratio = (before - after - model.penalty(self.trial)) / gain
            if is_separable and not is_noise and not ratio >= SATISFYING:
                after = self.project()
                ratio = (before - after - model.penalty(self.trial)) / gain
            if is_noise:
                if not ratio * gain >= -model.noise:
                    return SETTLED
                ratio = 1
            if not ratio >= SUFFICIENT:
                strength, growth = strength * growth, 2 * growth
                continue
            strength, growth = strength * max(LEAST_FACTOR, 1 - (2 * ratio - 1) ** 3), 2
            fall = fabs(point.grade.cost - self.trial.grade.cost)
            point.assign(self.trial)
            total, last_gain = after, gain
            if self.run.log is not None:
                self.log_iteration(point, largest(model.step, model.count), strength)
            calm = calm + 1 if point.grade.cost - HOPELESS * fall > goal.cutoff else 0
            if calm == 2:
                return ABANDONED
            model.linearise(point, model.free_count)
        return STUCK

    cdef void damp(self, double strength) noexcept nogil:
        cdef int place
        clear(self.damping, self.model.linear_count)
        for place in range(self.model.linear_count, self.model.count):
            self.leverages[place] = max(self.leverages[place], self.model.leverage(place))
            self.damping[place] = sqrt(strength) * self.leverages[place]

    cdef double try_step(self, GaussNewton model, Point origin) except? -1 nogil:
        """Evaluate the trial, and return its sum of squares."""
        cdef double moved
        cdef int place, j
        if origin is not self.trial:
            copy(self.trial.x, origin.x, self.n)
        for place in range(model.count):
            j = model.free[place]
            moved = origin.x[j] + model.step[place]
            if isfinite(moved):
                self.trial.x[j] = clip(moved, model.box.lower[j], model.box.upper[j])
        self.nlp.trace(self.trial)
        return model.sum_of_squares() if self.trial.grade.violation < INFINITY else INFINITY

    cdef double project(self) except? -1 nogil:
        """Fit the trial's linear variables. They set out from 0, since they may have to shrink by 1e100."""
        cdef int j
        for j in self.inner.free[:self.inner.linear_count]:
            self.trial.x[j] = clip(0, self.inner.box.lower[j], self.inner.box.upper[j])
        self.nlp.trace(self.trial)
        if self.trial.grade.violation == INFINITY:
            return INFINITY
        self.inner.linearise(self.trial, self.inner.linear_count)
        self.inner.solve(self.trial, self.no_damping)
        return self.try_step(self.inner, self.trial)
