"""What the paper's two baselines share: their generation, and their budget."""

from hbbo_core.evaluate.run cimport GENERATIONS, RUNNING, Run, leave, starting_count, starting_point
from hbbo_core.evolution.population cimport batch_at, enter_step

from hbbo_core.evolution.population import require_finite_box


cdef class Baseline(Search):
    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        require_finite_box(run.space, type(self).__name__.lower())
        self.population = Population(run, options["population"], options["population"])
        self.population.seed(self.random)
        self.evaluations = options["evaluations"]

    cdef int step(self) except -1 nogil:
        cdef Py_ssize_t size = self.population.capacity, first = 0
        cdef int64_t left = max(self.evaluations - self.run.tally.evaluations, 0)
        enter_step(self.run, self.population)
        if self.population.age < 0:
            self.begin()
            self.population.populate(
                size, self.run.space.lower, self.run.space.upper, starting_point(self.run),
                starting_count(self.run),
            )
        else:
            while first < size and self.run.state == RUNNING:
                self.run.spend(self.breed(batch_at(self.population, first, size)))
                first += self.population.batch_size
            self.population.evaluate(min(size, left))
            if left >= size and self.run.state == RUNNING:
                self.survive()
        if left <= size and self.run.state == RUNNING:
            self.run.state = GENERATIONS
        return leave(self.run)

    cdef void begin(self) noexcept nogil:
        pass

    cdef double breed(self, Batch batch) noexcept nogil:
        return 0

    cdef int survive(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    @property
    def progress(self):
        return min(<double>self.run.tally.evaluations / self.evaluations, 1)

    def parents(self):
        return self.population.parents()

    def arrays(self):
        return {**super().arrays(), **self.population.arrays()}

    def check_restored(self):
        super().check_restored()
        self.population.check_restored()
        if self.population.age >= 0 and self.population.size != self.population.capacity:
            raise ValueError("the population has another size")
