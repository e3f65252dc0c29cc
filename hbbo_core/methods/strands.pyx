"""The strands of `auto`. Two start independent rounds, and three search on from the incumbent."""

cimport cython
from libc.math cimport INFINITY, isnan, pow
from libc.stdint cimport int64_t

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport RUNNING, TARGET, Grade, Run, beats, enter, has_turn, leave, starting_point
from hbbo_core.evolution.habitats cimport Habitats, Plan
from hbbo_core.heuristics.local_search cimport LocalSearch
from hbbo_core.heuristics.perturbation cimport Perturbation
from hbbo_core.heuristics.scheduler cimport Scheduler
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.methods.incumbent cimport Incumbent
from hbbo_core.methods.stopping cimport clearly_beats, note_gain
from hbbo_core.refine.search_box cimport ANY_WINDOW, SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.random cimport Random, below
from hbbo_core.tree.branching cimport Tactics, Tree, cutoff_below

cdef enum:
    OPENING_ROUNDS = 4      # the quick rounds that come before any long round or elite hop
    PLAIN_ROUND = 4         # starts with all at zero, as modelling systems do
    STRAY_ROUND = 4         # one in this many starts from an undefined point, if it has met one
    QUICK_HABITATS = 16     # in every other quick round
    FEWEST_HABITATS = 4     # in the rest, so that no basin is favoured for its look from afar
    HOPS = 4                # the failed hops that a quick round bears, for each unit of length beyond 1
    FEW_VARIABLES = 4       # have no place to hide a second basin, so until one turns up they earn no hops
    FIRST_BACKTRACKS = 20   # of branch and bound
    MOST_DOUBLINGS = 10     # of that

cdef double SECOND_SOLVER_SHARE = 0.15  # of the work
cdef double SECOND_SOLVER_WAIT = 3e6    # nominal nanoseconds: easy problems are over before it is set up

# Long rounds alternate between the paper's setting and one that keeps its diversity for longer.
cdef Plan PAPER = Plan(
    size=16, generations=30, max_mutation=0.8, partners_by_variable=False, parent_in_tempbest=True
)
cdef Plan DIVERSE = Plan(
    size=24, generations=30, max_mutation=0.3, partners_by_variable=True, parent_in_tempbest=False
)
cdef double ROUNDS_TO_DOUBLE = 4    # their size and generations,
cdef double LAST_GROWING_ROUND = 60     # until this round, or these limits:
cdef double MOST_HABITATS = 1024, MOST_GENES = 1e6
cdef double MOST_GENERATIONS = 300, MORE_GENERATIONS_A_VARIABLE = 100
cdef double SLICE = 2e5             # nominal nanoseconds of a long round, in one step


cdef class Strand:
    cdef int join(
        self, Run run, Incumbent incumbent, SearchBox search_box, Random random, Schedule* schedule
    ) except -1:
        self.run, self.incumbent, self.search_box, self.random = run, incumbent, search_box, random
        self.schedule, self.trial = schedule, Point(run.space.variable_count, run.space.constraint_count)
        return 0

    cdef bint is_ready(self) noexcept nogil:
        return True

    cdef double price(self) noexcept nogil:
        return 1

    cdef int step(self) except -1 nogil:
        return False

    cdef dict state(self):
        return {}

    cdef int check_restored(self) except -1:
        return 0

    cdef int set_out_from(self, Point origin) except -1 nogil:
        self.trial.assign(origin)
        return self.search_box.open_window(ANY_WINDOW, origin.x)


cdef class Rounds(Strand):
    def __init__(self, SubNlp sub_nlp not None, LocalSearch local_search not None):
        self.sub_nlp, self.local_search = sub_nlp, local_search

    cdef int restart(self, Plan plan) except -1 nogil:
        cdef Box window = self.search_box.window
        return self.habitats.restart(plan, self.random, window.lower, window.upper, NULL, 0)

    cdef int evolve(self, double until_work) except -1 nogil:
        while self.habitats.population.age < self.habitats.plan.generations:
            if self.run.work >= until_work or self.run.state != RUNNING:
                return False
            self.habitats.generation()
        return True

    cdef int evolve_briefly(self, int64_t size, int64_t generations, Point best) except -1 nogil:
        cdef Plan plan = PAPER
        plan.size, plan.generations = size, generations
        enter(self.run, "HBBO")
        self.restart(plan)
        self.evolve(INFINITY)
        best.grade = self.habitats.copy_habitat(0, best.x)
        return leave(self.run)

    cdef int finish_round(self, Point outcome) except -1 nogil:
        if self.incumbent.point.grade.violation > 0 and outcome.grade.violation < INFINITY:
            self.sub_nlp.repair(outcome)
            if outcome.grade.violation == 0:
                self.local_search.polish(outcome)
            self.incumbent.offer(outcome)
        if self.run.state == RUNNING or self.run.state == TARGET:
            self.incumbent.count_round(outcome)
        return 0


@cython.final
cdef class QuickRounds(Rounds):
    """Refine the best of a tiny HBBO run, and then hop from basin to basin."""

    cdef Nlp nlp
    cdef Scheduler refining, hopping
    cdef Point walker       # where the current round stands

    def __init__(
        self, SubNlp sub_nlp, LocalSearch local_search, Nlp nlp not None,
        Scheduler refining not None, Scheduler hopping not None,
    ):
        Rounds.__init__(self, sub_nlp, local_search)
        self.name, self.nlp, self.refining, self.hopping = "quick rounds", nlp, refining, hopping
        self.habitats, self.walker = Habitats(nlp.run, QUICK_HABITATS), Point(nlp.n, nlp.m)

    cdef int step(self) except -1 nogil:
        if self.schedule.patience:
            self.hop()
        else:
            self.start_round()
        if not self.schedule.failures < self.schedule.patience:
            self.schedule.patience = 0
            self.finish_round(self.walker)
        return False

    cdef int start_round(self) except -1 nogil:
        cdef int64_t number = <int64_t>self.schedule.quick_rounds, length = _luby(number + 1)
        self.schedule.quick_rounds += 1
        self.search_box.open_window(number, self.run.best_x)
        if number == 0 and self.take_start(self.walker.x):
            self.nlp.evaluate(self.walker)
        elif number <= self.run.space.start_count > 1:  # the first round has had the best of them
            copy(self.walker.x, self.run.space.start + (number - 1) * self.nlp.n, self.nlp.n)
            self.nlp.evaluate(self.walker)
        elif number == PLAIN_ROUND:
            self.take_origin(self.walker.x)
            self.nlp.evaluate(self.walker)
        elif number % 2:
            self.evolve_briefly(FEWEST_HABITATS, 0, self.walker)
            if number % STRAY_ROUND == STRAY_ROUND - 1:
                self.take_stray()
        else:
            self.evolve_briefly(QUICK_HABITATS, length - 1, self.walker)
        cdef Grade before = self.walker.grade
        self.refine(number // 2 % 2)
        note_gain(&self.incumbent.evidence, before, self.walker.promise)
        self.incumbent.offer(self.walker)
        cdef bint has_basins = self.incumbent.evidence.outcome_count > 1
        cdef double hops = HOPS if has_basins else clip(self.nlp.n - FEW_VARIABLES, 0, HOPS)
        self.schedule.patience, self.schedule.failures = 0 if self.nlp.is_convex else hops * (length - 1), 0
        return 0

    cdef bint take_start(self, double* x) noexcept nogil:
        """Draw the variables that have no `start`, and return whether any has one."""
        cdef const double* start = starting_point(self.run)
        cdef bint given = False
        cdef int j
        for j in range(self.nlp.n):
            given |= not isnan(start[j])
        for j in range(self.nlp.n if given else 0):
            x[j] = self.search_box.draw(j) if isnan(start[j]) else start[j]
        return given

    cdef void take_origin(self, double* x) noexcept nogil:
        cdef Box bounds = self.search_box.bounds
        cdef int j
        for j in range(self.nlp.n):
            x[j] = self.run.space.snap(j, clip(0, bounds.lower[j], bounds.upper[j]))

    cdef void take_stray(self) noexcept nogil:
        """Restoration leads an undefined point to the nearest piece of the domain, however small that is."""
        cdef Grade last = self.habitats.copy_habitat(FEWEST_HABITATS - 1, self.walker.x)
        if last.violation == INFINITY and self.nlp.derivatives is not None:
            self.walker.grade = last
        else:
            self.habitats.copy_habitat(0, self.walker.x)

    cdef int refine(self, bint may_swap_solvers) except -1 nogil:
        cdef double work = self.run.work, allowance = SECOND_SOLVER_SHARE * (work - SECOND_SOLVER_WAIT)
        if not may_swap_solvers or self.schedule.second_solver_work >= allowance:
            return self.refining.call(self.walker)
        self.sub_nlp.swap_solvers()
        self.refining.call(self.walker)
        self.schedule.second_solver_work += self.run.work - work
        return self.sub_nlp.swap_solvers()

    cdef int hop(self) except -1 nogil:
        self.schedule.failures += 1
        self.set_out_from(self.walker)
        if self.hopping.call(self.trial):
            self.incumbent.offer(self.trial)
            if clearly_beats(&self.incumbent.evidence, self.trial.promise, self.walker.promise):
                self.schedule.failures = 0
            if not beats(self.walker.promise, self.trial.promise):
                self.walker.assign(self.trial)
        return 0

    cdef dict state(self):
        return {"walker": self.walker.state()}

    cdef int check_restored(self) except -1:
        return self.nlp.check_legal(self.walker) if self.schedule.patience else 0


@cython.final
cdef class LongRounds(Rounds):
    """Give HBBO the room to converge by itself, and polish what it finds."""

    def __init__(self, SubNlp sub_nlp, LocalSearch local_search):
        Rounds.__init__(self, sub_nlp, local_search)
        self.name = "long rounds"

    cdef bint is_ready(self) noexcept nogil:
        return self.schedule.quick_rounds >= OPENING_ROUNDS

    cdef int step(self) except -1 nogil:
        cdef double pause = self.run.work + SLICE
        enter(self.run, "HBBO")
        if not self.schedule.evolving:
            self.start_round()
        self.schedule.evolving = not self.evolve(pause)
        leave(self.run)
        if self.schedule.evolving:
            return True
        self.habitats.copy_habitat(0, self.trial.x)
        self.local_search.polish(self.trial)
        self.incumbent.offer(self.trial)
        self.finish_round(self.trial)
        return False

    cdef int start_round(self) except -1 nogil:
        cdef double growth = pow(2, min(self.schedule.long_rounds, LAST_GROWING_ROUND) / ROUNDS_TO_DOUBLE)
        cdef double most_generations = MOST_GENERATIONS + MORE_GENERATIONS_A_VARIABLE * self.trial.n
        cdef Plan plan = DIVERSE if <int64_t>self.schedule.long_rounds % 2 else PAPER
        plan.size = 2 * <int64_t>min(plan.size // 2 * growth, self.capacity() // 2)
        plan.generations = <int64_t>min(plan.generations * growth, most_generations)
        if self.habitats is None:
            with gil:
                self.make_habitats()
        self.schedule.long_rounds += 1
        self.search_box.open_window(ANY_WINDOW, self.run.best_x)
        return self.restart(plan)

    cdef int capacity(self) noexcept nogil:
        return <int>clip(MOST_GENES / max(self.trial.n, 1), QUICK_HABITATS, MOST_HABITATS) // 2 * 2

    cdef int make_habitats(self) except -1:
        """Put off until needed, since most runs with a target end sooner."""
        self.habitats = self.habitats or Habitats(self.run, self.capacity())
        return 0

    cdef dict state(self):
        self.make_habitats()
        return {"long": self.habitats.arrays()}

    cdef int check_restored(self) except -1:
        if self.schedule.evolving:
            self.habitats.check_restored()
        return 0


@cython.final
cdef class EliteHops(Strand):
    """Keep hopping from the incumbent."""

    cdef Scheduler hopping

    def __init__(self, Scheduler hopping not None):
        self.name, self.hopping = "elite hops", hopping

    cdef bint is_ready(self) noexcept nogil:
        cdef bint is_defined = self.incumbent.point.grade.violation < INFINITY
        return is_defined and self.schedule.quick_rounds >= OPENING_ROUNDS

    cdef int step(self) except -1 nogil:
        self.set_out_from(self.incumbent.point)
        if self.hopping.call(self.trial):
            self.incumbent.improve(self.trial)
        return False


@cython.final
cdef class Scans(Strand):
    """Move each variable of the incumbent to its best value, which solves a cost that is nearly separable."""

    cdef Perturbation perturbation
    cdef LocalSearch local_search

    def __init__(self, Perturbation perturbation not None, LocalSearch local_search not None):
        self.name, self.perturbation, self.local_search = "scans", perturbation, local_search

    cdef bint is_ready(self) noexcept nogil:
        return self.incumbent.point.grade.violation < INFINITY

    cdef int step(self) except -1 nogil:
        self.set_out_from(self.incumbent.point)
        self.perturbation.scan_many(self.trial.x, below(self.random, self.trial.n))
        self.local_search.polish(self.trial, False)
        self.incumbent.improve(self.trial)
        return False


@cython.final
cdef class BranchAndBound(Strand):
    """Search the whole tree for a better point than the incumbent."""

    cdef Tree tree
    cdef Perturbation perturbation

    def __init__(self, Tree tree not None, Perturbation perturbation not None):
        self.name, self.tree, self.perturbation = "branch and bound", tree, perturbation

    cdef bint is_ready(self) noexcept nogil:
        return self.incumbent.point.grade.violation < INFINITY

    cdef int step(self) except -1 nogil:
        """Each search that is cut short doubles the next, so a tree of modest size is finished in the end."""
        cdef int backtracks = FIRST_BACKTRACKS << <int>min(self.schedule.cut_trees, MOST_DOUBLINGS)
        cdef Tactics tactics = Tactics(True, backtracks, cutoff_below(self.incumbent.point), 0, True)
        self.set_out_from(self.incumbent.point)
        self.perturbation.perturb(self.trial.x)  # unless the model is convex, this gives other relaxations
        if self.tree.search(self.trial, self.search_box.bounds, tactics):
            self.incumbent.improve(self.trial)
        self.schedule.cut_trees += not self.tree.exhausted
        cdef bint is_sure = has_turn(self.run) and not self.tree.doubtful
        self.incumbent.evidence.finished_trees += self.tree.exhausted and is_sure
        return False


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
