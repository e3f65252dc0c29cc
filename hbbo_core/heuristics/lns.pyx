"""Large-neighbourhood search (LNS): a small tree, in which most discrete variables stay as they are.

It looks for something better, or with one value barred, for something else. Its nodes only tighten bounds,
which suits rules and puzzles. Where a relaxation is a good guide, lp_lns.pyx does better.
"""

cimport cython
from libc.math cimport INFINITY, pow

from hbbo_core.evaluate.box cimport Box, copy_box, new_box
from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.heuristics.scheduler cimport Heuristic
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random, below, uniform
from hbbo_core.tree.branching cimport Tactics, Tree, count_free, cutoff_below, shuffle_discrete

# The freedom, which is the number of discrete variables that may change, is log-uniform from 2 to...
cdef double MOST_FREEDOM = 80
cdef double MOST_FREE_SHARE = 0.8   # or this share of them all

cdef enum:
    BACKTRACKS = 10
    BACKTRACKS_A_VARIABLE = 4       # that is free
    PASSES = 6                      # of FBBT, after each batch of variables is fixed
    BATCH_DIVISOR = 3               # a batch is this part of the variables that are still to fix

cdef double LOYALTY = 0.7           # how often a branch follows the point


@cython.final
cdef class Lns(Heuristic):
    cdef Memory memory
    cdef Space space
    cdef Tree tree
    cdef Fbbt fbbt
    cdef SearchBox search_box
    cdef Random random
    cdef int n
    cdef Box box, narrower
    cdef int* order             # in which the discrete variables are fixed

    def __init__(
        self, Run run not None, Tree tree not None, Fbbt fbbt not None, SearchBox search_box not None,
        Random random not None,
    ):
        cdef int n = run.space.variable_count
        self.run, self.name, self.tree, self.fbbt, self.search_box = run, "FBBT LNS", tree, fbbt, search_box
        self.memory, self.space, self.n, self.random = Memory(), run.space, n, random
        self.box, self.narrower = new_box(self.memory, n), new_box(self.memory, n)
        self.order = self.memory.ints(n)

    cdef int improve(self, Point point) except -1 nogil:
        cdef int count = self.space.discrete_count, barred = -1
        cdef double most_pairs = max(min(MOST_FREE_SHARE * count, MOST_FREEDOM) / 2, 1)
        cdef int freedom = <int>(2 * pow(most_pairs, uniform(self.random)) + 0.5)
        cdef int backtracks = BACKTRACKS + BACKTRACKS_A_VARIABLE * freedom
        cdef Tactics tactics = Tactics(False, backtracks, cutoff_below(point), LOYALTY, False)
        if below(self.random, 2):
            barred, tactics.cutoff = self.space.discrete[below(self.random, count)], INFINITY
        return self.surround(point, freedom, barred) and self.tree.search(point, self.box, tactics)

    cdef int surround(self, Point point, int freedom, int barred) except -1 nogil:
        """Fix variables in `box` until about `freedom` are free. Return whether a feasible point may be left.

        Tightening between batches shows what is really left free (Perron, Shaw and Furnon 2004).
        """
        cdef Box narrower = self.narrower
        cdef int position = 0, batch, j
        cdef double lower, upper
        copy_box(self.box, self.search_box.bounds, self.n)
        if barred >= 0 and not self.bar(barred, point.x[barred]):
            return False
        shuffle_discrete(self.space, self.random, self.order)
        while position < self.space.discrete_count and count_free(self.space, self.box) > freedom:
            copy_box(narrower, self.box, self.n)
            batch = (count_free(self.space, self.box) - freedom + BATCH_DIVISOR - 1) // BATCH_DIVISOR
            while batch > 0 and position < self.space.discrete_count:
                j, position = self.order[position], position + 1
                lower, upper = narrower.lower[j], narrower.upper[j]
                if lower < upper and lower <= point.x[j] <= upper:
                    narrower.lower[j] = narrower.upper[j] = point.x[j]
                    batch -= 1
            if self.fbbt.tighten(narrower, INFINITY, PASSES):
                if count_free(self.space, narrower) > 0:
                    copy_box(self.box, narrower, self.n)
        return True

    cdef int bar(self, int variable, double x) except -1 nogil:
        cdef double place = self.space.place_of(variable, x)
        cdef bint can_fall = x > self.box.lower[variable], can_rise = x < self.box.upper[variable]
        if can_fall and (not can_rise or below(self.random, 2)):
            self.box.upper[variable] = min(self.box.upper[variable], self.space.value_at(variable, place - 1))
        elif can_rise:
            self.box.lower[variable] = max(self.box.lower[variable], self.space.value_at(variable, place + 1))
        return (can_fall or can_rise) and self.fbbt.tighten(self.box, INFINITY, PASSES)
