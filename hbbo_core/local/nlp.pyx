"""The NLP interface: values and slopes at single points, from formulas or else from differences."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from hbbo_core.evaluate.formulas cimport FormulaEvaluator
from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.evaluate.space cimport Space
from hbbo_core.linalg.dense cimport add_scaled, clear, clip, copy
from hbbo_core.local.guards cimport guards_of
from hbbo_core.support.memory cimport view

cdef enum:
    STENCIL = 64    # the most difference points in one block
    PULLS = 12      # the most attempts to get inside the guards

cdef double FORWARD_STEP = 1e-8     # about the square root of the machine epsilon
cdef double CENTRAL_STEP = 3e-6     # about its cube root
cdef double CENTRAL_SHARE = 0.6, MOST_CENTRAL_STEP = 0.05    # likewise, of the cube root of any noise
cdef double LEAST_FORWARD_STEP = 2e-10  # where the curvature is high
cdef double LEAST_STEP = 1e-11      # relative to the variable's value, so that rounding leaves some of it
cdef double LEAST_SIZE = 1e-3       # of its scale: what a value near 0 counts as, for a user's relative step
cdef double LONGEST_SPAN = 1e300    # finite, even where the width of a box overflows

# The shortest steps that each kind of slope can steer; the last is in forward steps.
cdef double EXACT_RESOLUTION = 1e-15, CENTRAL_RESOLUTION = 1e-11, FORWARD_RESOLUTION = 3


@cython.final
cdef class Point:
    def __init__(self, int n, int m):
        self.n, self.m, self.memory = n, m, Memory()
        self.x = self.memory.doubles(n + 2 * m + 1)
        self.values, self.multipliers = self.x + n, self.x + n + m + 1
        self.grade = self.promise = Grade(INFINITY, INFINITY)

    cdef void assign(self, Point other) noexcept nogil:
        copy(self.x, other.x, self.n + 2 * self.m + 1)
        self.grade, self.promise, self.is_priced = other.grade, other.promise, other.is_priced

    cdef object state(self):
        return {
            "numbers": view(self, self.x, self.n + 2 * self.m + 1, "float64"),
            "grade": view(self, &self.grade, 2, "float64"),
            "promise": view(self, &self.promise, 2, "float64"),
            "is_priced": view(self, &self.is_priced, 1, "float64"),
        }


cdef class Nlp:
    def __init__(self, Run run not None):
        cdef Space space = run.space
        cdef int k
        cdef double band
        self.memory, self.run = Memory(), run
        self.n, self.m = space.variable_count, space.constraint_count
        self.floor, self.ceiling = self.memory.doubles(self.m), self.memory.doubles(self.m)
        self.forgiveness, self.span = self.memory.doubles(self.m), self.memory.doubles(self.n)
        for k in range(self.m):
            band = run.tolerance[k] if run.tolerance_is_stated[k] else 0
            self.floor[k] = space.constraint_lower[k] - band
            self.ceiling[k] = space.constraint_upper[k] + band
            self.forgiveness[k] = run.tolerance[k] - band
        self.size = self.memory.doubles(self.n)
        self.measure(Box(space.lower, space.upper), NULL)
        if isinstance(run.evaluator, FormulaEvaluator):
            self.derivatives = (<FormulaEvaluator>run.evaluator).derivatives
        for k in range(self.m + 1):
            self.needs_differences |= not run.evaluator.has_slopes[k]
        self.guards = guards_of(space, run.evaluator.is_guard, self.floor, self.ceiling)
        if self.needs_differences or self.guards is not None:
            self.steps = self.memory.doubles(self.n)
            self.stencil_variables = self.memory.ints(STENCIL)
            self.stencil = self.memory.doubles(STENCIL * self.n)
            self.stencil_values = self.memory.doubles(STENCIL * (self.m + 1))
            self.stencil_grades = self.memory.doubles(2 * STENCIL)
        if self.needs_differences and run.evaluator.relative_steps == NULL:
            self.noise = Noise(run)

    cdef void measure(self, Box box, const double* sizes) noexcept:
        cdef int j
        for j in range(self.n):
            self.span[j] = min(box.upper[j] - box.lower[j], LONGEST_SPAN)
            self.size[j] = 1 if sizes == NULL else sizes[j]

    cdef int evaluate(self, Point point) except -1 nogil:
        self.run.space.land(point.x)
        self.run.evaluate_point(point.x, self.is_legal(point.x), point.values, &point.grade)
        point.promise, point.is_priced = point.grade, False
        return self.run.spend(40 + 4 * self.n + 8 * self.m)

    cdef int trace(self, Point point) except -1 nogil:
        cdef int k
        self.run.space.land(point.x)
        self.derivatives.move_to(point.x)
        for k in range(self.m + 1):
            point.values[k] = self.derivatives.values[self.derivatives.tape.outputs[k]]
        self.run.book_point(point.x, self.is_legal(point.x), point.values, &point.grade)
        point.promise = point.grade
        return self.run.spend(self.derivatives.tape.work)

    cdef bint is_legal(self, const double* x) noexcept nogil:
        cdef int j
        for j in self.run.space.discrete[:self.run.space.discrete_count]:
            if self.run.space.snap(j, x[j]) != x[j]:
                return False
        return True

    cdef int pull_in(self, Point point, Box box, const double* scale, bint afresh) except -1 nogil:
        cdef int _
        for _ in range(PULLS):
            if not self.guards.any_is_broken(point.values):
                break
            if afresh:
                self.jacobian(point, box, scale, self.guards.jacobian)
            if not self.guards.project(point.x, point.values, box, scale):
                break
            self.evaluate(point)
        return 0

    cdef int jacobian(self, Point point, Box box, const double* scale, double* rows) except -1 nogil:
        cdef Py_ssize_t j
        self.exact_jacobian(point.x, rows)
        if self.needs_differences:
            self.find_differences(point, box, scale, rows)
        elif self.steps != NULL:
            self.choose_steps(point.x, scale)
        if self.guards is not None:
            for j in range(<Py_ssize_t>(self.m + 1) * self.n):
                self.guards.jacobian[j] = rows[j]
            self.guards.aim_inside(box, self.steps)
        for j in range(self.n):
            rows[j] *= self.run.sign
        return 0

    cdef int weighted_gradient(
        self, Point point, Box box, const double* scale, double* rows, double* weights, double* gradient
    ) except -1 nogil:
        cdef Py_ssize_t visits, k
        clear(gradient, self.n)
        if self.derivatives is None:
            self.jacobian(point, box, scale, rows)
            for k in range(self.m + 1):
                if weights[k] != 0:
                    add_scaled(gradient, weights[k], rows + k * self.n, self.n)
            return 0
        visits = self.derivatives.visits
        weights[0] *= self.run.sign
        self.derivatives.move_to(point.x)
        self.derivatives.add_weighted_gradients(weights, gradient)
        return self.charge_sweeps(visits)

    cdef int largest_slopes(
        self, Point point, Box box, const double* scale, double* rows, double* slopes
    ) except -1 nogil:
        """Of each output, in scaled variables. For formulas an upper bound serves, which takes one pass."""
        cdef Py_ssize_t k, j
        if self.derivatives is not None:
            self.derivatives.move_to(point.x)
            self.derivatives.bound_slopes(scale, slopes)
            return self.charge_sweeps(self.derivatives.visits - self.derivatives.tape.step_count)
        self.jacobian(point, box, scale, rows)
        clear(slopes, self.m + 1)
        for k in range(self.m + 1):
            for j in range(self.n):
                slopes[k] = max(slopes[k], fabs(rows[k * self.n + j] * scale[j]))
        return 0

    cdef void move_ends(self, int constraint, double lower, double upper) noexcept nogil:
        self.floor[constraint] = self.run.space.constraint_lower[constraint] = lower
        self.ceiling[constraint] = self.run.space.constraint_upper[constraint] = upper

    cdef double bend(self, const double* values) noexcept nogil:
        cdef double total = 0
        cdef int k
        for k in range(self.m):
            total += hbbo_excess(values[k + 1], self.floor[k], self.ceiling[k])
        return total

    cdef double resolution(self) noexcept nogil:
        if not self.needs_differences:
            return EXACT_RESOLUTION
        return CENTRAL_RESOLUTION if self.central else FORWARD_RESOLUTION * self.forward_step()

    cdef double forward_step(self) noexcept nogil:
        if self.finest_step > 0:
            return clip(self.finest_step, LEAST_FORWARD_STEP, FORWARD_STEP)
        return FORWARD_STEP

    cdef double coarseness(self) noexcept nogil:
        return 0 if self.noise is None else self.noise.roughness.step

    cdef bint seems_rough(self) noexcept nogil:
        if self.noise is None or not self.noise.roughness.series:
            return False
        return self.noise.roughness.usual_step > 0 or not self.noise.roughness.is_smooth

    cdef int check_legal(self, Point point) except -1:
        if point.grade.violation == INFINITY:
            return 0
        if not isfinite(point.values[0]):
            raise ValueError("a saved point is not a point of the problem")
        return self.check_point(point.x)

    cdef int check_point(self, const double* x) except -1:
        if not all([isfinite(x[j]) and self.run.space.snap(j, x[j]) == x[j] for j in range(self.n)]):
            raise ValueError("a saved point is not a point of the problem")
        return 0

    cdef dict state(self):
        return {} if self.noise is None else self.noise.state()

    cdef int check_restored(self) except -1:
        return 0 if self.noise is None else self.noise.check_restored()

    cdef int charge_sweeps(self, Py_ssize_t visits_before) except -1 nogil:
        self.run.tally.gradient_evaluations += 1
        return self.run.spend(self.derivatives.tape.work + 9.0 * (self.derivatives.visits - visits_before))

    cdef int exact_jacobian(self, const double* x, double* rows) except -1 nogil:
        cdef Py_ssize_t visits = 0 if self.derivatives is None else self.derivatives.visits
        cdef bint any_known = False
        cdef int k
        for k in range(self.m + 1):
            any_known |= self.run.evaluator.has_slopes[k]
        if not any_known:
            return 0
        self.run.evaluator.jacobian(x, rows)
        if self.derivatives is not None:
            return self.charge_sweeps(visits)
        self.run.tally.gradient_evaluations += 1
        return self.run.spend(self.run.evaluator.work)

    cdef int find_differences(self, Point point, Box box, const double* scale, double* rows) except -1 nogil:
        """Noise varies from place to place, so each series measures it, or now and then checks for it."""
        cdef bint may_measure = self.is_setting_out and self.noise is not None
        may_measure &= point.grade.violation < INFINITY
        self.is_setting_out = False
        if may_measure and self.coarseness():
            self.noise.measure(point.x, point.values, box, scale)
            may_measure = False
        self.choose_steps(point.x, scale)
        self.difference(point, box, rows)
        # A solve that has turned to central differences is at an optimum, where all slopes vanish.
        if may_measure and self.central == self.run.evaluator.wants_central and self.noise.is_check_due():
            if not self.noise.confirms(point.x, point.values, box, self.steps, rows):
                self.noise.measure(point.x, point.values, box, scale)
            if self.coarseness():
                self.choose_steps(point.x, scale)
                self.difference(point, box, rows)
        return 0

    cdef void choose_steps(self, const double* x, const double* scale) noexcept nogil:
        """Guards leave only the room for a forward step, since a wider margin would cost the answer more."""
        cdef const double* stated = self.run.evaluator.relative_steps
        self.central |= self.run.evaluator.wants_central
        cdef double share = self.coarseness() or self.forward_step()
        cdef int j
        if self.central and self.guards is None:
            share = max(CENTRAL_STEP, share, min(CENTRAL_SHARE * share ** (2.0 / 3), MOST_CENTRAL_STEP))
        for j in range(self.n):
            self.steps[j] = share * scale[j]
            if stated != NULL and stated[j] > 0:
                self.steps[j] = stated[j] * max(fabs(x[j]), LEAST_SIZE * scale[j])
            self.steps[j] = max(self.steps[j], LEAST_STEP * fabs(x[j]))

    cdef int difference(self, Point point, Box box, double* rows) except -1 nogil:
        """Evaluate the difference points in blocks, so that workers can share them. All lie in the box."""
        cdef int count = 0, i, j, side
        cdef double x, step
        for j in range(self.n):
            if box.lower[j] == box.upper[j]:
                continue
            x, step = point.x[j], self.steps[j]
            if x + step > box.upper[j] and x - box.lower[j] > box.upper[j] - x:
                step = -step
            for side in range(1 + self.central):
                for i in range(self.n):
                    self.stencil[i * STENCIL + count] = point.x[i]
                if side == 1:
                    step = -step if box.lower[j] <= x - step <= box.upper[j] else 0.5 * step
                self.stencil[j * STENCIL + count] = clip(x + step, box.lower[j], box.upper[j])
                self.stencil_variables[count] = j
                count += 1
            if count == STENCIL:
                self.read_stencil(point, count, rows)
                count = 0
        return self.read_stencil(point, count, rows)

    cdef int read_stencil(self, Point point, int count, double* rows) except -1 nogil:
        cdef int i, j, k
        cdef double near, far, slope, far_slope
        cdef double* values
        self.run.evaluate_fully(
            self.stencil, STENCIL, count, self.stencil_grades, self.stencil_grades + STENCIL,
            self.stencil_values,
        )
        for k in range(self.m + 1):
            if self.run.evaluator.has_slopes[k]:
                continue
            values, i = self.stencil_values + k * STENCIL, 0
            while i < count:
                j = self.stencil_variables[i]
                near = self.stencil[j * STENCIL + i] - point.x[j]
                slope = (values[i] - point.values[k]) / near
                if self.central:  # the slope of the parabola through three points
                    far = self.stencil[j * STENCIL + i + 1] - point.x[j]
                    far_slope = (values[i + 1] - point.values[k]) / far
                    if not isfinite(slope):
                        slope = far_slope
                    elif isfinite(far_slope) and far != near:
                        slope = (slope * far - far_slope * near) / (far - near)
                rows[<Py_ssize_t>k * self.n + j] = slope
                i += 1 + self.central
        return 0
