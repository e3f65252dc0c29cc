"""Local quadratic models, fitted by weighted least squares, and the trust-region step that they give.

They work in the variables z in which the distribution is a unit sphere, so they need no scales, and its draws
keep the fit well poised. A regression averages rounding and noise away, where differences magnify them. With
fewer calls than terms, a ridge picks the models that bend least.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdint cimport int64_t

from hbbo_core.evaluate.box cimport new_box
from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.linalg.dense cimport cholesky, clear, copy, dot, project, solve_lower, solve_upper
from hbbo_core.local.solver cimport Goal
from hbbo_core.support.memory cimport view
from hbbo_core.support.order cimport centre
from hbbo_core.support.vector cimport padded

from hbbo_core.problem import Constraint, Variable

cdef int MOST_COUPLED = 24          # variables, for models with cross terms
cdef int MOST_CALLS = 2048          # that are kept,
cdef double MOST_NUMBERS = 1e6      # unless they would take more room than this
cdef double CALLS_A_TERM = 4        # in a fit, or since large ones are dear,
cdef double FEWEST_A_TERM = 1.5, SPARE_CALLS = 150  # only this many
cdef double NEAR = 3                # a call this many typical draws away has half the weight,
cdef double OUTLIER = 3             # as has one whose value is this many spreads from the median
cdef double RIDGE = 1e-10, BEND_RIDGE = 1e-8    # of the mean diagonal: on every term, and on products
cdef double ACCURACY = 1e-9         # of the step


@cython.final
cdef class Quadratics(Evaluator):
    def __init__(self, Cma cma not None, int model_count):
        cdef int n = cma.n, k
        super().__init__("portable", n, model_count + n, 1, 0)
        self.cma, self.model_count, self.is_full = cma, model_count, n <= MOST_COUPLED
        self.terms = 1 + n + (n * (n + 1) // 2 if self.is_full else n)
        self.width = padded(self.terms)
        self.coefficients = self.memory.doubles(<Py_ssize_t>model_count * self.width)
        self.features, self.z = self.memory.doubles(self.width), self.memory.doubles(n)
        for k in range(self.output_count):
            self.has_slopes[k] = True

    cdef void expand(self, const double* z) noexcept nogil:
        cdef int n = self.variable_count, term = 1 + n, i, j
        self.features[0] = 1
        copy(self.features + 1, z, n)
        for i in range(n):
            for j in range(0 if self.is_full else i, i + 1):
                self.features[term], term = z[i] * z[j], term + 1

    cdef double value(self, int model) noexcept nogil:
        return dot(self.coefficients + <Py_ssize_t>model * self.width, self.features, self.terms)

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        cdef Py_ssize_t pitch = padded(self.block), j, k
        for j in range(self.variable_count):
            self.z[j] = points[j * stride]
            values[(self.model_count + j) * pitch] = dot(self.cma.factor + j * self.cma.width, self.z, j + 1)
        self.expand(self.z)
        for k in range(self.model_count):
            values[k * pitch] = self.value(k)
        return 0

    cdef int jacobian(self, const double* x, double* rows) except -1 nogil:
        cdef Py_ssize_t n = self.variable_count, i, j, k
        cdef const double* coefficient
        for k in range(self.model_count):
            copy(rows, self.coefficients + k * self.width + 1, n)
            coefficient = self.coefficients + k * self.width + 1 + n
            for i in range(n):
                for j in range(0 if self.is_full else i, i + 1):
                    rows[i] += coefficient[0] * x[j]
                    rows[j] += coefficient[0] * x[i]
                    coefficient += 1
            rows += n
        clear(rows, n * n)
        for j in range(n):
            copy(rows + j * n, self.cma.factor + j * self.cma.width, j + 1)
        return 0


@cython.final
cdef class Surrogate:
    def __init__(self, Nlp host not None, int n):
        cdef int m = host.m
        self.memory, self.host, self.cma, self.n, self.m = Memory(), host, Cma(n), n, m
        self.models = Quadratics(self.cma, m + 1)
        cdef int terms = self.models.terms
        self.capacity = max(<int>min(MOST_CALLS, MOST_NUMBERS / (n + m + 1)), 2 * terms)
        self.usual_count = <int>min(CALLS_A_TERM * terms, SPARE_CALLS + FEWEST_A_TERM * terms)
        space = Space([Variable("", -1, 1)] * n, [Constraint("", -INFINITY, INFINITY)] * (m + n))
        self.nlp = Nlp(Run(space, self.models, False, (0, 0)))
        self.solver = Sqp(self.nlp)
        self.point, self.region = Point(n, m + n), new_box(self.memory, n)
        self.written = self.numbers = self.memory.doubles(_size(self))
        self.predictions, self.misses = self.numbers + 1, self.numbers + 2
        self.errors, self.calls = self.misses + m + 1, self.misses + 2 * (m + 1)
        self.sorted = <Keyed*>self.memory.reserve(self.capacity, sizeof(Keyed))
        self.design = <double*>self.memory.reserve(self.models.terms * padded(self.capacity), sizeof(double))
        self.normal = self.memory.doubles(self.models.terms * self.models.width)
        self.weights = self.memory.doubles(padded(self.capacity))
        self.column = self.memory.doubles(padded(self.capacity))

    cdef double* call(self, int age) noexcept nogil:
        return self.calls + (<int64_t>self.written[0] - 1 - age) % self.capacity * (self.n + self.m + 1)

    cdef void add(self, const double* x, const double* values, const double* guesses) noexcept nogil:
        cdef int k
        for k in range(self.m + 1):
            if not isfinite(values[k]):
                return
        self.written[0] += 1
        copy(self.call(0), x, self.n)
        copy(self.call(0) + self.n, values, self.m + 1)
        if guesses != NULL:
            self.predictions[0] += 1
            for k in range(self.m + 1):
                self.misses[k] += (guesses[k] - values[k]) ** 2

    cdef void predict(self, const double* x, double* values) noexcept nogil:
        cdef int k
        self.cma.whiten(x, self.models.z)
        self.models.expand(self.models.z)
        for k in range(self.m + 1):
            values[k] = self.models.value(k)

    cdef void weigh(self, int count) noexcept nogil:
        """A call counts for less if it is far off, or if any of its values is."""
        cdef double median, spread, distance
        cdef int i, k
        clear(self.weights, count)
        for k in range(self.n, self.n + self.m + 1):
            for i in range(count):
                self.sorted[i] = Keyed(self.call(i)[k], i)
            median = centre(self.sorted, count, &spread)
            for i in range(count):
                self.weights[i] = max(self.weights[i], fabs(self.call(i)[k] - median) / (OUTLIER * spread))
        for i in range(count):
            distance = self.cma.whiten(self.call(i), self.models.z) / (NEAR * NEAR * self.n)
            self.weights[i] = 1 / (1 + distance ** 2 + self.weights[i] ** 2) if distance < INFINITY else 0

    cdef bint fit(self, Cma around, int count) noexcept nogil:
        count = <int>min(count, self.written[0], self.capacity)
        cdef Py_ssize_t terms = self.models.terms, stride = padded(count), i, k
        cdef double trace = 0, base
        cdef int heaviest = 0
        cdef double* row
        for k in range(self.m + 1 if self.predictions[0] else 0):
            self.errors[k], self.misses[k] = sqrt(self.misses[k] / self.predictions[0]), 0
        self.predictions[0] = 0
        if count < self.n + 2:
            return False
        self.cma.assign(around)
        self.weigh(count)
        clear(self.design, terms * stride)
        clear(self.column, stride)
        for i in range(count):
            self.cma.whiten(self.call(i), self.models.z)
            self.models.expand(self.models.z)
            heaviest = i if self.weights[i] > self.weights[heaviest] else heaviest
            for k in range(terms if self.weights[i] else 0):
                self.design[k * stride + i] = self.weights[i] * self.models.features[k]
        for k in range(terms):
            row = self.normal + k * self.models.width
            project(row, self.design, self.design + k * stride, k + 1, stride, stride)
            trace += row[k]
        for k in range(terms):
            self.normal[k * self.models.width + k] += (RIDGE if k <= self.n else BEND_RIDGE) * trace / terms
        cholesky(self.normal, terms, self.models.width, RIDGE)
        for k in range(self.m + 1):
            row, base = self.models.coefficients + k * self.models.width, self.call(heaviest)[self.n + k]
            for i in range(count):
                self.column[i] = self.weights[i] * (self.call(i)[self.n + k] - base)
            project(row, self.design, self.column, terms, stride, stride)
            solve_lower(self.normal, terms, self.models.width, row)
            solve_upper(self.normal, terms, self.models.width, row)
            row[0] += base
        return True

    cdef int minimise(self, Box box, double radius, double margin, double* x) except -1 nogil:
        cdef double inset, unit
        cdef int j, k
        for k in range(self.m):
            inset = min(margin * self.errors[k + 1], 0.5 * (self.host.ceiling[k] - self.host.floor[k]))
            self.nlp.move_ends(k, self.host.floor[k] + inset, self.host.ceiling[k] - inset)
            self.nlp.forgiveness[k] = self.nlp.run.tolerance[k] = self.host.forgiveness[k]
        for j in range(self.n):
            unit = self.cma.sigma[0] * self.cma.scale[j]
            self.nlp.move_ends(
                self.m + j, (box.lower[j] - self.cma.mean[j]) / unit, (box.upper[j] - self.cma.mean[j]) / unit
            )
            self.nlp.forgiveness[self.m + j] = self.nlp.run.tolerance[self.m + j] = ACCURACY
            self.region.lower[j], self.region.upper[j], self.point.x[j] = -radius, radius, 0
        self.nlp.evaluate(self.point)
        self.solver.solve(self.point, self.region, Goal(INFINITY, ACCURACY, 1, False, False, False, True))
        self.cma.colour(self.point.x, x)
        for j in range(self.n):     # rounding must not leave it just short of a bound
            unit = ACCURACY * self.cma.deviation(j)
            if not box.lower[j] + unit < x[j] < box.upper[j] - unit:
                x[j] = box.lower[j] if x[j] - box.lower[j] < box.upper[j] - x[j] else box.upper[j]
        return 0

    cdef dict state(self):
        cdef Quadratics models = self.models
        return {
            "calls": view(self, self.numbers, _size(self), "float64"),
            "frame": self.cma.state(),
            "models": view(models, models.coefficients, (self.m + 1) * models.width, "float64"),
        }

    cdef int check_restored(self) except -1:
        if not 0 <= self.written[0] < 2.0 ** 62:
            raise ValueError("the count of calls is out of range")
        return 0


cdef inline Py_ssize_t _size(Surrogate surrogate) noexcept:
    return 2 + 2 * (surrogate.m + 1) + <Py_ssize_t>surrogate.capacity * (surrogate.n + surrogate.m + 1)
