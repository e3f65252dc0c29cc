"""The method `hbbo`: the paper's algorithm and nothing more."""

from hbbo_core.evaluate.run cimport GENERATIONS, RUNNING, Run, leave, starting_count, starting_point
from hbbo_core.evolution.habitats cimport Habitats, Plan
from hbbo_core.evolution.population cimport enter_step
from hbbo_core.methods.search cimport Search

from hbbo_core.evolution.population import require_finite_box


cdef class Hbbo(Search):
    cdef readonly Habitats habitats
    cdef Plan plan

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        require_finite_box(run.space, "hbbo")
        self.plan = Plan(options["population"], options["generations"], options["max_mutation"], False, True)
        self.habitats = Habitats(run, self.plan.size, options)

    cdef int step(self) except -1 nogil:
        enter_step(self.run, self.habitats.population)
        if self.habitats.population.age < 0:
            self.habitats.restart(
                self.plan, self.random, self.run.space.lower, self.run.space.upper,
                starting_point(self.run), starting_count(self.run),
            )
            self.habitats.population.age += self.run.tally.iterations  # of a run that it has taken over
        elif self.habitats.population.age < self.plan.generations:
            self.habitats.generation()
        if self.habitats.population.age >= self.plan.generations and self.run.state == RUNNING:
            self.run.state = GENERATIONS
        return leave(self.run)

    @property
    def progress(self):
        return (self.habitats.population.age + 1.0) / (self.plan.generations + 1)

    def parents(self):
        return self.habitats.population.parents()

    def arrays(self):
        return {**super().arrays(), **self.habitats.arrays()}

    def check_restored(self):
        super().check_restored()
        self.habitats.check_restored()
