"""The method `bbo`: Biogeography-Based Optimization (Simon 2008), under Deb's rule."""

from hbbo_core.evaluate.run cimport Grade, Run, beats
from hbbo_core.evolution.operators cimport cross, draw, migrate, scatter
from hbbo_core.evolution.population cimport Batch, Population, row_width, trial
from hbbo_core.evolution.rates cimport (
    Rates, mutation_rate, reserve_rates, reset_prior, set_rates, update_prior,
)
from hbbo_core.evolution.selection cimport nominate
from hbbo_core.methods.baseline cimport Baseline
from hbbo_core.support.vector cimport vectorised


cdef class Bbo(Baseline):
    cdef Rates rates
    cdef double max_mutation
    cdef Py_ssize_t elites
    cdef double* island     # a batch of migrants

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        cdef Py_ssize_t size = self.population.capacity
        self.max_mutation, self.elites = options["max_mutation"], options["elites"]
        if self.elites >= size:
            raise ValueError(f"option bbo.elites must be below the population of {size}, not {self.elites}")
        self.rates.max_immigration = options["max_immigration"]
        self.rates.max_emigration = options["max_emigration"]
        reserve_rates(&self.rates, self.memory, size)
        set_rates(&self.rates, size)
        self.island = self.memory.doubles(self.population.batch_size * self.population.width)

    cdef void begin(self) noexcept nogil:
        reset_prior(&self.rates)

    cdef double breed(self, Batch batch) noexcept nogil:
        return vectorised(self.population.path, migrate_and_mutate(self, self.population, batch))

    cdef int survive(self) except -1 nogil:
        cdef Py_ssize_t size = self.population.size, elite
        nominate(self.population, 0, size, size)
        for elite in range(self.elites):
            nominate(self.population, worst_newcomer(self.population), elite, 1)
            self.run.spend(size)
        return self.population.succeed()

    def arrays(self):
        return {**super().arrays(), "prior": self.population.view_of(self.rates.prior, 1)}


cdef inline double migrate_and_mutate(Bbo bbo, Population p, Batch batch) noexcept nogil:
    cdef Py_ssize_t width = row_width(p), i
    cdef double* mutants = trial(p, batch.first)
    if batch.first == 0:
        update_prior(&bbo.rates)
    migrate(p, batch, &bbo.rates, bbo.island)   # Algorithm 1
    scatter(p, batch.count, mutants)            # Algorithm 2
    draws = draw(p, batch.count * width)
    for i in range(batch.count):
        rate = mutation_rate(&bbo.rates, batch.first + i, bbo.max_mutation)
        cross(mutants + i * width, bbo.island + i * width, draws + i * width, rate, width)
    return batch.count * (5 + 4 * width)


cdef Py_ssize_t worst_newcomer(Population p) noexcept nogil:
    cdef Py_ssize_t worst = -1, seat
    cdef Grade grade, lowest = Grade(0, 0)
    for seat in range(p.size):
        grade = Grade(p.heir_cost[seat], p.heir_violation[seat])
        if p.heir[seat] >= p.size and (worst < 0 or beats(lowest, grade)):
            worst, lowest = seat, grade
    return worst
