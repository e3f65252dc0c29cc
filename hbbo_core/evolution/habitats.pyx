"""Hybrid Biogeography-Based Optimization (Mi et al. 2015), one generation at a time."""

from libc.string cimport memcpy

from hbbo_core.evaluate.run cimport RUNNING
from hbbo_core.evolution.operators cimport (
    adapt, chaotic_search, cross, draw, draw_three, migrate, rand_1, rand_1_by_variable, rand_to_best_1,
    simulated_binary_crossover,
)
from hbbo_core.evolution.population cimport Batch, batch_at, parent, trial
from hbbo_core.evolution.rates cimport mutation_rate, reserve_rates, reset_prior, set_rates, update_prior
from hbbo_core.evolution.selection cimport contest
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport uniform

from hbbo_core.options import TRIALS, method_options

_PAPER = method_options("hbbo", {})
_OPERATORS = (*TRIALS, "nothing", "migration", "adaptation")    # in the order of Operator

ctypedef int (*Step)(Habitats) except -1 nogil
ctypedef double (*BatchStep)(Habitats, Batch) noexcept nogil

cdef extern from "hbbo_core/support/vector.h":
    int vectorised_step "HBBO_VECTORISED_STEP" (int path, Step step, Habitats h) except -1 nogil
    double by_width "HBBO_VECTORISED_BY_WIDTH" (int path, BatchStep step, Habitats h, Batch batch) nogil


cdef inline int algorithm_4(Habitats h) except -1 nogil:
    """One generation. The habitats stand in order of merit, and the better half are the parents."""
    cdef Batch parents = Batch(0, 0, 0)
    update_mutation_rates(h)                                # Eq. (3)
    while next_batch(h, &parents):
        h.run.spend(by_width(h.population.path, breed, h, parents))
    h.population.evaluate(trial_count(h))                   # after repair, Eq. (14)
    select_survivors(h, h.population)
    if h.population.succeed():                              # sorted by Deb's rule
        adapt_scales(h, h.population)                       # Eq. (10)
    return 0


cdef inline double breed(Habitats h, Batch parents) noexcept nogil:
    """Five trials for each parent. Returns the work."""
    differential_trials(h, h.population, parents)           # Eqs. (4) and (6)
    migration(h, h.population, parents)                     # Algorithm 1
    hybrid_mutation(h, h.population, parents)               # Algorithm 3
    chaotic_trials(h, h.population, parents)                # Eqs. (11) to (13)
    return 150 + parents.count * (20 + work_a_gene(h) * parents.width)


cdef class Habitats:
    def __init__(self, Run run not None, Py_ssize_t capacity, options=None):
        if options is None:
            options = _PAPER
        cdef Population p = _population_class(run)(run, capacity, capacity // 2 * KINDS)
        self.run, self.population = run, p
        self.rates.max_immigration = options["max_immigration"]
        self.rates.max_emigration = options["max_emigration"]
        self.rates.quadratic = True
        self.scaling = Adaptation(options["scale_lower"], options["scale_range"], options["scale_renewal"])
        self.distribution_index = options["distribution_index"]
        self.chaos_control = options["chaos_control"]
        self.first_radius, self.last_radius = options["first_radius"], options["last_radius"]
        self.second_half_rival, p.clips = options["second_half_rival"], options["clip"]
        self.first_half_donors = options["first_half_donors"]
        if self.first_half_donors and capacity < 6:
            raise ValueError("option hbbo.first_half_donors needs a population of 6 or more")
        self.omitted = _OPERATORS.index(options["without"])
        reserve_rates(&self.rates, p.memory, capacity)
        self.scale = <double*>p.memory.reserve(capacity, sizeof(double))
        self.island = <double*>p.memory.reserve(p.batch_size * p.width, sizeof(double))
        self.sequence = <double*>p.memory.reserve(p.width, sizeof(double))

    cdef int restart(
        self, Plan plan, Random random, const double* lower, const double* upper, const double* given,
        int given_count,
    ) except -1 nogil:
        cdef Py_ssize_t rank
        self.plan = plan
        self.population.seed(random)
        set_rates(&self.rates, plan.size)
        reset_prior(&self.rates)
        for rank in range(plan.size):
            self.scale[rank] = self.scaling.low + uniform(random) * self.scaling.span
        self.run.spend(150 + 12 * plan.size)
        return self.population.populate(plan.size, lower, upper, given, given_count)

    cdef int generation(self) except -1 nogil:
        return vectorised_step(self.population.path, algorithm_4, self)

    cdef Grade copy_habitat(self, int rank, double* x) noexcept nogil:
        return self.population.copy_parent(rank, x)

    def arrays(self):
        """Return writable views of the whole state, which is complete between two generations."""
        return {
            **self.population.arrays(),
            "generations": view(self, &self.plan.generations, 1, "int64"),
            "max_mutation": view(self, &self.plan.max_mutation, 1, "float64"),
            "partners_by_variable": view(self, &self.plan.partners_by_variable, 1, "int64"),
            "parent_in_tempbest": view(self, &self.plan.parent_in_tempbest, 1, "int64"),
            "scale": self.population.view_of(self.scale, 1),
            "prior": self.population.view_of(self.rates.prior, 1),
        }

    def check_restored(self):
        """Raise ValueError unless what was written through `arrays` is safe to go on from."""
        self.population.check_restored()
        if self.population.age >= 0:
            if self.population.size % 2:
                raise ValueError("the population is odd")
            self.plan.size = self.population.size
            set_rates(&self.rates, self.plan.size)


cdef object _population_class(Run run):
    if run.objective_count == 1:
        return Population
    from hbbo_core.evolution.nondominated import RankedPopulation

    return RankedPopulation


# The steps of Algorithm 4


cdef inline int update_mutation_rates(Habitats h) except -1 nogil:
    return h.run.spend(update_prior(&h.rates))


cdef inline bint next_batch(Habitats h, Batch* batch) noexcept nogil:
    # Moves on, and returns whether any parents are left.
    batch[0] = batch_at(h.population, batch.first + batch.count, h.plan.size // 2)
    return batch.count > 0 and h.run.state == RUNNING


cdef inline double* trials(Habitats h, Batch batch, Operator kind) noexcept nogil:
    return trial(h.population, first_trial(h, kind) + batch.first)


cdef inline void differential_trials(Habitats h, Population p, Batch batch) noexcept nogil:
    cdef Py_ssize_t count = batch.count, among = p.size // 2 if h.first_half_donors else p.size
    rand_1(p, batch, draw_three(p, count, among, among), h.scale, trials(h, batch, RAND_1))
    rand_to_best_1(p, batch, draw_three(p, count, among, among), h.scale, trials(h, batch, RAND_TO_BEST_1))


cdef inline void hybrid_mutation(Habitats h, Population p, Batch batch) noexcept nogil:
    # Two children of each migrant, which differ from it in the same genes.
    cdef Py_ssize_t width = batch.width, i
    cdef double* de_child = trials(h, batch, DE_CHILD)
    cdef double* sbx_child = trials(h, batch, SBX_CHILD)
    differential_mutants(h, p, batch, de_child)
    simulated_binary_crossover(p, batch, p.size // 2, h.distribution_index, sbx_child)
    draws = draw(p, batch.count * width)
    for i in range(batch.count):
        rate = mutation_rate(&h.rates, batch.first + i, h.plan.max_mutation)
        cross(de_child + i * width, h.island + i * width, draws + i * width, rate, width)
        cross(sbx_child + i * width, h.island + i * width, draws + i * width, rate, width)


cdef inline void chaotic_trials(Habitats h, Population p, Batch batch) noexcept nogil:
    cdef double progress = min(<double>p.age / max(h.plan.generations, 1), 1)
    cdef double radius = h.first_radius - (h.first_radius - h.last_radius) * progress   # Eq. (13)
    chaotic_search(p, batch, h.sequence, h.chaos_control, radius, trials(h, batch, CHAOTIC))


cdef inline int select_survivors(Habitats h, Population p) except -1 nogil:
    cdef Py_ssize_t size = p.size, half = size // 2
    # The first half: each parent against its two children and its chaotic point.
    de_child = entrant(h, DE_CHILD, 0)
    sbx_child = entrant(h, SBX_CHILD, de_child)
    contest(p, 0, half, [0, de_child, sbx_child, entrant(h, CHAOTIC, sbx_child)], 4)
    # The second half is Tempbest: the same parents against their two DE trials.
    holder = first_in_tempbest(h, p)
    de_trial = entrant(h, RAND_1, holder)
    contest(p, half, half, [holder, de_trial, entrant(h, RAND_TO_BEST_1, de_trial)], 3)
    return h.run.spend(60 + 2 * size)


cdef inline int adapt_scales(Habitats h, Population p) except -1 nogil:
    # Both heirs of a habitat inherit its F, and then each may draw another.
    cdef Py_ssize_t half = p.size // 2, first = 0, seat
    for seat in range(half, p.size):
        h.scale[seat] = h.scale[seat if p.heir[seat] == seat else seat - half]   # a rival keeps its own
    p.carry(h.scale)
    while first < p.size and h.omitted != ADAPTATION:
        adapt(p, batch_at(p, first, p.size), h.scaling, h.scale)
        first += p.batch_size
    return h.run.spend(20 + 2 * p.size)


# Where a Plan or an option may depart from the paper


cdef inline Py_ssize_t work_a_gene(Habitats h) noexcept nogil:
    return 9 if h.plan.partners_by_variable else 6


cdef inline Py_ssize_t trial_count(Habitats h) noexcept nogil:
    return (KINDS - (h.omitted < KINDS)) * (h.plan.size // 2)


cdef inline Py_ssize_t first_trial(Habitats h, Operator kind) noexcept nogil:
    # An omitted kind comes last, beyond the trials that are evaluated.
    return (KINDS - 1 if kind == h.omitted else kind - (kind > h.omitted)) * (h.plan.size // 2)


cdef inline Py_ssize_t entrant(Habitats h, Operator kind, Py_ssize_t previous) noexcept nogil:
    # The first row of a kind of trial. If it is omitted, the previous contender enters again, to no effect.
    return previous if kind == h.omitted else h.plan.size + first_trial(h, kind)


cdef inline void migration(Habitats h, Population p, Batch batch) noexcept nogil:
    if h.omitted == MIGRATION:
        memcpy(h.island, parent(p, batch.first), batch.count * p.width * sizeof(double))
    else:
        migrate(p, batch, &h.rates, h.island)


cdef inline void differential_mutants(Habitats h, Population p, Batch batch, double* out) noexcept nogil:
    cdef Py_ssize_t half = p.size // 2
    if h.plan.partners_by_variable:
        rand_1_by_variable(p, batch, draw_three(p, batch.count * batch.width, half, p.size), h.scale, out)
    else:
        rand_1(p, batch, draw_three(p, batch.count, half, p.size), h.scale, out)


cdef inline Py_ssize_t first_in_tempbest(Habitats h, Population p) noexcept nogil:
    # The row from which its first contenders are taken.
    if not h.plan.parent_in_tempbest:
        return p.size + first_trial(h, RAND_1)
    return p.size // 2 if h.second_half_rival else 0
