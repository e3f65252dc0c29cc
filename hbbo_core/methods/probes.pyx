"""Probes of a front: the epsilon-constraint method, with `auto` as its solver."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, log

from hbbo_core.evaluate.run cimport EFFORT, Grade, Run, enter, leave
from hbbo_core.fronts.archive cimport NOWHERE, mark, place_at, row_at
from hbbo_core.fronts.scalarised cimport weighted_run
from hbbo_core.fronts.subsets cimport Keyed
from hbbo_core.fronts.volume cimport MOST_OBJECTIVES
from hbbo_core.heuristics.spreading cimport EXACT, PROBED
from hbbo_core.support.memory cimport array_of
from hbbo_core.support.random cimport below, random_bits, uniform

from collections import namedtuple

import numpy as np

from hbbo_core.methods.auto import Auto
from hbbo_core.methods.search import Findings

cdef double EFFORT_SHARE = 0.25     # of the user's, once there is a feasible point to start from
cdef double TURN_SHARE = 0.02       # of the run's budget: the most that a probe from there takes,
cdef double ENDS_SHARE = 0.3        # unless it is for one of the ends, which share this
cdef double TIE_BREAK = 1e-3        # the weight of the other costs, in the frame
cdef double MARGIN = 1e-7           # keeps a probe off the next point
cdef double LEEWAY = 0.7            # of the way to it, with real variables, or it would just find that point

# A proof ends a probe early. The gap is narrow, since a front may span a small share of an objective.
cdef object PROVING = namedtuple("Proving", "prove gap is_eager")(None, 1e-9, False)


@cython.final
cdef class Probes:
    def __init__(self, FrontRun run not None, Spreading spreading not None, Random random, double effort):
        self.memory, self.run, self.front, self.spreading = Memory(), run, run.settled, spreading
        self.random, self.effort, self.k = random, effort, run.objective_count
        self.ends = self.k if self.k == 2 else 2 * self.k
        self.runaways = self.memory.ints(run.space.variable_count)

    cdef bint at_end(self, int number) except -1:
        is_it = np.arange(self.k) == number % self.k
        weights = is_it if number < self.k else np.where(is_it, TIE_BREAK, 1)
        return self.without_limits(weights, INFINITY, ENDS_SHARE / self.ends)

    cdef bint across(self, double least_gain, bint evenly) except -1:
        """With no limits, so that a piece that bulges beyond the rest is seen, however narrow it is."""
        weights = np.array([1 if evenly else -log(1 - uniform(self.random)) for _ in range(self.k)], float)
        return self.without_limits(weights, least_gain, TURN_SHARE)

    cdef bint without_limits(self, weights, double least_gain, double share) except -1:
        slots, places = self.points()
        start = slots[(places @ weights).argmin()] if len(slots) else NOWHERE
        return self.search(start, weights, np.full(self.k, INFINITY), least_gain, share) != NOWHERE

    cdef bint in_hole(self, double least_gain) except -1:
        cdef Keyed hole
        cdef int slot, other, objective
        for hole in self.spreading.pairs[:self.spreading.list_holes()]:
            if -hole.key <= least_gain:
                break
            for slot, other in [(hole.slot, hole.other), (hole.other, hole.slot)]:
                objective = (self.place(slot) - self.place(other)).argmax()
                if not self.front.marks[slot] & PROBED << objective:
                    return self.beside(slot, objective, least_gain)
        return self.at_random(least_gain)

    cdef bint at_random(self, double least_gain) except -1:
        """Under random limits, so that a gap is probed as often as it is wide."""
        cdef int objective = below(self.random, self.k), slot
        slots, places = self.points()
        is_probed = np.array([self.front.marks[slot] for slot in slots]) & PROBED << objective > 0
        excess = np.delete(places - [uniform(self.random) for _ in range(self.k)], objective, 1).max(axis=1)
        slot = slots[np.lexsort([places[:, objective], excess.clip(0), is_probed])[0]]
        return self.beside(slot, objective, least_gain)

    cdef bint beside(self, int slot, int objective, double least_gain) except -1:
        """Better a point in one objective, while the others may rise toward where another point is better."""
        cdef double leeway = LEEWAY if self.spreading.projection.can_move else 1
        lags, rises = self.points()[1] - self.place(slot), np.zeros(self.k)
        rivals = lags[lags[:, objective] < 0]
        for i in range(self.k):
            blocks = np.delete(rivals <= rises, i, 1).all(axis=1) & (i != objective)
            rises[i] = leeway * max(rivals[blocks, i].min(initial=INFINITY) - MARGIN, 0)
        weights = np.where(np.arange(self.k) == objective, 1, TIE_BREAK)
        cdef int found = self.search(slot, weights, rises, least_gain, TURN_SHARE)
        mark(self.front, slot if found == NOWHERE else found, EXACT | PROBED << objective)
        return found != NOWHERE

    cdef bint behind(self, int slot) except -1:
        cdef int found = self.search(slot, np.ones(self.k), np.zeros(self.k), INFINITY, TURN_SHARE)
        mark(self.front, slot if found == NOWHERE else found, EXACT)
        return found != NOWHERE

    cdef bint has_any_left(self) noexcept nogil:
        cdef int marks
        for marks in self.front.marks[:self.front.slots]:
            if marks and marks // PROBED != (1 << self.k) - 1:
                return True
        return False

    cdef Run guest_from(self, int slot, weights, rises, double share):
        """Both are given in the frame. The leading cost keeps its own scale."""
        cdef int k = self.k
        spans = array_of(self.front.frame.span, k)
        with np.errstate(over="ignore"):
            weights = np.minimum(spans[weights.argmax()] / spans, DBL_MAX) * weights
            limits = rises if slot == NOWHERE else array_of(self.front.costs + slot * k, k) + rises * spans
        if slot == NOWHERE:
            return weighted_run(self.run, weights, limits, None, INFINITY)
        start = array_of(row_at(self.front, slot), self.run.space.variable_count)
        return weighted_run(self.run, weights, limits, start, share)

    cdef int search(self, int slot, weights, rises, double least_gain, double share) except -2:
        """From a settled point, if there is one. Return the slot of what is found, if that is news."""
        cdef double costs[MOST_OBJECTIVES]
        cdef double place[MOST_OBJECTIVES]
        cdef int j
        enter(self.run, "probes")
        cdef Run guest = self.guest_from(slot, weights, rises, share)
        effort = self.effort * (1 if slot == NOWHERE else EFFORT_SHARE)
        options = {"effort": effort, "persist": False, "proving": PROVING}
        search = Auto(guest, random_bits(self.random), options)
        search.advance()
        findings = search.conclude()
        leave(self.run)
        for kind, variables in enumerate([findings.runaway, findings.singular, findings.fading]):
            for j in variables:
                self.runaways[j] |= 1 << kind
        self.is_cut_short = guest.state == EFFORT
        cdef Grade grade = self.run.regrade(guest.best_x, guest.best_values)
        if grade.violation > 0:
            if self.run.best.violation > 0 and guest.defined:
                self.run.adopt(guest.best_x, guest.best_values, grade)
            is_proved = findings.dual is not None and findings.dual.bound == INFINITY
            self.failure = Findings(conflict=findings.conflict, dual=findings.dual if is_proved else None)
            return NOWHERE
        self.run.read_costs(guest.best_values, 1, costs)
        self.front.scale(costs, place)
        if slot == NOWHERE or self.spreading.is_news(place, least_gain):
            return self.run.offer(self.front, guest.best_x, 1, guest.best_values, 1)
        return NOWHERE

    cdef object findings(self):
        if self.run.best.violation > 0:
            return self.failure or Findings()
        variables = range(self.run.space.variable_count)
        kinds = [tuple([j for j in variables if self.runaways[j] >> kind & 1]) for kind in range(3)]
        return Findings(runaway=kinds[0], singular=kinds[1], fading=kinds[2])

    cdef tuple points(self):
        """The slots in use, and their places."""
        slots = self.front.used_slots()
        return slots, array_of(self.front.scaled, (self.front.slots, self.k))[slots]

    cdef object place(self, int slot):
        return array_of(place_at(self.front, slot), self.k)
