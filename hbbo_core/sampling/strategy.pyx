"""CMA-ES on a problem's own variables, helped by models of a black box.

The models add their optimum to each generation. While they rank its points well, they also stand in for the
function in some more generations, which cost no calls (Loshchilov, Schoenauer and Sebag 2012). The first
round leans on them hard, to get somewhere in few calls. Later ones are larger, and keep their breadth.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, log, pow, sqrt
from libc.string cimport memset

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport Grade, beats, is_stochastic
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.sampling.surrogate cimport MOST_MODELLED
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport uniform

cdef double LEAST_DEVIATION = 0.2   # of a discrete gene, in places, so that it can still move
cdef int MOST_STRAYED = 2           # generations with no feasible point, before a return to the best one
cdef double STRAY_SHRINK = 0.7      # of sigma, then
cdef double PLATEAU_GROWTH = 2      # of sigma, after a generation of ties

# The models' steps.
cdef int POINTS_A_STEP = 5          # of a generation
cdef double MOST_RADIUS = 4         # in deviations: log-uniform from 1
cdef double LEAST_MARGIN = 0.01     # inside the constraints, in errors: log-uniform up to 1
cdef double HASTE = 0.6             # in the first round, sigma shrinks by this when such a step wins

# Their accuracy.
cdef int MOST_JUDGED = 32           # points of a generation
cdef double USEFUL = 0.6            # with less, fits are spaced out,
cdef int LONGEST_REST = 8           # by up to this many generations
cdef double HASTY_TRUST = 0.65, TRUST = 0.8     # with more, generations are rehearsed:
cdef double MOST_REHEARSALS = 6     # this many at an accuracy of 1

# A generation whose costs spread less than the noise.
cdef double BLIND_GROWTH = 1.15     # of sigma
cdef int MOST_BLIND = 8             # before the size doubles
cdef double FAINT = 1e-4            # noise that is a smaller share of the cost ends the round instead

# The end of a round.
cdef double PATIENCE = 30, PATIENCE_A_GENE = 10     # stale generations, and points
cdef int MOST_LEVEL = 4             # generations of ties
cdef double FINEST = 1e-13          # a deviation or a spread that is only rounding, as a share
cdef double HOPELESS = 1e3          # spreads between the round's cost and the run's


@cython.final
cdef class Strategy:
    def __init__(self, Nlp nlp not None, SearchBox search_box not None):
        self.memory, self.run, self.random = Memory(), nlp.run, search_box.random
        self.genome = Genome(search_box)
        self.n, self.m, self.batch = self.genome.n, nlp.m, 1
        self.cma, self.merit, self.best = Cma(self.n), Merit(nlp, MOST_SIZE), Point(nlp.n, nlp.m)
        if nlp.derivatives is None and self.n <= MOST_MODELLED:
            self.surrogate = Surrogate(nlp, self.n)
        self.origins = self.memory.doubles(_generation_size(self))
        self.genes = self.origins + MOST_SIZE
        self.values = self.genes + <Py_ssize_t>MOST_SIZE * self.n
        self.guesses = self.values + <Py_ssize_t>MOST_SIZE * (self.m + 1)
        self.scratch = self.memory.doubles(self.n)

    cdef int size_after(self, int64_t doublings) noexcept nogil:
        cdef int size = (4 + <int>(3 * log(self.n))) << <int>clip(doublings, 0, 10)
        cdef int batch = min(self.batch, MOST_SIZE)
        return min((size + batch - 1) // batch, MOST_SIZE // batch) * batch

    cdef void restart(self, const double* x, double sigma, int64_t doublings) noexcept nogil:
        cdef int i
        memset(&self.course, 0, sizeof(Course))
        self.course.is_running, self.course.record = True, INFINITY
        self.course.doublings, self.course.size = doublings, self.size_after(doublings)
        self.best.grade = Grade(INFINITY, INFINITY)
        self.merit.restart()
        self.cma.restart(sigma)
        self.genome.encode(x, self.cma.mean)
        for i in range(self.n):
            self.cma.scale[i] = self.genome.width(i, self.genome.search_box.window)

    cdef int ask(self, double* x, double* ticket) except -1 nogil:
        cdef double radius
        if self.course.model_steps > 0:
            self.course.model_steps -= 1
            ticket[0], radius = MODELLED, pow(MOST_RADIUS, uniform(self.random))
            self.model_step(radius, pow(LEAST_MARGIN, uniform(self.random)), ticket + 1)
        else:
            ticket[0] = DRAWN
            self.cma.draw(self.random, ticket + 1)
        self.genome.decode(ticket + 1, x)
        return 0

    cdef int model_step(self, double radius, double margin, double* genes) except -1 nogil:
        """Discrete genes are relaxed, and then held while the real ones make up for their rounding."""
        self.surrogate.minimise(self.genome.box, radius, margin, genes)
        if 0 < self.run.space.discrete_count < self.run.space.variable_count:
            self.surrogate.minimise(self.genome.hold_discrete(genes), radius + MOST_RADIUS, margin, genes)
        return 0

    cdef int recommend(self, double* x, double margin) except -1 nogil:
        if self.surrogate is None or not self.surrogate.fit(self.cma, self.surrogate.capacity):
            return False
        self.model_step(1, margin, self.scratch)
        self.genome.decode(self.scratch, x)
        return True

    cdef void copy_centre(self, double* x) noexcept nogil:
        self.genome.decode(self.cma.mean, x)

    cdef int tell(self, Point point, const double* ticket) except -1 nogil:
        cdef Py_ssize_t place = self.course.told
        cdef double* values = self.values + place * (self.m + 1)
        cdef double* guesses = self.guesses + place * (self.m + 1)
        cdef bint is_record
        copy(values, point.values, self.m + 1)
        values[0] = point.grade.cost
        self.genome.encode(point.x, self.scratch)
        if self.course.is_fitted:
            self.surrogate.predict(self.scratch, guesses)
        if self.surrogate is not None:
            self.surrogate.add(self.scratch, values, guesses if self.course.is_fitted else NULL)
        if not self.course.is_running:
            return 0
        if beats(point.grade, self.best.grade):
            self.course.stale = 0
            self.best.assign(point)
            is_record = not (is_stochastic(self.run) or beats(self.run.best, point.grade))
            if is_record and ticket[0] == ELSEWHERE:
                copy(self.cma.mean, self.scratch, self.n)   # steps would get there only slowly
        self.course.strayed = self.course.strayed + 1 if point.grade.violation > 0 else 0
        self.origins[place] = ticket[0]
        if ticket[0] != ELSEWHERE:
            copy(self.scratch, ticket + 1, self.n)
        copy(self.genes + place * self.n, self.scratch, self.n)
        self.course.told += 1
        return self.end_generation() if self.course.told >= self.course.size else 0

    cdef int end_generation(self) except -1 nogil:
        cdef Course* course = &self.course
        cdef int size = <int>course.told
        if course.is_fitted:
            self.judge_models()
        self.rank(size)
        self.merit.adapt(self.values, size)
        course.level = course.level + 1 if self.merit.is_level else 0
        course.stale = 0 if self.merit.median_cost < course.record else course.stale + 1
        course.record = min(course.record, self.merit.median_cost)
        cdef Py_ssize_t winner = self.merit.ranking[0].item
        if course.level:
            self.cma.stretch(PLATEAU_GROWTH)
        else:
            self.learn(size)
            if self.is_hasty() and self.origins[winner] == MODELLED:
                copy(self.cma.mean, self.genes + winner * self.n, self.n)
                self.cma.stretch(HASTE)
        if course.strayed >= MOST_STRAYED * size and self.best.grade.violation == 0:
            course.strayed = 0
            self.genome.encode(self.best.x, self.cma.mean)
            self.cma.stretch(STRAY_SHRINK)
        course.is_running = self.outlasts_noise() if is_stochastic(self.run) else self.has_prospects()
        course.is_running &= self.can_move()
        course.told, course.size = 0, self.size_after(course.doublings)
        self.refit()
        return self.run.spend(size * (50 * self.n + 2.0 * self.n * self.n + 30 * self.m))

    cdef void rank(self, int count) noexcept nogil:
        """A gene beyond its bounds pays for the distance, or nothing would lead it back."""
        cdef double deviation, overhang
        cdef Py_ssize_t i, j
        cdef double* handicaps = self.merit.handicaps
        for i in range(count):
            handicaps[i] = 0
        for j in range(self.n):
            deviation = self.cma.deviation(j)
            for i in range(count):
                overhang = self.genome.overhang(j, self.genes[i * self.n + j])
                handicaps[i] += (overhang / deviation) ** 2 / self.n
        self.merit.rank(self.values, count)

    cdef void learn(self, int count) noexcept nogil:
        """The mean may lie up to a deviation beyond a bound, so that most draws land on it."""
        cdef Box box = self.genome.box
        cdef double deviation, wanted
        cdef int i
        self.cma.update(self.genes, self.merit.ranking, count)
        for i in range(self.n):
            deviation = self.cma.deviation(i)
            wanted = max(deviation, LEAST_DEVIATION * self.genome.is_discrete[i])
            wanted = min(wanted, self.genome.width(i, self.genome.search_box.bounds))
            self.cma.scale[i] = self.cma.scale[i] * (wanted / deviation)
            self.cma.mean[i] = clip(self.cma.mean[i], box.lower[i] - wanted, box.upper[i] + wanted)

    cdef void refit(self) noexcept nogil:
        cdef Course* course = &self.course
        course.is_fitted, course.model_steps, course.rested = False, 0, course.rested + 1
        if self.surrogate is not None and course.is_running and course.rested > course.rest:
            course.rested = 0
            course.is_fitted = self.surrogate.fit(self.cma, self.surrogate.usual_count + <int>course.size)
        if course.is_fitted:
            course.model_steps = max(1, course.size // POINTS_A_STEP)
            self.rehearse()

    cdef void judge_models(self) noexcept nogil:
        """By the output that they did worst on. They cannot see an edge of the domain at all."""
        cdef Course* course = &self.course
        cdef Py_ssize_t width = self.m + 1, count = min(course.told, MOST_JUDGED), i, k
        cdef double share
        course.accuracy = 1
        for k in range(width):
            share = _concordance(self.values + k, self.guesses + k, width, count)
            course.accuracy = min(course.accuracy, share)
        for i in range(course.told):
            if self.values[i * width] == INFINITY:
                course.accuracy = 0
        course.rest = 0 if course.accuracy >= USEFUL else min(2 * course.rest + 1, LONGEST_REST)

    cdef void rehearse(self) noexcept nogil:
        cdef double trust = HASTY_TRUST if self.is_hasty() else TRUST
        cdef double count = MOST_REHEARSALS * (self.course.accuracy - trust) / (1 - trust)
        cdef Py_ssize_t i, j
        cdef int _
        for _ in range(<int>(count + uniform(self.random))):
            for i in range(self.course.size):
                self.cma.draw(self.random, self.genes + i * self.n)
                for j in range(self.n):
                    self.scratch[j] = self.genome.legal(j, self.genes[i * self.n + j])
                self.surrogate.predict(self.scratch, self.values + i * (self.m + 1))
            self.rank(<int>self.course.size)
            self.learn(<int>self.course.size)

    cdef bint is_hasty(self) noexcept nogil:
        return self.course.doublings == 0 and not is_stochastic(self.run)

    cdef bint outlasts_noise(self) noexcept nogil:
        """Blind selection lets a distribution dwindle, while a fit needs it wide enough to show slopes."""
        cdef int k = 0
        while k < self.m and self.run.best_errors[k] == 0:
            k += 1
        cdef double noise = self.run.best_errors[k] * sqrt(self.run.repeats)
        if not self.merit.spreads[k] < noise:
            return True
        self.cma.stretch(BLIND_GROWTH)
        self.course.blind += 1
        if self.course.blind > MOST_BLIND:
            self.course.blind, self.course.doublings = 0, self.course.doublings + 1
            return noise > FAINT * fabs(self.run.best_values[k])
        return True

    cdef bint has_prospects(self) noexcept nogil:
        cdef double cost = self.best.grade.cost, spread = self.merit.spreads[0]
        if self.best.grade.violation == 0 and not self.merit.is_level:
            if spread <= FINEST * fabs(cost) or HOPELESS * spread < cost - self.run.best.cost:
                return False
        return self.course.stale <= PATIENCE + PATIENCE_A_GENE * self.n / self.course.size

    cdef bint can_move(self) noexcept nogil:
        cdef bint is_alive = False
        cdef int i
        for i in range(self.n):
            if not isfinite(self.cma.deviation(i)):
                return False
            is_alive |= self.cma.deviation(i) > FINEST * (fabs(self.cma.mean[i]) + FINEST * self.cma.scale[i])
        return is_alive and self.course.level < MOST_LEVEL

    cdef dict state(self):
        return {
            "course": view(self, &self.course, sizeof(Course) // sizeof(int64_t), "int64"),
            "generation": view(self, self.origins, _generation_size(self), "float64"),
            "distribution": self.cma.state(),
            "penalties": view(self.merit, self.merit.penalties, self.m, "float64"),
            **self.best.state(),
            **({} if self.surrogate is None else self.surrogate.state()),
        }

    cdef int check_restored(self) except -1:
        cdef Course* course = &self.course
        counts = course.doublings, course.rest, course.rested, course.stale, course.level, course.blind
        if not (
            0 <= course.told < MOST_SIZE and 4 * bool(course.is_running) <= course.size <= MOST_SIZE
            and 0 <= course.accuracy <= 1 and all([0 <= count < 2 ** 60 for count in counts])
            and (self.surrogate is not None or course.is_fitted == course.model_steps == 0)
        ):
            raise ValueError("the course of CMA-ES is out of range")
        self.merit.nlp.check_legal(self.best)
        return 0 if self.surrogate is None else self.surrogate.check_restored()


cdef inline Py_ssize_t _generation_size(Strategy strategy) noexcept:
    return <Py_ssize_t>MOST_SIZE * (1 + strategy.n + 2 * (strategy.m + 1))


cdef double _concordance(
    const double* values, const double* guesses, Py_ssize_t stride, Py_ssize_t count
) noexcept nogil:
    """The share of unequal pairs that the guesses put in order."""
    cdef double agreed = 0, pairs = 0, change
    cdef Py_ssize_t i, j
    for i in range(count):
        for j in range(i):
            change = values[i * stride] - values[j * stride]
            pairs += change != 0
            agreed += change * (guesses[i * stride] - guesses[j * stride]) > 0
    return agreed / pairs if pairs else 1
