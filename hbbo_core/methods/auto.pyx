"""`auto`: HBBO rounds of growing size, refined by local solves, until independent rounds agree.

Four strands share the work. Quick rounds refine the best of a tiny HBBO run, and then hop from basin to
basin. Long rounds give HBBO the room to converge by itself. The elite strand keeps hopping from the best
point, and the tree strand looks for a better one by branch and bound.
"""

cimport cython
from libc.math cimport INFINITY, isnan, pow
from libc.stdint cimport int64_t

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.operations cimport FIXED, SMOOTH
from hbbo_core.evaluate.run cimport CONVERGED, RUNNING, TARGET, Grade, Run, beats
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.evolution.habitats cimport Habitats, Plan
from hbbo_core.heuristics.enumeration cimport Enumeration
from hbbo_core.heuristics.scheduler cimport Improver
from hbbo_core.interval.convexity cimport is_convex
from hbbo_core.linalg.dense cimport clip
from hbbo_core.local.nlp cimport Point
from hbbo_core.methods.incumbent cimport Incumbent
from hbbo_core.methods.search cimport Search
from hbbo_core.methods.stopping cimport Standard, clearly_beats, conviction, note_gain
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport uniform

cdef enum:
    QUICK, LONG, ELITE, TREE, STRANDS

cdef enum:
    QUICK_HABITATS = 16
    MOST_HABITATS = 1024
    OPENING_ROUNDS = 4      # the quick rounds that come before any long round or elite hop
    PLAIN_ROUND = 4         # starts with all at zero, as modelling systems do
    HOPS = 4                # the failed hops that a quick round puts up with, for each unit of its length
    FIRST_BACKTRACKS = 20
    CALLS_A_VARIABLE = 3000  # the most that a black box gets

# Amounts of work, in nominal nanoseconds.
cdef double HEAD_START = 3e5    # of the quick rounds over the other strands
cdef double SLICE = 2e5         # of a long round, in one step
cdef double DEPUTY_WAIT = 3e6   # easy problems are over before a second local solver is set up
cdef double LEAST_WORK = 5e5
cdef double MOST_WORK = 3e9
cdef double OVERRUN = 1.3       # times the most work: there, even a step under way is cut short

cdef double DEPUTY_SHARE = 0.15


# All doubles, so that it is saved as one array.
cdef struct Schedule:
    double spent[STRANDS]
    double deputy_work
    double quick_rounds, long_rounds, cut_trees
    double patience         # the failed hops in a row that end the current quick round; 0 between rounds
    double failures
    double evolving         # whether a long round is under way
    double counted          # whether the enumeration has been taken


@cython.final
cdef class Auto(Search):
    cdef int n
    cdef bint persist       # until the target or a cap is reached, whatever the evidence
    cdef bint any_feasible_will_do
    cdef Standard standard
    cdef double[STRANDS] shares
    cdef Schedule schedule
    cdef SubNlp sub_nlp
    cdef SearchBox search_box
    cdef Improver improver
    cdef Enumeration enumeration
    cdef Incumbent incumbent
    cdef Habitats quick_habitats, long_habitats
    cdef Point walker       # where the current quick round stands
    cdef Point trial

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        self.sub_nlp = SubNlp(run)
        self.n, self.search_box, self.persist = self.sub_nlp.n, self.sub_nlp.search_box, options["persist"]
        self.improver, self.incumbent = Improver(self.sub_nlp), Incumbent(self.sub_nlp)
        self.improver.draw_from(&self.random)
        self.enumeration, self.quick_habitats = Enumeration(self.search_box, run), Habitats(run, QUICK_HABITATS)
        self.walker, self.trial = Point(self.n, self.sub_nlp.m), Point(self.n, self.sub_nlp.m)
        self.read_terrain(options["effort"])
        if not self.persist:
            run.most_work = OVERRUN * self.standard.effort * self.standard.most_work

    cdef int read_terrain(self, double effort) except -1:
        cdef bint discrete = self.run.space.discrete_count > 0, rough = True, convex = False
        cdef double most_work = MOST_WORK
        cdef Tape tape
        if self.sub_nlp.nlp.derivatives is None:
            most_work = min(CALLS_A_VARIABLE * max(self.n, 2) * self.run.evaluator.work, MOST_WORK)
        else:
            tape = self.sub_nlp.nlp.derivatives.tape
            rough, self.any_feasible_will_do = tape.roughest > SMOOTH, tape.shape[tape.outputs[0]] == FIXED
            convex = self.search_box.fbbt is not None and is_convex(self.search_box.fbbt, self.search_box.box)
        self.standard = Standard(
            effort=effort, least_work=LEAST_WORK * (4 if rough or discrete else 1), most_work=most_work,
            least_rounds=12 + min(self.n, 36), convex=convex, discrete=discrete,
        )
        self.shares[QUICK] = 1
        self.shares[LONG] = 0.02 if convex else 1 if rough else 0.25
        self.shares[ELITE] = discrete if convex else 0.4
        self.shares[TREE] = 0 if self.improver.tree is None else 3 if convex else 1
        return 0

    cdef int step(self) except -1 nogil:
        cdef double work = self.run.work
        cdef int strand = self.neediest_strand()
        if not self.schedule.counted and self.enumeration.work <= 2 * work + HEAD_START:
            return self.take_census()
        self.sub_nlp.reach = pow(0.01, uniform(&self.random)) if self.schedule.quick_rounds else 0.3
        self.search_box.is_magnified = False
        if strand == LONG:
            self.evolve()
        elif strand == ELITE:
            self.hop_from_champion()
        elif strand == TREE:
            self.branch_and_bound()
        elif self.schedule.patience:
            self.walk()
        else:
            self.start_quick_round()
        if strand != LONG or not self.schedule.evolving:
            self.catch_up()
        self.schedule.spent[strand] += self.run.work - work
        self.run.spend(200)
        if self.confidence() >= 1:
            self.catch_up()
            self.finish()
        return 0

    cdef int neediest_strand(self) noexcept nogil:
        cdef double lead = self.schedule.spent[QUICK] - HEAD_START, most = 0, need
        cdef int chosen = QUICK, strand
        for strand in range(LONG, STRANDS if self.incumbent.point.grade.violation < INFINITY else ELITE):
            if self.shares[strand] > 0 and (strand == TREE or self.schedule.quick_rounds >= OPENING_ROUNDS):
                need = lead - self.schedule.spent[strand] / self.shares[strand]
                if need > most:
                    chosen, most = strand, need
        return chosen

    cdef double confidence(self) noexcept nogil:
        cdef Standard standard = self.standard
        cdef bint feasible = self.incumbent.point.grade.violation == 0
        if self.persist or feasible and self.any_feasible_will_do:
            return not self.persist
        if not feasible and not self.search_box.proven_empty:  # "infeasible" is a strong thing to say
            standard.least_work *= 20
        if self.incumbent.has_run_away():  # rounds cannot agree on a value that does not exist
            standard.most_work /= 30
        return conviction(&self.incumbent.evidence, standard, self.run.work)

    cdef void finish(self) noexcept nogil:
        if self.run.state == RUNNING and not self.persist:
            self.run.state = CONVERGED

    cdef int take_census(self) except -1 nogil:
        self.enumeration.take()
        self.schedule.counted = True
        self.incumbent.copy_run_best(self.trial)
        self.incumbent.improve(self.trial)
        # Tightening keeps every feasible point, but perhaps not the least infeasible one.
        if self.run.best.violation == 0 or self.search_box.fbbt is None:
            self.finish()
        return 0

    cdef int start_quick_round(self) except -1 nogil:
        cdef int64_t number = <int64_t>self.schedule.quick_rounds, length = _luby(number + 1)
        self.schedule.quick_rounds += 1
        self.search_box.open_window(&self.random, number == 0, self.run.best_x)
        if number == 0 and self.take_start(self.walker.x):
            self.sub_nlp.nlp.evaluate(self.walker)
        elif number == PLAIN_ROUND:
            self.take_origin(self.walker.x)
            self.sub_nlp.nlp.evaluate(self.walker)
        elif number % 2:  # hardly any selection, so that no basin is favoured for its look from afar
            self.evolve_briefly(4, 0)
        else:
            self.evolve_briefly(QUICK_HABITATS, length - 1)
        cdef Grade before = self.walker.grade
        self.refine_walker(number % 4 >= 2)
        note_gain(&self.incumbent.evidence, before, self.walker.promise)
        self.incumbent.offer(self.walker)
        # Until a second basin turns up, a small model has few places to hide one.
        cdef double hops = HOPS if self.incumbent.evidence.outcome_count > 1 else clip(self.n - 4, 0, HOPS)
        self.schedule.patience, self.schedule.failures = <int64_t>(hops * (length - 1)), 0
        return 0 if self.schedule.patience else self.finish_round(self.walker)

    cdef int refine_walker(self, bint deputy_may) except -1 nogil:
        cdef double work = self.run.work
        if not deputy_may or self.schedule.deputy_work >= DEPUTY_SHARE * (work - DEPUTY_WAIT):
            return self.improver.refine(self.walker)
        self.sub_nlp.swap_solvers()
        self.improver.refine(self.walker)
        self.schedule.deputy_work += self.run.work - work
        return self.sub_nlp.swap_solvers()

    cdef bint take_start(self, double* x) noexcept nogil:
        """Draw the variables that have no `start`, and return whether any has one."""
        cdef const double* start = self.run.space.start
        cdef bint given = False
        cdef int j
        for j in range(self.n):
            given |= not isnan(start[j])
        for j in range(self.n if given else 0):
            x[j] = self.search_box.draw(&self.random, j) if isnan(start[j]) else start[j]
        return given

    cdef void take_origin(self, double* x) noexcept nogil:
        cdef int j
        for j in range(self.n):
            x[j] = self.run.space.snap(j, clip(0, self.search_box.box.lower[j], self.search_box.box.upper[j]))

    cdef int evolve_briefly(self, int64_t size, int64_t generations) except -1 nogil:
        self.restart(self.quick_habitats, Plan(size, generations, 0.8, False, True))
        while self.quick_habitats.population.age < generations and self.run.state == RUNNING:
            self.quick_habitats.generation()
        self.walker.grade = self.quick_habitats.copy_habitat(0, self.walker.x)
        return 0

    cdef int restart(self, Habitats habitats, Plan plan) except -1 nogil:
        cdef Box window = self.search_box.window
        return habitats.restart(plan, &self.random, window.lower, window.upper, NULL, 0)

    cdef int walk(self) except -1 nogil:
        self.schedule.failures += 1
        if self.hop(self.walker):
            self.incumbent.offer(self.trial)
            if clearly_beats(&self.incumbent.evidence, self.trial.promise, self.walker.promise):
                self.schedule.failures = 0
            if not beats(self.walker.promise, self.trial.promise):
                self.walker.assign(self.trial)
        if self.schedule.failures < self.schedule.patience:
            return 0
        self.schedule.patience = 0
        return self.finish_round(self.walker)

    cdef int hop_from_champion(self) except -1 nogil:
        if self.hop(self.incumbent.point):
            self.incumbent.improve(self.trial)
        return 0

    cdef int hop(self, Point origin) except -1 nogil:
        self.set_out_from(origin)
        return self.improver.hop(self.trial)

    cdef void set_out_from(self, Point origin) noexcept nogil:
        self.trial.assign(origin)
        self.search_box.open_window(&self.random, False, origin.x)

    cdef int branch_and_bound(self) except -1 nogil:
        """Each search that is cut short doubles the next, so a tree of modest size is finished in the end."""
        self.set_out_from(self.incumbent.point)
        cdef int backtracks = FIRST_BACKTRACKS << <int>min(self.schedule.cut_trees, 10)
        if self.improver.search_whole_tree(self.trial, backtracks):
            self.incumbent.improve(self.trial)
        self.schedule.cut_trees += not self.improver.tree.exhausted
        if self.improver.tree.exhausted and not self.improver.tree.doubtful:
            self.incumbent.evidence.finished_trees += 1
        return 0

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
        self.improver.polish(self.trial)
        self.incumbent.offer(self.trial)
        return self.finish_round(self.trial)

    cdef int start_long_round(self) except -1 nogil:
        """Rounds alternate between the paper's setting and one that keeps its diversity for longer."""
        cdef double growth = pow(2, min(self.schedule.long_rounds, 60) / 4)
        cdef bint diverse = <int64_t>self.schedule.long_rounds % 2
        cdef Plan plan = Plan(
            size=2 * <int64_t>min((12 if diverse else 8) * growth, self.capacity() // 2),
            generations=<int64_t>min(30 * growth, 300 + 100 * self.n),
            max_mutation=0.3 if diverse else 0.8,
            partners_by_variable=diverse,
            parent_in_tempbest=not diverse,
        )
        if self.long_habitats is None:  # put off until now, since most runs with a target end sooner
            with gil:
                self.long_habitats = Habitats(self.run, self.capacity())
        self.schedule.long_rounds += 1
        self.schedule.evolving = True
        self.search_box.open_window(&self.random, False, self.run.best_x)
        return self.restart(self.long_habitats, plan)

    cdef int capacity(self) noexcept nogil:
        return <int>clip(1e6 / max(self.n, 1), QUICK_HABITATS, MOST_HABITATS) // 2 * 2

    cdef int finish_round(self, Point outcome) except -1 nogil:
        if self.incumbent.point.grade.violation > 0 and outcome.grade.violation < INFINITY:
            self.sub_nlp.repair(outcome)
            if outcome.grade.violation == 0:
                self.improver.polish(outcome)
            self.incumbent.offer(outcome)
        if self.run.state == RUNNING or self.run.state == TARGET:
            self.incumbent.count_round(outcome)
        return 0

    cdef int catch_up(self) except -1 nogil:
        """A point passed on the way may beat every refined one. Refine it, or else take it as it is."""
        if self.run.state != RUNNING or self.incumbent.stands():
            return 0
        self.incumbent.copy_run_best(self.trial)
        if self.trial.grade.violation == 0:
            self.improver.polish(self.trial)
        else:
            self.sub_nlp.repair(self.trial)
        self.incumbent.improve(self.trial)
        if not self.incumbent.stands():
            self.incumbent.copy_run_best(self.trial)
            self.incumbent.improve(self.trial)
        return 0

    @property
    def progress(self):
        return self.confidence()

    def conclude(self):
        return self.incumbent.conclude()

    def arrays(self):
        if self.long_habitats is None:
            self.long_habitats = Habitats(self.run, self.capacity())
        parts = {
            "champion": self.incumbent.state(), "improver": self.improver.state(),
            "walker": self.walker.state(), "long": self.long_habitats.arrays(),
        }
        return {
            **super().arrays(),
            "schedule": view(self, &self.schedule, sizeof(Schedule) // sizeof(double), "float64"),
            **{f"{part}.{name}": array for part, arrays in parts.items() for name, array in arrays.items()},
        }

    def check_restored(self):
        super().check_restored()
        counts = self.schedule.quick_rounds, self.schedule.long_rounds, self.schedule.cut_trees
        if not all([0 <= count < 2e9 for count in counts]):
            raise ValueError("the counts of rounds are out of range")
        self.incumbent.check_restored()
        if self.schedule.patience:
            self.sub_nlp.check_legal(self.walker)
        if self.schedule.evolving:
            self.long_habitats.check_restored()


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
