"""The method `auto` for several objectives.

Local solves spread exact points over the front as far as it is known. HBBO rounds, and searches by `auto` for
one objective at a time, then try to prove it wrong. Once they stop bringing news, the best points are chosen.
"""

cimport cython
from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport CONVERGED, EFFORT, RUNNING, Run, enter, leave, starting_point
from hbbo_core.evolution.habitats cimport Habitats, Plan
from hbbo_core.fronts.archive cimport NOWHERE, Archive, mark, place_at, row_at
from hbbo_core.fronts.run cimport FrontRun
from hbbo_core.fronts.scalarised cimport weighted_run
from hbbo_core.fronts.volume cimport MOST_OBJECTIVES
from hbbo_core.heuristics.enumeration cimport Enumeration
from hbbo_core.heuristics.spreading cimport EXACT, PROBED, Spreading
from hbbo_core.linalg.dense cimport copy
from hbbo_core.methods.search cimport Search
from hbbo_core.refine.conflict cimport conflict_at
from hbbo_core.refine.projection cimport Projection
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport below, random_bits

from types import SimpleNamespace

from hbbo_core.methods.auto import Auto
from hbbo_core.methods.search import Findings
from hbbo_core.options import method_options

import os
def _e(n, d): return float(os.environ.get(n, d))

cdef enum:
    HABITATS = 40
    SKETCH = 8              # points for each objective, before the ends are searched for
    FEWEST_POINTS = 60      # that the front is judged by

cdef double FIRST_GENERATIONS = 4, MOST_GENERATIONS = 400
cdef double CALM_ROUNDS = _e("ROUNDS", 3), CALM_PROBES = _e("PROBES", 3)
cdef double PROBE_EFFORT = _e("PEFFORT", 0.25)
cdef double TIE_BREAK = 1e-6
cdef double MARGIN = 1e-7
cdef double POOL2 = _e("POOL2", 3), POOL3 = _e("POOL3", 1.5)
cdef double LEAST_CLIMB = _e("CLIMB", 2e-5)
cdef double MOST_WORK = 3e9
cdef double CALLS_A_VARIABLE = 3000
cdef double EXPLORING_SHARE = 0.6, TURN_SHARE = _e("TURN", 0.02)
cdef double ENUMERATION_PRICE = 2, HEAD_START = 3e6


# How far the search has come. All doubles, so that it is saved as one array.
cdef struct Course:
    double rounds, calm_rounds, round_work
    double probes, calm_probes, probe_work, probe_news
    double is_filled, is_explored, is_chosen, is_finished, is_cut_short


@cython.final
cdef class Pareto(Search):
    cdef FrontRun ledger
    cdef Archive front
    cdef Projection projection
    cdef Spreading spreading
    cdef Habitats habitats
    cdef Enumeration enumeration
    cdef Course course
    cdef double effort, most_work
    cdef bint is_endless
    cdef int k, points, pool
    cdef double* given
    cdef int* runaways

    def __init__(self, FrontRun run, seed, options):
        super().__init__(run, seed, options)
        cdef int n = run.space.variable_count
        self.ledger, self.front, self.k = run, run.settled, run.objective_count
        self.projection = Projection(run, self.random)
        self.spreading = Spreading(run, self.projection)
        self.habitats = Habitats(run, HABITATS, method_options("hbbo", {f"hbbo.{n_}": 1 for n_ in os.environ.get("READ", "").split()}))
        self.enumeration = Enumeration(run, self.projection.search_box)
        self.given, self.runaways = self.memory.doubles(HABITATS * n), self.memory.ints(n)
        self.points = run.points if run.points > 1 else FEWEST_POINTS
        self.pool = <int>min(max(self.points, FEWEST_POINTS) * (POOL2 if self.k == 2 else POOL3), self.front.capacity - 50)
        self.is_endless = options["effort"] == INFINITY
        self.effort = 1 if self.is_endless else options["effort"]
        self.most_work = self.k * MOST_WORK
        if run.evaluator_is_opaque:
            self.most_work = (CALLS_A_VARIABLE * self.k + 30 * self.pool) * max(n, 2) * run.evaluator.work
        self.most_work *= self.effort
        run.most_work = INFINITY if self.is_endless else self.most_work

    cdef int step(self) except -1 nogil:
        cdef Course* course = &self.course
        if self.enumeration.work <= ENUMERATION_PRICE * self.run.work + HEAD_START:
            self.enumerate()
        elif course.rounds == 0:
            self.evolve()
            self.spreading.find_ends()
        elif self.spreading.compare():
            pass
        elif self.front.count < self.wanted() and not course.is_filled:
            course.is_filled = not self.spreading.fill(self.wanted())
        elif course.probes < self.k:
            self.probe_end(<int>course.probes)
        elif not course.is_explored or course.is_finished:
            self.explore()
        else:
            self.finish()
        return self.ledger.settle_up()

    cdef int wanted(self) noexcept nogil:
        if self.course.probes < self.k:
            return SKETCH * self.k
        if not self.course.is_explored:
            return max(self.points, FEWEST_POINTS)
        return 0 if self.course.is_chosen else self.pool

    cdef int enumerate(self) except -1 nogil:
        self.enumeration.evaluate_all()
        self.front.clear()
        self.stop(CONVERGED)
        return 0

    cdef void stop(self, int reason) noexcept nogil:
        if self.run.state == RUNNING:
            self.run.state = CONVERGED if reason == CONVERGED else EFFORT

    cdef int explore(self) except -1 nogil:
        cdef Course* course = &self.course
        cdef double work = self.run.work, least_gain = 0
        self.front.reframe(1e-12)
        if self.front.count >= max(self.points, FEWEST_POINTS):
            least_gain = self.spreading.median_gain()
        cdef bint needs_round = course.calm_rounds < CALM_ROUNDS * self.effort
        cdef bint needs_probe = course.calm_probes < (CALM_PROBES + course.probe_news) * self.effort
        if least_gain == 0 and not self.projection.can_move:
            needs_probe = True
        if not course.is_finished:
            course.is_cut_short = work > EXPLORING_SHARE * self.most_work
            if course.is_cut_short or not (needs_round or needs_probe and self.unprobed() != NOWHERE):
                course.is_explored, course.is_filled = True, False
                return 0
        if needs_round if needs_round != needs_probe else course.round_work <= course.probe_work or self.unprobed() == NOWHERE:
            self.evolve()
            course.calm_rounds += 1
            enter(self.run, "harvest")
            if self.spreading.harvest(least_gain):
                leave(self.run)
                self.take_news()
            else:
                leave(self.run)
            course.round_work += self.run.work - work
        else:
            course.calm_probes += 1
            if self.probe_beside(least_gain):
                course.probe_news += 1
                self.take_news()
            course.probe_work += self.run.work - work
        return 0

    cdef int take_news(self) except -1 nogil:
        cdef Course* course = &self.course
        course.calm_rounds = course.calm_probes = 0
        course.is_filled = course.is_explored = course.is_chosen = course.is_finished = False
        return self.spreading.find_ends()

    cdef int evolve(self) except -1 nogil:
        """Every other round is given half of its habitats from the front."""
        cdef int n = self.run.space.variable_count, given = 0, slot
        cdef int64_t number = <int64_t>self.course.rounds
        cdef double generations = min(FIRST_GENERATIONS * pow(2, number), MOST_GENERATIONS)
        cdef double until = self.run.work + TURN_SHARE * self.most_work
        cdef Box window = self.projection.search_box.window
        enter(self.run, "HBBO")
        if number == 0:
            given = 1
            copy(self.given, starting_point(self.run), n)
        while number % 2 and given < min(HABITATS // 2, self.front.count):
            slot = below(self.random, self.front.slots)
            if self.front.marks[slot]:
                copy(self.given + given * n, row_at(self.front, slot), n)
                given += 1
        copy(self.projection.point.x, self.run.best_x, n)
        self.projection.search_box.open_window(number, self.projection.point.x)
        self.course.rounds += 1
        self.habitats.restart(
            Plan(HABITATS, <int64_t>generations, 0.8, False, True), self.random, window.lower, window.upper,
            self.given, given,
        )
        while self.habitats.population.age < generations and self.run.work < until and self.run.state == RUNNING:
            self.habitats.generation()
        return leave(self.run)

    cdef int unprobed(self) noexcept nogil:
        """A slot and an objective, as slot * k + objective."""
        cdef int count = self.front.slots * self.k, first = below(self.random, count), i, choice
        for i in range(count):
            choice = (first + i) % count
            if self.front.marks[choice // self.k] and not self.front.marks[choice // self.k] & PROBED << choice % self.k:
                if self.k > 2 or choice % self.k:
                    return choice
        return NOWHERE

    cdef int probe_end(self, int objective) except -1 nogil:
        cdef double limits[MOST_OBJECTIVES]
        cdef int i
        for i in range(self.k):
            limits[i] = INFINITY
        self.course.probes += 1
        self.front.reframe(1e-12)
        cdef bint was_empty = self.front.count == 0
        cdef int slot = self.probe(self.front.end(objective), objective, 0, limits, INFINITY)
        self.course.is_filled = False
        if self.front.count == 0:
            self.stop(EFFORT if self.course.is_cut_short else CONVERGED)
        elif slot != NOWHERE:
            self.front.reframe(1e-12)
            self.spreading.find_ends()
        return 0

    cdef int probe_beside(self, double least_gain) except -1 nogil:
        """Better one point in one objective, while the others may rise until another point would dominate."""
        cdef double limits[MOST_OBJECTIVES]
        cdef int choice = self.unprobed(), other, i, j
        if choice == NOWHERE:
            return False
        cdef int slot = choice // self.k, objective = choice % self.k
        cdef const double* own = self.front.costs + slot * self.k
        cdef const double* costs
        cdef bint blocks
        cdef double limit
        copy(limits, own, self.k)
        for j in range(self.k):
            limit = INFINITY
            for other in range(self.front.slots if j != objective else 0):
                costs = self.front.costs + other * self.k
                blocks = self.front.marks[other] and costs[objective] < own[objective]
                for i in range(self.k):
                    blocks &= i == j or costs[i] <= limits[i]
                limit = min(limit, costs[j]) if blocks else limit
            limits[j] = max(limit - MARGIN * self.front.frame.span[j], own[j]) if j != objective else own[j]
        limits[objective] = INFINITY
        cdef int found = self.probe(slot, objective, TIE_BREAK, limits, least_gain)
        slot = slot if found == NOWHERE else found
        mark(self.front, slot, EXACT | PROBED << objective)
        return found != NOWHERE

    cdef int probe(
        self, int slot, int objective, double tie_break, const double* limits, double least_gain
    ) except -2 with gil:
        """Return the slot of what `auto` finds, if that is news."""
        cdef double weights[MOST_OBJECTIVES]
        cdef double costs[MOST_OBJECTIVES]
        cdef double place[MOST_OBJECTIVES]
        cdef int found = NOWHERE, i
        for i in range(self.k):
            weights[i] = 1 if i == objective else tie_break * self.front.frame.span[objective] / self.front.frame.span[i]
        enter(self.run, "probes")
        if True:
            guest = weighted_run(self.ledger, weights, limits, NULL if slot == NOWHERE else row_at(self.front, slot))
            effort = self.effort * (1 if slot == NOWHERE else PROBE_EFFORT)
            proving = SimpleNamespace(prove=False, gap=1e-9)
            search = Auto(guest, random_bits(self.random), {"effort": effort, "persist": False, "proving": proving})
            if slot != NOWHERE:
                guest.most_work = TURN_SHARE * self.most_work
            search.advance()
            findings = search.conclude()
            if slot == NOWHERE:
                self.course.is_cut_short = guest.state == EFFORT
            if self.ledger.regrade(guest.best_x, guest.best_values).violation == 0:
                self.ledger.read_costs(guest.best_values, 1, costs)
                self.front.scale(costs, place)
                if slot == NOWHERE or self.spreading.is_news(place, least_gain):
                    found = self.ledger.offer(self.front, guest.best_x, 1, guest.best_values, 1)
        leave(self.run)
        return found

    cdef int finish(self) except -1 nogil:
        cdef Course* course = &self.course
        cdef double limits[MOST_OBJECTIVES]
        cdef int slot, found
        if not course.is_chosen:
            self.front.reframe(1e-12)
            self.ledger.subsets.choose(self.front, self.points)
            for slot in range(self.front.slots if self.doubts_points() else 0):
                if self.front.is_chosen[slot] and not self.front.marks[slot] & EXACT:
                    copy(limits, self.front.costs + slot * self.k, self.k)
                    limits[0] = INFINITY
                    found = self.probe(slot, 0, TIE_BREAK, limits, INFINITY)
                    found = slot if found == NOWHERE else found
                    mark(self.front, found, EXACT)
                    return 0
            course.is_chosen = True
        if self.k > 2 and self.projection.can_move and self.spreading.climb() > LEAST_CLIMB:
            return 0
        for slot in range(self.front.slots if self.run.state == RUNNING else 0):
            if not self.front.is_chosen[slot]:
                self.front.drop(slot)
        self.ledger.seen.clear()
        course.is_finished = True
        if not self.is_endless:
            self.stop(EFFORT if course.is_cut_short else CONVERGED)
        return 0

    cdef bint doubts_points(self) noexcept nogil:
        return not self.projection.can_move or self.run.space.discrete_count and self.course.probe_news

    def conclude(self):
        return Findings()

    def arrays(self):
        return {**super().arrays(), "course": view(self, &self.course, sizeof(Course) // sizeof(double), "float64")}
