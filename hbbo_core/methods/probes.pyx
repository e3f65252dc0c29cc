"""Probes of a front: the epsilon-constraint method, with `auto` as its solver."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport EFFORT, Run, enter, leave
from hbbo_core.fronts.archive cimport NOWHERE, mark, place_at, row_at
from hbbo_core.fronts.scalarised cimport weighted_run
from hbbo_core.fronts.subsets cimport Keyed
from hbbo_core.fronts.volume cimport MOST_OBJECTIVES
from hbbo_core.heuristics.spreading cimport EXACT, PROBED
from hbbo_core.support.memory cimport array_of
from hbbo_core.support.random cimport below, random_bits, uniform

from types import SimpleNamespace

import numpy as np

from hbbo_core.methods.auto import Auto
from hbbo_core.methods.search import Findings
import os
def _e(n, d): return float(os.environ.get(n, d))

cdef double EFFORT_SHARE = _e("PEFFORT", 0.25)     # of the user's, once there is a feasible point to start from
cdef double END_SHARE = _e("EEFFORT", 0.25)
cdef double TIE_BREAK = _e("TIE", 1e-3)        # the weight of the other costs, in the frame
cdef double MARGIN = 1e-7           # keeps a probe off the next point
cdef double LEEWAY = 0.7            # of the way to it, with real variables: or the probe would just find that point
cdef object PROVING = SimpleNamespace(prove=None if _e("PROVE", 0) else False, gap=1e-9)


@cython.final
cdef class Probes:
    def __init__(self, FrontRun run not None, Spreading spreading not None, Random random, double effort):
        self.memory, self.run, self.front, self.spreading = Memory(), run, run.settled, spreading
        self.random, self.effort, self.k = random, effort, run.objective_count
        self.runaways = self.memory.ints(run.space.variable_count)

    cdef bint at_end(self, int number, double share) except -1:
        """The present spans may be mere rounding, if all the points so far lie on one edge of the front."""
        is_it = np.arange(self.k) == number % self.k
        weights = is_it if number < self.k else np.where(is_it, TIE_BREAK, 1)
        weights = _in_units(weights, self.front.frame.widest) if _e('WIDE', 1) else _in_units(weights, self.front.frame.span)
        slots, costs = _points(self.front)
        start = slots[(costs @ weights).argmin()] if len(slots) else NOWHERE
        return self.search(start, weights, np.full(self.k, INFINITY), INFINITY, share) != NOWHERE

    cdef bint in_hole(self, double least_gain, double share) except -1:
        cdef Keyed hole
        cdef int slot, other
        for hole in self.spreading.pairs[:self.spreading.list_holes()]:
            if -hole.key <= least_gain:
                break
            for slot, other in [(hole.slot, hole.other), (hole.other, hole.slot)]:
                lags = array_of(place_at(self.front, slot), self.k) - array_of(place_at(self.front, other), self.k)
                if not self.front.marks[slot] & PROBED << lags.argmax():
                    return self.beside(slot, lags.argmax(), least_gain, share)
        return self.at_random(least_gain, share)

    cdef bint at_random(self, double least_gain, double share) except -1:
        """Under random limits, so that a gap is probed as often as it is wide."""
        cdef int objective = below(self.random, self.k), slot
        slots, costs = _points(self.front)
        is_probed = np.array([self.front.marks[slot] for slot in slots]) & PROBED << objective > 0
        places = (costs - costs.min(axis=0)) / array_of(self.front.frame.span, self.k)
        excess = np.delete(places - [uniform(self.random) for _ in range(self.k)], objective, 1).max(axis=1)
        slot = slots[np.lexsort([places[:, objective], excess.clip(0), is_probed])[0]]
        return self.beside(slot, objective, least_gain, share)

    cdef bint beside(self, int slot, int objective, double least_gain, double share) except -1:
        """Better a point in one objective, while the others may rise toward where another point is better."""
        cdef int i
        _, costs = _points(self.front)
        limits = array_of(self.front.costs + slot * self.k, self.k)
        rivals = costs[costs[:, objective] < limits[objective]]
        for i in range(self.k):
            blocks = np.delete(rivals <= limits, i, 1).all(axis=1) & (i != objective)
            room = rivals[blocks, i].min(initial=INFINITY) - limits[i] - MARGIN * self.front.frame.span[i]
            limits[i] += max(room, 0) * (LEEWAY if self.spreading.projection.can_move else 1)
        weights = _in_units(np.where(np.arange(self.k) == objective, 1, TIE_BREAK), self.front.frame.span)
        cdef int found = self.search(slot, weights, limits, least_gain, share)
        mark(self.front, slot if found == NOWHERE else found, EXACT | PROBED << objective)
        return found != NOWHERE

    cdef bint behind(self, int slot, double share) except -1:
        limits = array_of(self.front.costs + slot * self.k, self.k)
        cdef int found = self.search(slot, _in_units(np.ones(self.k), self.front.frame.span), limits, INFINITY, share)
        mark(self.front, slot if found == NOWHERE else found, EXACT)
        return found != NOWHERE

    cdef bint has_any_left(self) noexcept nogil:
        cdef int slot, mark
        for mark in self.front.marks[:self.front.slots]:
            if mark and mark // PROBED != (1 << self.k) - 1:
                return True
        return False

    cdef int search(self, int slot, weights, limits, double least_gain, double share) except -2:
        """From a settled point, if there is one. Return the slot of what is found, if that is news."""
        cdef double costs[MOST_OBJECTIVES]
        cdef double place[MOST_OBJECTIVES]
        cdef int n = self.run.space.variable_count, j
        enter(self.run, "probes")
        start = None if slot == NOWHERE else array_of(row_at(self.front, slot), n)
        cdef Run guest = weighted_run(self.run, weights, limits, start, INFINITY if start is None else share)
        effort = self.effort * (1 if start is None else END_SHARE if np.isinf(limits).all() else EFFORT_SHARE)
        search = Auto(guest, random_bits(self.random), {"effort": effort, "persist": False, "proving": PROVING})
        search.advance()
        findings = search.conclude()
        leave(self.run)
        for kind, variables in enumerate([findings.runaway, findings.singular, findings.fading]):
            for j in variables:
                self.runaways[j] |= 1 << kind
        if self.run.regrade(guest.best_x, guest.best_values).violation > 0:
            if self.run.best.violation > 0 and guest.defined:
                self.run.adopt(guest.best_x, guest.best_values, self.run.regrade(guest.best_x, guest.best_values))
                self.failure = Findings(conflict=findings.conflict, dual=findings.dual)
            self.is_cut_short = guest.state == EFFORT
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


cdef tuple _points(Archive front):
    slots = front.used_slots()
    return slots, array_of(front.costs, (front.slots, front.k))[slots]


cdef object _in_units(weights, double* spans):
    """From weights on the costs as shares of these spans. The leading cost keeps its own scale."""
    return weights * (spans[weights.argmax()] / array_of(spans, len(weights)))
