"""The method `sade`: self-adapting differential evolution (Brest et al. 2006), under Deb's rule."""

from libc.string cimport memcpy

from hbbo_core.evaluate.run cimport Run
from hbbo_core.evolution.operators cimport (
    Adaptation, Partners, adapt, best_1, cross, draw, draw_three, rand_1, rand_to_best_1,
)
from hbbo_core.evolution.population cimport Batch, Population, parent, row_width, trial
from hbbo_core.evolution.selection cimport contest
from hbbo_core.methods.baseline cimport Baseline
from hbbo_core.support.vector cimport vectorised

cdef enum Strategy:
    RAND, BEST, RAND_TO_BEST

_STRATEGIES = {"rand": RAND, "best": BEST, "rand_to_best": RAND_TO_BEST}

cdef double FIRST_SCALE = 0.5, FIRST_CROSSOVER = 0.9    # F and CR, until an individual draws its own


cdef class Sade(Baseline):
    cdef Strategy strategy
    cdef Adaptation scaling, crossing
    cdef double* scale              # F and CR, for each parent
    cdef double* crossover
    cdef double* trial_scale        # and for its trial; they last only if the trial does
    cdef double* trial_crossover

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        cdef Py_ssize_t size = self.population.capacity
        self.strategy = _STRATEGIES[options["strategy"]]
        self.scaling = Adaptation(options["scale_lower"], options["scale_range"], options["scale_renewal"])
        self.crossing = Adaptation(0, 1, options["crossover_renewal"])
        self.scale, self.trial_scale = self.memory.doubles(size), self.memory.doubles(size)
        self.crossover, self.trial_crossover = self.memory.doubles(size), self.memory.doubles(size)

    cdef void begin(self) noexcept nogil:
        cdef Py_ssize_t rank
        for rank in range(self.population.capacity):
            self.scale[rank], self.crossover[rank] = FIRST_SCALE, FIRST_CROSSOVER

    cdef double breed(self, Batch batch) noexcept nogil:
        return vectorised(self.population.path, mutate_and_cross(self, self.population, batch))

    cdef int survive(self) except -1 nogil:
        self.run.spend(vectorised(self.population.path, select_survivors(self, self.population)))
        if self.population.succeed():
            self.population.carry(self.scale)
            self.population.carry(self.crossover)
        return 0

    def arrays(self):
        return {
            **super().arrays(),
            "scale": self.population.view_of(self.scale, 1),
            "crossover": self.population.view_of(self.crossover, 1),
        }


cdef inline double mutate_and_cross(Sade sade, Population p, Batch batch) noexcept nogil:
    cdef double* mutants = trial(p, batch.first)
    renew(p, batch, sade.scaling, sade.scale, sade.trial_scale)
    renew(p, batch, sade.crossing, sade.crossover, sade.trial_crossover)
    cdef Partners partners = draw_others(p, batch)
    if sade.strategy == RAND:
        rand_1(p, batch, partners, sade.trial_scale, mutants)
    elif sade.strategy == BEST:
        best_1(p, batch, partners, sade.trial_scale, mutants)
    else:
        rand_to_best_1(p, batch, partners, sade.trial_scale, mutants)
    binomial_crossover(p, batch, sade.trial_crossover, mutants)
    return batch.count * (10 + 1.5 * p.width)


cdef inline void renew(
    Population p, Batch batch, Adaptation rule, const double* inherited, double* tried
) noexcept nogil:
    memcpy(tried + batch.first, inherited + batch.first, batch.count * sizeof(double))
    adapt(p, batch, rule, tried)


cdef inline Partners draw_others(Population p, Batch batch) noexcept nogil:
    # Three distinct ranks, none of which is the parent's own.
    cdef Partners r = draw_three(p, batch.count, p.size - 1, p.size - 1)
    cdef Py_ssize_t i
    for i in range(batch.count):
        r.r1[i] += r.r1[i] >= batch.first + i
        r.r2[i] += r.r2[i] >= batch.first + i
        r.r3[i] += r.r3[i] >= batch.first + i
    return r


cdef inline void binomial_crossover(
    Population p, Batch batch, const double* rates, double* mutants
) noexcept nogil:
    cdef Py_ssize_t width = row_width(p), rank, i
    cdef double* draws = draw(p, batch.count * (width + 1))
    for i in range(batch.count):    # one gene always comes from the mutant
        draws[i * width + <Py_ssize_t>(draws[batch.count * width + i] * p.run.space.variable_count)] = -1
    for i in range(batch.count):
        rank = batch.first + i
        cross(mutants + i * width, parent(p, rank), draws + i * width, rates[rank], width)


cdef inline double select_survivors(Sade sade, Population p) noexcept nogil:
    cdef Py_ssize_t seat
    contest(p, 0, p.size, [0, p.size], 2)
    for seat in range(p.size):
        if p.heir[seat] != seat:
            sade.scale[seat], sade.crossover[seat] = sade.trial_scale[seat], sade.trial_crossover[seat]
    return 5 * p.size
