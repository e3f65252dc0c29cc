"""The method `auto` for several objectives.

Local solves spread exact points over the front as far as it is known. HBBO rounds and probes then try to
prove it wrong. Once they stop bringing news, the points that cover the most are chosen.
"""

cimport cython
from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport CONVERGED, EFFORT, RUNNING, Grade, enter, leave, starting_point
from hbbo_core.evolution.habitats cimport Habitats, Plan
from hbbo_core.fronts.archive cimport Archive, row_at
from hbbo_core.fronts.run cimport FrontRun
from hbbo_core.heuristics.enumeration cimport Enumeration
from hbbo_core.heuristics.spreading cimport BLUR, EXACT, Spreading
from hbbo_core.linalg.dense cimport copy
from hbbo_core.methods.probes cimport Probes
from hbbo_core.methods.search cimport Search
from hbbo_core.methods.stopping cimport check_counts
from hbbo_core.refine.projection cimport Projection
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport below

from hbbo_core.options import method_options

cdef enum:
    HABITATS = 40
    SKETCH = 8              # points for each objective, before the ends are probed
    FEWEST_POINTS = 60      # that the front is judged by

cdef double FIRST_GENERATIONS = 4, MOST_GENERATIONS = 100, MAX_MUTATION = 0.8
cdef double CALM = 3                        # rounds in a row without news, and as many probes
cdef double NEWS = 4                        # times what the median point adds
cdef double CURVE_POOL = 2, POOL = 1.5      # points to choose from, for each that is asked for
cdef double LEAST_CLIMB = 2e-5              # the volume that a pass must gain, for another to follow
cdef double ENUMERATION_PRICE = 2, HEAD_START = 3e6

# The budget.
cdef double MOST_WORK = 3e9                 # for each objective, in nominal nanoseconds
cdef double CALLS_AN_OBJECTIVE = 3000, CALLS_A_POINT = 30   # of a black box, for each variable
cdef double EXPLORING_SHARE = 0.6, ROUND_SHARE = 0.02


# How far the search has come. All doubles, so that it is saved as one array.
cdef struct Course:
    double rounds, calm_rounds, round_work
    double end_probes, calm_probes, probe_work, probe_news
    double is_filled, is_explored, is_chosen, is_finished, is_cut_short


@cython.final
cdef class Pareto(Search):
    cdef FrontRun ledger
    cdef Archive front
    cdef Projection projection
    cdef Spreading spreading
    cdef Probes probes
    cdef Habitats habitats
    cdef Enumeration enumeration
    cdef Course course
    cdef double effort
    cdef bint is_endless
    cdef int points, pool
    cdef double* given

    def __init__(self, FrontRun run, seed, options):
        super().__init__(run, seed, options)
        cdef int n = run.space.variable_count, k = run.objective_count
        self.is_endless = options["effort"] == INFINITY
        self.effort = 1 if self.is_endless else options["effort"]
        self.ledger, self.front, self.projection = run, run.settled, Projection(run, self.random)
        self.spreading = Spreading(run, self.projection)
        self.probes = Probes(run, self.spreading, self.random, self.effort)
        self.habitats = Habitats(run, HABITATS, method_options("hbbo", {}))
        self.given = self.memory.doubles(HABITATS * n)
        self.enumeration = Enumeration(run, self.projection.search_box)
        self.points = run.points if run.points > 1 else FEWEST_POINTS
        self.pool = <int>(max(self.points, FEWEST_POINTS) * (CURVE_POOL if k == 2 else POOL))
        run.budget = self.effort * k * MOST_WORK
        if run.evaluator_is_opaque:
            run.budget = self.effort * (CALLS_AN_OBJECTIVE * k + CALLS_A_POINT * self.pool) * max(n, 2)
            run.budget *= run.evaluator.work
        run.most_work = INFINITY if self.is_endless else run.budget

    cdef int step(self) except -1 nogil:
        cdef Course* course = &self.course
        if self.run.grade_starts():
            pass
        elif self.enumeration.work <= ENUMERATION_PRICE * self.run.work + HEAD_START:
            self.front.clear()
            self.enumeration.evaluate_all()
            if self.run.best.violation > 0:
                self.probe_end()
            self.stop(False)
        elif course.rounds == 0:
            self.evolve()
            self.spreading.find_ends()
        elif self.spreading.compare():
            pass
        elif self.front.count < self.wanted() and not course.is_filled:
            course.is_filled = not self.spreading.fill(self.wanted())
        elif course.end_probes < self.probes.ends:
            self.probe_end()
        elif not course.is_explored or course.is_finished:
            self.explore()
        else:
            self.finish()
        return self.ledger.settle_up()

    cdef int wanted(self) noexcept nogil:
        if self.course.end_probes < self.probes.ends:
            return SKETCH * self.front.k
        if not self.course.is_explored:
            return max(self.points, FEWEST_POINTS)
        return 0 if self.course.is_chosen else self.pool

    cdef void stop(self, bint is_cut_short) noexcept nogil:
        if self.run.state == RUNNING:
            self.run.state = EFFORT if is_cut_short else CONVERGED

    cdef int probe_end(self) except -1 with gil:
        self.front.reframe(BLUR)
        if self.probes.at_end(<int>self.course.end_probes):
            self.take_news()
        self.course.end_probes += 1
        self.course.is_cut_short = self.course.is_cut_short or self.probes.is_cut_short
        if self.front.count == 0:
            self.stop(self.probes.is_cut_short)
        return 0

    cdef int explore(self) except -1 nogil:
        """A round or a probe, whichever has had less work, until both have long been calm."""
        cdef Course* course = &self.course
        cdef bint is_full = self.front.count >= max(self.points, FEWEST_POINTS)
        cdef bint needs_round = course.calm_rounds < CALM * self.effort, has_news
        cdef bint needs_probe = self.probes.has_any_left() and (
            course.calm_probes < (CALM + course.probe_news) * self.effort
            or not (is_full or self.projection.can_move)
        )
        if not course.is_finished:
            if self.ledger.share_spent() > EXPLORING_SHARE or not (needs_round or needs_probe):
                course.is_cut_short = course.is_cut_short or needs_round or needs_probe
                course.is_explored, course.is_filled = True, False
                return 0
        self.front.reframe(BLUR)
        cdef double work = self.run.work, least_gain = NEWS * self.spreading.median_gain() if is_full else 0
        if needs_round if needs_round != needs_probe else course.round_work <= course.probe_work:
            self.evolve()
            has_news = self.spreading.harvest(least_gain)
            course.calm_rounds += 1
            course.round_work += self.run.work - work
        else:
            with gil:
                has_news = self.probe(least_gain)
            course.calm_probes += 1
            course.probe_work += self.run.work - work
            course.probe_news += has_news
        return has_news and self.take_news()

    cdef bint probe(self, double least_gain) except -1:
        cdef int turn = <int>self.course.calm_probes
        if turn % 4 == 1:
            return self.probes.across(least_gain, turn == 1 and self.course.probe_news == 0)
        return self.probes.at_random(least_gain) if turn % 4 == 2 else self.probes.in_hole(least_gain)

    cdef int take_news(self) except -1 nogil:
        cdef Course* course = &self.course
        course.calm_rounds = course.calm_probes = 0
        course.is_filled = course.is_explored = course.is_chosen = course.is_finished = False
        self.front.reframe(BLUR)
        return self.spreading.find_ends()

    cdef int evolve(self) except -1 nogil:
        """Every other round is given half of its habitats from the front."""
        cdef int64_t number = <int64_t>self.course.rounds
        cdef int64_t generations = <int64_t>min(FIRST_GENERATIONS * pow(2, number), MOST_GENERATIONS)
        cdef int n = self.run.space.variable_count, given = number == 0, slot, rank
        cdef double until = self.ledger.share_spent() + ROUND_SHARE
        cdef Box window = self.projection.search_box.window
        cdef Grade grade
        enter(self.run, "HBBO")
        copy(self.given, starting_point(self.run), n)
        while number % 2 and given < min(HABITATS // 2, self.front.count):
            slot = below(self.random, self.front.slots)
            copy(self.given + given * n, row_at(self.front, slot), n)
            given += self.front.marks[slot] != 0
        copy(self.projection.point.x, self.run.best_x, n)
        self.projection.search_box.open_window(number, self.projection.point.x)
        self.course.rounds += 1
        # Where local solves are cheap, only the last generation is worth the archive's time.
        self.ledger.keeps_all = number == 0 or self.run.evaluator_is_opaque or not self.projection.can_move
        self.habitats.restart(
            Plan(HABITATS, generations, MAX_MUTATION, False, True), self.random, window.lower, window.upper,
            self.given, given,
        )
        while self.habitats.population.age < generations and self.run.state == RUNNING:
            if self.ledger.share_spent() >= until:
                break
            self.habitats.generation()
        rank, self.ledger.keeps_all = HABITATS * self.ledger.keeps_all, True
        while rank < HABITATS and self.run.state == RUNNING:
            self.habitats.copy_habitat(rank, self.given)
            self.run.evaluate_point(self.given, True, self.projection.point.values, &grade)
            rank += 1
        return leave(self.run)

    cdef int finish(self) except -1 nogil:
        cdef Course* course = &self.course
        cdef int slot
        if not course.is_chosen:
            self.front.reframe(BLUR)
            self.ledger.subsets.choose(self.front, self.points)
            for slot in range(self.front.slots if self.doubts_points() else 0):
                if self.front.is_chosen[slot] and not self.front.marks[slot] & EXACT:
                    with gil:
                        self.probes.behind(slot)
                    return 0
            course.is_chosen = True
        if self.projection.can_move and self.spreading.climb() > LEAST_CLIMB:
            return 0
        for slot in range(self.front.slots if self.run.state == RUNNING else 0):
            if not self.front.is_chosen[slot]:
                self.front.drop(slot)
        self.ledger.seen.clear()
        course.is_finished = True
        if not self.is_endless:
            self.stop(course.is_cut_short > 0)
        return 0

    cdef bint doubts_points(self) noexcept nogil:
        """Local solves leave discrete values as they are."""
        return not self.projection.can_move or self.run.space.discrete_count and self.course.probe_news > 0

    @property
    def progress(self):
        return 0.0 if self.is_endless else min(self.ledger.share_spent(), 1)

    def conclude(self):
        return self.probes.findings()

    def arrays(self):
        return {
            **super().arrays(),
            "course": view(self, &self.course, sizeof(Course) // sizeof(double), "float64"),
            "runaways": view(self, self.probes.runaways, self.run.space.variable_count, "intc"),
            **self.projection.nlp.state(),
        }

    def check_restored(self):
        super().check_restored()
        check_counts((self.course.rounds, self.course.end_probes))
        self.projection.nlp.check_restored()
        if self.course.end_probes and not self.front.count:
            raise ValueError("the front is missing")
