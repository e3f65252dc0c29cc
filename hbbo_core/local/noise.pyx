"""Estimates the noise in a black box, and the difference step that suits it (Moré and Wild 2011, 2012).

Along a short line, high differences of a smooth function vanish, while those of noise settle at a known
multiple of its deviation. A forward difference then errs least with a step near sqrt(noise / curvature).
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, sqrt

from hbbo_core.evaluate.run cimport is_stochastic
from hbbo_core.linalg.dense cimport clear, clip
from hbbo_core.support.memory cimport view

cdef enum:
    NEAR_POINTS = 6, POINTS = 8     # on a line, besides its origin. The last two show the curvature.

# The check of differences.
cdef double CHECK_SHARE = 0.6   # of each variable's step
cdef double MISMATCH = 2e-3     # a prediction may miss by this share of its terms,
cdef double ROUNDINGS = 100     # and by this many rounding errors, which are no noise either
cdef double CHECK_GROWTH = 4    # of the series, from one check to the next

# The measurement, in scaled variables.
cdef double FIRST_SPACING = 1e-5, SPACING_GROWTH = 31.7, LAST_SPACING = 1e-2    # until the values differ
cdef double FAR = 0.1
cdef double LEAST_STEP = 3e-8, MOST_STEP = 0.03
cdef double COARSE = 0.02, SUSPECT = 0.4    # a step too long for multipliers; a share of the usual one
cdef double MEMORY = 0.8        # the usual step's weight in its geometric mean with a new one


@cython.final
cdef class Noise:
    def __init__(self, Run run not None):
        self.memory, self.run = Memory(), run
        self.n, self.m = run.space.variable_count, run.space.constraint_count
        self.levels, self.bends = self.memory.doubles(self.m + 1), self.memory.doubles(self.m + 1)
        self.line, self.grades = self.memory.doubles(POINTS * self.n), self.memory.doubles(2 * POINTS)
        self.values = self.memory.doubles(POINTS * (self.m + 1))

    cdef bint is_check_due(self) noexcept nogil:
        self.roughness.series += 1
        return self.roughness.series >= self.roughness.next_check

    cdef bint is_fine(self) noexcept nogil:
        """Rounding can line up along one line, so an estimate far below the others is not believed."""
        return SUSPECT * self.roughness.usual_step <= self.roughness.step <= COARSE

    cdef int confirms(
        self, const double* x, const double* values, Box box, const double* steps, const double* slopes
    ) except -1 nogil:
        """An output with no slope at all may be rounded, so it too calls for a measurement."""
        cdef double predicted, size, rounding, change
        cdef Py_ssize_t j, k
        self.roughness.next_check = CHECK_GROWTH * self.roughness.series
        self.roughness.is_smooth = False
        self.place(0, x, box, steps, CHECK_SHARE)
        self.evaluate(1)
        for k in range(self.m + 1):
            predicted, size, rounding = 0, 0, fabs(values[k])
            for j in range(self.n):
                if box.lower[j] < box.upper[j]:
                    change = slopes[k * self.n + j] * (self.line[j * POINTS] - x[j])
                    predicted, size = predicted + change, size + fabs(change)
                    rounding += fabs(slopes[k * self.n + j] * x[j])
            change = fabs(self.values[k * POINTS] - values[k] - predicted)
            if not self.run.evaluator.has_slopes[k]:
                if size == 0 != values[k] or change > MISMATCH * size + ROUNDINGS * DBL_EPSILON * rounding:
                    return False
        self.roughness.is_smooth = True
        return True

    cdef void place(
        self, int point, const double* x, Box box, const double* scale, double length
    ) noexcept nogil:
        """Toward the middle of the box. Unequal rates keep the line off any symmetry."""
        cdef double move
        cdef Py_ssize_t j
        for j in range(self.n):
            move = length * scale[j] * (1 - 0.173 * (j % 4))
            move = move if x[j] - box.lower[j] <= box.upper[j] - x[j] else -move
            self.line[j * POINTS + point] = clip(x[j] + move, box.lower[j], box.upper[j])

    cdef int measure(
        self, const double* x, const double* values, Box box, const double* scale
    ) except -1 nogil:
        cdef double spacing = max(FIRST_SPACING, self.roughness.spacing)
        cdef int k
        if self.run.memo is not None and self.run.memo.claim_audit():
            self.run.repeat(x)
            if is_stochastic(self.run):  # another search will take over
                self.run.turn_ends = 0
                return 0
        for k in range(self.m + 1):
            self.levels[k] = 0 if self.run.evaluator.has_slopes[k] else NAN
        self.place(NEAR_POINTS, x, box, scale, FAR)
        self.place(NEAR_POINTS + 1, x, box, scale, 2 * FAR)
        cdef int count = POINTS
        while self.look_along(x, values, box, scale, spacing, count) and spacing < LAST_SPACING:
            count, spacing = NEAR_POINTS, spacing * SPACING_GROWTH
        self.choose_step(values)
        return 0

    cdef int look_along(
        self, const double* x, const double* values, Box box, const double* scale, double spacing, int count
    ) except -1 nogil:
        """Estimate the levels that are still unknown, and return whether any is left for a longer line."""
        cdef const double* line
        cdef bint is_unknown = False
        cdef int i, k
        for i in range(NEAR_POINTS):
            self.place(i, x, box, scale, spacing * (i + 1))
        if self.evaluate(count) < count:
            return False
        for k in range(self.m + 1):
            line = self.values + k * POINTS
            if isnan(self.levels[k]):
                self.levels[k] = _deviation(values[k], line, spacing >= LAST_SPACING)
                self.bends[k] = max(
                    fabs(line[NEAR_POINTS - 1] - values[k]) / (NEAR_POINTS * spacing),
                    _bend(values[k], line[NEAR_POINTS], line[NEAR_POINTS + 1]),
                )
                if self.levels[k] > 0:
                    self.roughness.spacing = spacing
            is_unknown |= isnan(self.levels[k])
        return is_unknown

    cdef void choose_step(self, const double* values) noexcept nogil:
        """All the outputs are differenced at the same points, so the noisiest decides."""
        cdef double share = 0, usual
        cdef int k
        for k in range(self.m + 1):
            if not ROUNDINGS * DBL_EPSILON * fabs(values[k]) < self.levels[k] < INFINITY:
                self.levels[k] = 0
            elif self.bends[k] > 0:
                share = max(share, self.levels[k] / self.bends[k])
        self.roughness.step = min(2 * sqrt(share), MOST_STEP)
        if self.roughness.step < LEAST_STEP:
            self.roughness.step = self.roughness.spacing = 0
            clear(self.levels, self.m + 1)
        else:
            usual = self.roughness.usual_step or self.roughness.step
            self.roughness.usual_step = usual ** MEMORY * self.roughness.step ** (1 - MEMORY)

    cdef int evaluate(self, int count) except -1 nogil:
        cdef double* violations = self.grades + POINTS
        return self.run.evaluate_fully(self.line, POINTS, count, self.grades, violations, self.values)

    cdef dict state(self):
        return {
            "roughness": view(self, &self.roughness, sizeof(Roughness) // sizeof(double), "float64"),
            "levels": view(self, self.levels, self.m + 1, "float64"),
        }

    cdef int check_restored(self) except -1:
        if not (0 <= self.roughness.step <= MOST_STEP and 0 <= self.roughness.spacing <= FAR):
            raise ValueError("the noise is out of range")
        return 0


cdef double _bend(double origin, double far, double further) noexcept nogil:
    """The curvature, or the slope if that is greater. It is 0 if either point is undefined."""
    cdef double bend = max(fabs(origin - 2 * far + further) / (FAR * FAR), fabs(far - origin) / FAR)
    return bend if isfinite(further) and isfinite(bend) else 0


cdef double _deviation(double origin, const double* line, bint is_last_chance) noexcept nogil:
    """From fourth differences, whose variance is 70 times the noise's. NaN if most values are equal."""
    cdef double[NEAR_POINTS + 1] table
    cdef double total = 0
    cdef int ties = 0, order, i
    table[0] = origin
    for i in range(NEAR_POINTS):
        table[i + 1] = line[i]
        ties += table[i + 1] == table[i]
    if 2 * ties >= NEAR_POINTS and not is_last_chance:
        return NAN
    for order in range(4):
        for i in range(NEAR_POINTS - order):
            table[i] = table[i + 1] - table[i]
    for i in range(NEAR_POINTS - 3):
        total += table[i] ** 2
    return sqrt(total / (70 * (NEAR_POINTS - 3))) if isfinite(total) else 0
