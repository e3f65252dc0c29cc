"""`auto`: HBBO rounds of growing size, refined by local solves, until independent rounds agree.

Three strands share the work. Quick rounds refine the best of a tiny HBBO run and then hop from basin to
basin. Long rounds give HBBO the room to converge by itself. The third keeps hopping from the best point.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isnan, pow
from libc.stdint cimport int64_t

from hbbo_core.evaluate.memory cimport view
from hbbo_core.evaluate.run cimport CONVERGED, RUNNING, TARGET, Grade, Run, beats, hbbo_excess
from hbbo_core.evaluate.tape cimport SMOOTH
from hbbo_core.refine.dense cimport clear, clip, copy
from hbbo_core.refine.explanation cimport conflict_at, multipliers_at
from hbbo_core.refine.landscape cimport Point
from hbbo_core.refine.refiner cimport Refiner
from hbbo_core.refine.region cimport Region
from hbbo_core.search.evidence cimport (
    MOST_OUTCOMES, Evidence, clearly_beats, conviction, note_best, note_gain, note_round,
)
from hbbo_core.search.habitats cimport Habitats, Plan
from hbbo_core.search.improver cimport Improver
from hbbo_core.search.random cimport uniform
from hbbo_core.search.search cimport Search

from hbbo_core.search.search import Findings

cdef enum:
    QUICK, LONG, ELITE, STRANDS

cdef enum:
    QUICK_HABITATS = 16
    MOST_HABITATS = 1024
    HOPS = 4                # the failed hops that a quick round puts up with, for each unit of its length

cdef double HEAD_START = 3e5    # the work that quick rounds do before the other strands begin
cdef double SLICE = 2e5         # the work that a long round does in one step


# All doubles, so that it is saved as one array.
cdef struct Schedule:
    double spent[STRANDS]
    double quick_rounds, long_rounds
    double patience         # the failed hops in a row that end the current quick round; 0 between rounds
    double failures
    double evolving         # whether a long round is under way


@cython.final
cdef class Auto(Search):
    cdef int n, m
    cdef double effort, caution
    cdef bint persist
    cdef double shares[STRANDS]
    cdef Refiner refiner
    cdef Region region
    cdef Improver improver
    cdef Habitats quick_habitats, long_habitats
    cdef Point champion     # the best refined point; the run's own best may be leaning on a tolerance
    cdef Point walker       # where the current quick round stands
    cdef Point trial
    cdef Schedule schedule
    cdef Evidence evidence

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        self.n, self.m = run.space.variable_count, run.space.constraint_count
        self.effort, self.persist = options["effort"], options["persist"]
        self.refiner = Refiner(run)
        self.region, self.improver = self.refiner.region, Improver(self.refiner)
        self.improver.draw_from(&self.random)
        self.quick_habitats = Habitats(run, QUICK_HABITATS)
        self.champion, self.walker, self.trial = Point(self.n, self.m), Point(self.n, self.m), Point(self.n, self.m)
        self.evidence.best = Grade(INFINITY, INFINITY)
        self.read_terrain()

    cdef void read_terrain(self) noexcept:
        """Slopes say less about a kinked or stepped model, so evolution gets more of the work."""
        cdef bint rough = False
        cdef int k
        if self.refiner.landscape.derivatives is not None:
            tape = self.refiner.landscape.derivatives.tape
            for k in range(self.m + 1):
                rough |= tape.shape[tape.outputs[k]] > SMOOTH
        self.shares[QUICK], self.shares[LONG], self.shares[ELITE] = 1, 1 if rough else 0.25, 0.4
        self.caution = 4 if rough or self.run.space.discrete_count else 1

    cdef int step(self) except -1 nogil:
        cdef double work = self.run.work
        cdef int strand = self.neediest_strand()
        self.refiner.reach = pow(10, -2 * uniform(&self.random)) if self.schedule.quick_rounds else 0.3
        if strand == LONG:
            self.evolve()
        elif strand == ELITE:
            self.hop_from_champion()
        elif self.schedule.patience:
            self.walk()
        else:
            self.start_quick_round()
        if strand != LONG or not self.schedule.evolving:
            self.catch_up()
        self.schedule.spent[strand] += self.run.work - work
        self.run.spend(200)
        if self.run.state == RUNNING and not self.persist and self.confidence() >= 1:
            self.catch_up()
            if self.run.state == RUNNING:
                self.run.state = CONVERGED
        return 0

    cdef int neediest_strand(self) noexcept nogil:
        cdef double lead = self.schedule.spent[QUICK] - HEAD_START, most = 0
        cdef int chosen = QUICK, strand
        for strand in range(LONG, STRANDS if self.champion.grade.violation < INFINITY else ELITE):
            if self.schedule.quick_rounds > 3 and lead - self.schedule.spent[strand] / self.shares[strand] > most:
                chosen, most = strand, lead - self.schedule.spent[strand] / self.shares[strand]
        return chosen

    cdef double confidence(self) noexcept nogil:
        cdef bint doubtful = self.champion.grade.violation > 0 and not self.region.proven_empty
        return conviction(&self.evidence, self.run.work, self.effort, self.caution * (20 if doubtful else 1))

    cdef int start_quick_round(self) except -1 nogil:
        cdef int64_t number = <int64_t>self.schedule.quick_rounds, length = _luby(number + 1)
        cdef bint from_start = number == 0 and self.has_start()
        cdef Plan plan = Plan(4, 0, 0.8, False, True) if number % 2 else Plan(QUICK_HABITATS, length - 1, 0.8, False, True)
        self.schedule.quick_rounds += 1
        self.region.open_window(&self.random, number == 0, self.run.best_x)
        if from_start:
            self.take_start(self.walker.x)
            self.refiner.landscape.evaluate(self.walker)
        else:
            self.restart(self.quick_habitats, plan)
            while self.quick_habitats.population.age < plan.generations and self.run.state == RUNNING:
                self.quick_habitats.generation()
            self.walker.grade = self.quick_habitats.copy_habitat(0, self.walker.x)
        cdef Grade before = self.walker.grade
        self.improver.refine(self.walker, number == 0)
        note_gain(&self.evidence, before, self.walker.promise)
        self.offer(self.walker)
        self.schedule.patience, self.schedule.failures = HOPS * (length - 1), 0
        return 0 if self.schedule.patience else self.finish_round(self.walker)

    cdef bint has_start(self) noexcept nogil:
        cdef int j
        for j in range(self.n):
            if not isnan(self.run.space.start[j]):
                return True
        return False

    cdef void take_start(self, double* x) noexcept nogil:
        cdef int j
        for j in range(self.n):
            x[j] = self.region.draw(&self.random, j) if isnan(self.run.space.start[j]) else self.run.space.start[j]

    cdef int restart(self, Habitats habitats, Plan plan) except -1 nogil:
        return habitats.restart(plan, &self.random, self.region.window.lower, self.region.window.upper, NULL, 0)

    cdef int walk(self) except -1 nogil:
        self.schedule.failures += 1
        if self.hop(self.walker):
            if clearly_beats(&self.evidence, self.trial.promise, self.walker.promise):
                self.schedule.failures = 0
            if not beats(self.walker.promise, self.trial.promise):
                self.walker.assign(self.trial)
        if self.schedule.failures < self.schedule.patience:
            return 0
        self.schedule.patience = 0
        return self.finish_round(self.walker)

    cdef int hop_from_champion(self) except -1 nogil:
        cdef Grade before = self.evidence.best
        self.hop(self.champion)
        if beats(self.evidence.best, before):  # this carries on the round that found the champion
            self.evidence.rounds_at_best = 1
        return 0

    cdef int hop(self, Point origin) except -1 nogil:
        self.trial.assign(origin)
        self.region.open_window(&self.random, False, origin.x)
        if not self.improver.hop(self.trial):
            return False
        self.offer(self.trial)
        return True

    cdef int evolve(self) except -1 nogil:
        cdef double pause = self.run.work + SLICE
        if not self.schedule.evolving:
            self.start_long_round()
        while self.long_habitats.population.age < self.long_habitats.plan.generations:
            if self.run.work >= pause or self.run.state != RUNNING:
                return 0
            self.long_habitats.generation()
        self.schedule.evolving = False
        self.long_habitats.copy_habitat(0, self.trial.x)
        self.polish(self.trial)
        return self.finish_round(self.trial)

    cdef int start_long_round(self) except -1 nogil:
        """Rounds alternate between the paper's setting and one that keeps its diversity for longer."""
        cdef double growth = pow(2, min(self.schedule.long_rounds, 60) / 4)
        cdef bint diverse = <int64_t>self.schedule.long_rounds % 2
        if self.long_habitats is None:
            with gil:
                self.make_long_habitats()
        cdef int64_t size = 2 * <int64_t>min((12 if diverse else 8) * growth, self.capacity() // 2)
        cdef int64_t generations = <int64_t>min(30 * growth, 300 + 100 * self.n)
        self.schedule.long_rounds += 1
        self.schedule.evolving = True
        self.region.open_window(&self.random, False, self.run.best_x)
        return self.restart(self.long_habitats, Plan(size, generations, 0.3 if diverse else 0.8, diverse, not diverse))

    cdef int capacity(self) noexcept nogil:
        return <int>clip(1e6 / max(self.n, 1), QUICK_HABITATS, MOST_HABITATS) // 2 * 2

    cdef int make_long_habitats(self) except -1:
        """Put off until needed, since most runs with a target end sooner than this takes."""
        self.long_habitats = Habitats(self.run, self.capacity())
        return 0

    cdef int polish(self, Point point) except -1 nogil:
        """Refine a point that is already good, and so stay close to it."""
        self.refiner.reach = 1e-3
        self.refiner.settle(point, -1)
        if self.improver.neighbours is not None:
            self.improver.neighbours.descend(point)
        return self.offer(point)

    cdef int finish_round(self, Point outcome) except -1 nogil:
        if self.champion.grade.violation > 0 and outcome.grade.violation < INFINITY:
            self.refiner.repair(outcome)
            if outcome.grade.violation == 0:
                self.polish(outcome)
            self.offer(outcome)
        if self.run.state == RUNNING or self.run.state == TARGET:
            note_round(&self.evidence, outcome.promise)
        return 0

    cdef int offer(self, Point point) except -1 nogil:
        if beats(point.grade, self.champion.grade):
            self.champion.assign(point)
            self.champion.promise = point.grade
            note_best(&self.evidence, point.grade, self.run.work)
            if point.grade.violation == 0:
                self.refiner.cutoff = point.grade.cost
        return 0

    cdef int catch_up(self) except -1 nogil:
        """A point passed on the way may beat every refined one. Refine it, and failing that, take it as it is."""
        cdef Grade before = self.evidence.best
        if self.run.state != RUNNING or self.champion_stands():
            return 0
        self.load_run_best(self.trial)
        if self.trial.grade.violation == 0:
            self.polish(self.trial)
        else:
            self.refiner.repair(self.trial)
            self.offer(self.trial)
        if not self.champion_stands():
            self.load_run_best(self.trial)
            self.offer(self.trial)
        if beats(self.evidence.best, before):
            self.evidence.rounds_at_best = 1
        return 0

    cdef bint champion_stands(self) noexcept nogil:
        """Whether the run's best point is no better, or better only by what it takes from default tolerances."""
        cdef double taken = 0
        cdef int k
        if not beats(self.run.best, self.champion.grade):
            return True
        if self.champion.grade.violation > 0:
            return self.run.best.violation >= (1 - 1e-9) * self.champion.grade.violation
        for k in range(self.m):
            taken += fabs(self.champion.multipliers[k]) * hbbo_excess(
                self.run.best_values[k + 1], self.refiner.landscape.floor[k], self.refiner.landscape.ceiling[k]
            )
        return self.champion.grade.cost - self.run.best.cost <= 2 * taken + 1e-15 * fabs(self.run.best.cost)

    cdef void load_run_best(self, Point point) noexcept nogil:
        copy(point.x, self.run.best_x, self.n)
        copy(point.values, self.run.best_values, self.m + 1)
        clear(point.multipliers, self.m)
        point.grade = point.promise = self.run.best

    @property
    def progress(self):
        return 0.0 if self.persist else self.confidence()

    def conclude(self):
        cdef bint solved = self.champion.grade.violation < INFINITY and self.champion_stands()
        if solved and (self.run.state != TARGET or self.champion.grade.cost <= self.run.target_cost):
            self.run.adopt(self.champion.x, self.champion.values, self.champion.grade)
            self.trial.assign(self.champion)
        else:
            solved = False
            self.load_run_best(self.trial)
        cdef int rounds = <int>self.evidence.rounds, at_best = <int>self.evidence.rounds_at_best
        if at_best == 0 or clearly_beats(&self.evidence, self.run.best, self.evidence.best):
            rounds, at_best = rounds + 1, 1  # the round that was cut short
        if self.run.best.violation > 0:
            return Findings(None, conflict_at(self.refiner, self.trial), max(rounds, at_best), at_best)
        runaway = tuple([j for j in range(self.n) if self.region.is_runaway(j, self.run.best_x[j])])
        multipliers = None if runaway else multipliers_at(self.refiner, self.trial, solved)
        return Findings(multipliers, None, max(rounds, at_best), at_best, runaway)

    def arrays(self):
        if self.long_habitats is None:
            self.make_long_habitats()
        parts = {
            "champion": self.champion.state(), "walker": self.walker.state(), "long": self.long_habitats.arrays(),
        }
        return {
            **super().arrays(),
            "schedule": view(self, &self.schedule, sizeof(Schedule) // sizeof(double), "float64"),
            "evidence": view(self, &self.evidence, sizeof(Evidence) // sizeof(double), "float64"),
            **{f"{part}.{name}": array for part, arrays in parts.items() for name, array in arrays.items()},
        }

    def check_restored(self):
        super().check_restored()
        counts = [self.schedule.quick_rounds, self.schedule.long_rounds, self.evidence.rounds, self.evidence.rounds_at_best]
        if not (all([0 <= count < 2e9 for count in counts]) and 0 <= self.evidence.outcome_count <= MOST_OUTCOMES):
            raise ValueError("the counts of rounds are out of range")
        if self.schedule.evolving:
            self.long_habitats.check_restored()
        if self.champion.grade.violation == 0:
            self.refiner.cutoff = self.champion.grade.cost


cdef int64_t _luby(int64_t number) noexcept nogil:
    """1, 1, 2, 1, 1, 2, 4, ...: equal work for every length of round (Luby, Sinclair and Zuckerman 1993)."""
    cdef int64_t block
    while True:
        block = 1
        while 2 * block - 1 < number:
            block *= 2
        if 2 * block - 1 == number:
            return block
        number -= block - 1
