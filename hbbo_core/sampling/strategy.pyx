"""CMA-ES on a problem's own variables, helped by models of a black box.

The models add their optimum to each generation. While they rank its points well, they also stand in for the
function in some more generations, which cost no calls (Loshchilov, Schoenauer and Sebag 2012).
"""

cimport cython
from libc.stdint cimport int64_t
from libc.math cimport INFINITY, fabs, isfinite, log, pow, rint, sqrt

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.evaluate.run cimport beats
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.sampling.surrogate cimport MOST_MODELLED
from hbbo_core.support.memory cimport view
from hbbo_core.support.order cimport Keyed
from hbbo_core.support.random cimport uniform
from hbbo_core.support.tune cimport T

cdef double WIDEST = 1e100          # range of a gene, so that squares stay finite
cdef double LEAST_DEVIATION = T("C_INT", 0.2)   # of a discrete gene, in places, so that it can still move
cdef double OVERHANG = T("C_OVER", 1)
cdef double OUTSIDE = T("C_OUT", 1)
cdef double PLATEAU_GROWTH = 2      # of sigma, after a generation of ties

# The models.
cdef double POINTS_A_STEP = T("C_PPS", 6)       # of a generation, for each step of theirs
cdef double LEAST_RADIUS = T("C_LR", 0.3), MOST_RADIUS = T("C_MR", 4)     # of a step, in deviations: log-uniform
cdef double LEAST_MARGIN = T("C_LM", 0.01)     # in errors: log-uniform from here to 1
cdef double USEFUL = T("C_USE", 0.65), TRUSTED = T("C_TRUST", 0.7)     # accuracies
cdef double MOST_REHEARSALS = T("C_REH", 6)     # generations, at an accuracy of 1
cdef double LONGEST_REST = T("C_REST", 8)

# The end of a round.
cdef double PATIENCE = T("C_PAT", 10), PATIENCE_A_GENE = T("C_PATG", 30)     # stale generations, and points
cdef double MOST_LEVEL = 4          # generations of ties
cdef double FINEST = 1e-13          # a deviation or a spread that is rounding, as a share
cdef double HOPELESS = T("C_HOPE", 1e3)          # spreads between the round's cost and the run's


@cython.final
cdef class Strategy:
    def __init__(self, Nlp nlp not None, SearchBox search_box not None):
        self.memory, self.run, self.space = Memory(), nlp.run, nlp.run.space
        self.search_box, self.random, self.batch = search_box, search_box.random, 1
        free = [j for j in range(nlp.n) if search_box.bounds.lower[j] < search_box.bounds.upper[j]] or [0]
        self.n, self.m, self.variables = len(free), nlp.m, <int*>self.memory.copy_of(free, "intc")
        self.cma, self.merit, self.best = Cma(self.n), Merit(nlp, MOST_SIZE), Point(nlp.n, nlp.m)
        if nlp.derivatives is None and self.n <= MOST_MODELLED and T("C_SUR", 1):
            self.surrogate = Surrogate(nlp, self.n)
        self.box, self.held = new_box(self.memory, self.n), new_box(self.memory, self.n)
        self.genes = self.memory.doubles(<Py_ssize_t>MOST_SIZE * self.n)
        self.values = self.memory.doubles(<Py_ssize_t>MOST_SIZE * (self.m + 1))
        self.guesses = self.memory.doubles(<Py_ssize_t>MOST_SIZE * (self.m + 1))
        self.scratch = self.memory.doubles(self.n + nlp.n)
        self.encode(search_box.bounds.lower, self.box.lower)
        self.encode(search_box.bounds.upper, self.box.upper)

    cdef int size_after(self, int64_t doublings) noexcept nogil:
        cdef int size = (4 + <int>(3 * log(self.n))) << <int>clip(doublings, 0, 10), batch = min(self.batch, MOST_SIZE)
        return min((size + batch - 1) // batch, MOST_SIZE // batch) * batch

    cdef void restart(self, const double* x, double sigma, int doublings) noexcept nogil:
        cdef int i
        self.course = Course(self.size_after(doublings), 0, True, False, 0, 0, 0, 0, 0, 0, doublings, INFINITY, T("C_R0", 1))
        self.best.grade = Grade(INFINITY, INFINITY)
        self.merit.restart()
        self.cma.restart(sigma)
        self.encode(x, self.cma.mean)
        self.encode(self.search_box.window.lower, self.held.lower)
        self.encode(self.search_box.window.upper, self.held.upper)
        for i in range(self.n):
            self.cma.scale[i] = self.held.upper[i] - self.held.lower[i] + self.space.is_discrete[self.variables[i]]
            self.cma.scale[i] = min(self.cma.scale[i], WIDEST) or 1

    cdef void encode(self, const double* x, double* genes) noexcept nogil:
        cdef int i, j
        for i in range(self.n):
            j = self.variables[i]
            genes[i] = self.space.place_of(j, x[j]) if self.space.is_discrete[j] else x[j]

    cdef void decode(self, double* genes, double* x) noexcept nogil:
        """It also moves the genes into their box, which for a discrete one has room at each end."""
        cdef double gene
        cdef int i, j
        copy(x, self.search_box.bounds.lower, self.space.variable_count)
        for i in range(self.n):
            j, gene = self.variables[i], genes[i] if genes[i] == genes[i] else self.box.lower[i]
            genes[i] = gene
            x[j] = clip(gene, self.box.lower[i], self.box.upper[i])
            if self.space.is_discrete[j]:
                x[j] = self.space.value_at(j, rint(x[j]))

    cdef int ask(self, double* x, double* genes) except -1 nogil:
        cdef double radius
        if self.course.model_steps > 0:
            self.course.model_steps -= 1
            radius = self.course.radius * pow(T("C_SPAN", 2), 2 * uniform(self.random) - 1)
            self.model_step(radius, pow(LEAST_MARGIN, uniform(self.random)), genes)
        else:
            self.cma.draw(self.random, genes)
        self.decode(genes, x)
        return 0

    cdef int model_step(self, double radius, double margin, double* genes) except -1 nogil:
        """Discrete genes are relaxed, and then held at their nearest places."""
        cdef int i
        self.surrogate.minimise(self.box, radius, margin, genes)
        if 0 < self.space.discrete_count < self.space.variable_count:
            copy_box(self.held, self.box, self.n)
            for i in range(self.n):
                if self.space.is_discrete[self.variables[i]]:
                    self.held.lower[i] = self.held.upper[i] = rint(genes[i])
            self.surrogate.minimise(self.held, radius + MOST_RADIUS, margin, genes)
        return 0

    cdef int recommend(self, double* x, bint by_models, double margin) except -1 nogil:
        if by_models:
            self.course.is_fitted = self.surrogate is not None and self.surrogate.fit(self.cma, 0, True)
            if not self.course.is_fitted:
                self.course.model_steps = 0
                return False
        copy(self.scratch, self.cma.mean, self.n)
        if by_models:
            self.model_step(T("C_NR", 1), margin, self.scratch)
        self.decode(self.scratch, x)
        return True

    cdef int tell(self, Point point, const double* genes) except -1 nogil:
        cdef Py_ssize_t place = <Py_ssize_t>self.course.told
        cdef double* values = self.values + place * (self.m + 1)
        copy(values, point.values, self.m + 1)
        values[0] = point.grade.cost
        self.encode(point.x, self.scratch)
        if self.surrogate is not None:
            self.surrogate.add(self.scratch, values, self.course.is_fitted)
            if self.course.is_fitted:
                self.surrogate.predict(self.scratch, self.guesses + place * (self.m + 1))
        if not self.course.is_running:
            return 0
        if beats(point.grade, self.best.grade):
            self.course.stale = 0
            self.best.assign(point)
        copy(self.genes + place * self.n, self.scratch if genes == NULL else genes, self.n)
        self.course.told += 1
        return self.end_generation() if self.course.told >= self.course.size else 0

    cdef int end_generation(self) except -1 nogil:
        cdef Course* course = &self.course
        cdef int size = <int>course.told, i
        cdef bint won
        self.rank(size)
        self.judge_models()
        course.level = course.level + 1 if self.merit.is_level else 0
        course.stale = 0 if self.merit.median_cost < course.record else course.stale + 1
        course.record = min(course.record, self.merit.median_cost)
        if course.level:
            self.cma.sigma[0] = PLATEAU_GROWTH * self.cma.sigma[0]
        else:
            self.learn(size)
            won = self.merit.ranking[0].item < max(1, <int>(size / POINTS_A_STEP))
            if course.is_fitted:
                course.radius = clip(course.radius * (T("C_RUP", 1.5) if won else T("C_RDOWN", 0.6)), LEAST_RADIUS, MOST_RADIUS)
            if course.is_fitted and won and course.accuracy >= T("C_JACC", 0.7):
                for i in range(self.n):
                    self.cma.mean[i] = self.cma.mean[i] + T("C_JUMP", 0.9) * (self.genes[self.merit.ranking[0].item * self.n + i] - self.cma.mean[i])
                self.cma.sigma[0] = self.cma.sigma[0] * T("C_SHRINK", 0.6)
        course.told, course.is_running = 0, not self.is_spent()
        course.size, course.is_fitted, course.model_steps = self.size_after(course.doublings), False, 0
        course.rested += 1
        if self.surrogate is not None and course.is_running and course.rested > course.rest:
            course.rested, course.is_fitted = 0, self.surrogate.fit(self.cma, size, False)
            if course.is_fitted:
                self.rehearse()
            course.model_steps = course.is_fitted * max(1, <int>(size / POINTS_A_STEP))
        return self.run.spend(size * (50 * self.n + 2.0 * self.n * self.n + 30 * self.m))

    cdef void rank(self, int count) noexcept nogil:
        """A gene beyond its bounds is evaluated on them, and pays for the distance."""
        cdef Keyed* ranking = self.merit.ranking
        cdef double deviation, gene, room
        cdef Py_ssize_t i, j
        for i in range(count):
            ranking[i].key = 0
        for j in range(self.n):
            deviation, room = self.cma.deviation(j), 0.5 * self.space.is_discrete[self.variables[j]]
            for i in range(count):
                gene = self.genes[i * self.n + j]
                gene -= clip(gene, self.box.lower[j] - room, self.box.upper[j] + room)
                ranking[i].key += OUTSIDE / self.n * (gene / deviation) ** 2
        self.merit.rank(self.values, count)

    cdef void learn(self, int count) noexcept nogil:
        cdef double widest, deviation, wanted, room
        cdef int i
        self.cma.update(self.genes, self.merit.ranking, count)
        for i in range(self.n):
            widest = min(self.box.upper[i] - self.box.lower[i], WIDEST)
            deviation = self.cma.deviation(i)
            wanted = clip(deviation, LEAST_DEVIATION * self.space.is_discrete[self.variables[i]], widest or 1)
            self.cma.scale[i] = self.cma.scale[i] * (wanted / deviation)
            room = OVERHANG * wanted
            self.cma.mean[i] = clip(self.cma.mean[i], self.box.lower[i] - room, self.box.upper[i] + room)

    cdef void judge_models(self) noexcept nogil:
        """By Kendall's count of the pairs that they had put in order, in the output that they did worst on."""
        cdef Py_ssize_t width = self.m + 1, count = min(<int>self.course.told, 32), i, j, k
        cdef double agreed, pairs, change
        if not self.course.is_fitted:
            return
        self.course.accuracy = 1
        for k in range(width):
            agreed = pairs = 0
            for i in range(count):
                for j in range(i):
                    change = self.values[i * width + k] - self.values[j * width + k]
                    pairs += change != 0
                    agreed += isfinite(change) and change * (self.guesses[i * width + k] - self.guesses[j * width + k]) > 0
            if pairs:
                self.course.accuracy = min(self.course.accuracy, agreed / pairs)
        for i in range(<int>self.course.told):
            if self.values[i * width] == INFINITY:
                self.course.accuracy = 0
        self.course.rest = 0 if self.course.accuracy >= USEFUL else min(2 * self.course.rest + 0.5, LONGEST_REST)

    cdef int rehearse(self) except -1 nogil:
        cdef int count = <int>(MOST_REHEARSALS * (self.course.accuracy - TRUSTED) / (1 - TRUSTED) + uniform(self.random))
        cdef int size = <int>self.course.size, i, _
        cdef double* genes
        for _ in range(count):
            for i in range(size):
                genes = self.genes + <Py_ssize_t>i * self.n
                self.cma.draw(self.random, genes)
                self.decode(genes, self.scratch + self.n)
                self.encode(self.scratch + self.n, self.scratch)
                self.surrogate.predict(self.scratch, self.values + <Py_ssize_t>i * (self.m + 1))
            self.rank(size)
            self.learn(size)
        return 0

    cdef bint is_spent(self) noexcept nogil:
        cdef Course* course = &self.course
        cdef Grade best = self.best.grade
        cdef double spread = self.merit.spreads[0]
        cdef bint can_move = False
        cdef int i
        for i in range(self.n):
            if not isfinite(self.cma.deviation(i)):
                return True
            can_move |= self.cma.deviation(i) > FINEST * fabs(self.cma.mean[i]) + FINEST * FINEST * self.cma.scale[i]
        if not can_move or course.level >= MOST_LEVEL:
            return True
        if self.is_noisy:
            if course.stale > T("C_NPAT", 1) * (PATIENCE + PATIENCE_A_GENE * self.n / course.size):
                course.stale, course.doublings = 0, course.doublings + 1
            return False
        if best.violation == 0 and not course.level:
            if spread <= FINEST * fabs(best.cost) or HOPELESS * spread < best.cost - self.run.best.cost:
                return True
        return course.stale > PATIENCE + PATIENCE_A_GENE * self.n / course.size

    cdef dict state(self):
        return {
            "course": view(self, &self.course, sizeof(Course) // 8, "int64"),
            "distribution": self.cma.state(),
            "penalties": view(self.merit, self.merit.penalties, self.m, "float64"),
            "genes": view(self, self.genes, MOST_SIZE * self.n, "float64"),
            "values": view(self, self.values, MOST_SIZE * (self.m + 1), "float64"),
            "guesses": view(self, self.guesses, MOST_SIZE * (self.m + 1), "float64"),
            **self.best.state(),
            **({} if self.surrogate is None else self.surrogate.state()),
        }

    cdef int check_restored(self) except -1:
        return 0
