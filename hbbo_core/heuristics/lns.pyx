"""The box that a large-neighbourhood search explores: most discrete variables stay as they are."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdlib cimport qsort

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.support.random cimport below, uniform
from hbbo_core.tree.branching cimport count_free, shuffle_discrete

cdef int PASSES = 6


@cython.final
cdef class Vicinity:
    def __init__(self, SubNlp sub_nlp not None):
        cdef int n = sub_nlp.n
        self.memory, self.sub_nlp, self.space, self.n = Memory(), sub_nlp, sub_nlp.space, n
        self.box, self.narrower = new_box(self.memory, n), new_box(self.memory, n)
        self.order, self.ranking = self.memory.ints(n), <Ranked*>self.memory.take(n, sizeof(Ranked))
        self.reduced_costs, self.relaxed = self.memory.doubles(n), Point(n, sub_nlp.m)

    cdef int surround(self, Point point, int freedom, int barred, bint informed) except -1 nogil:
        """Tightening between batches shows what is really left free (Perron, Shaw and Furnon 2004)."""
        cdef Box narrower = self.narrower
        cdef int position = 0, batch, j
        cdef double lower, upper
        copy_box(self.box, self.sub_nlp.search_box.box, self.n)
        if barred >= 0 and not self.bar(barred, point.x[barred]):
            return False
        shuffle_discrete(self.space, self.random, self.order)
        if informed:
            self.order_by_certainty(point)
        while position < self.space.discrete_count and count_free(self.space, self.box) > freedom:
            copy_box(narrower, self.box, self.n)
            batch = (count_free(self.space, self.box) - freedom + 2) // 3
            while batch > 0 and position < self.space.discrete_count:
                j, position = self.order[position], position + 1
                lower, upper = narrower.lower[j], narrower.upper[j]
                if lower < upper and lower <= point.x[j] <= upper:
                    narrower.lower[j] = narrower.upper[j] = point.x[j]
                    batch -= 1
            if self.sub_nlp.search_box.fbbt.tighten(narrower, INFINITY, PASSES):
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
        return (can_fall or can_rise) and self.sub_nlp.search_box.fbbt.tighten(self.box, INFINITY, PASSES)

    cdef int order_by_certainty(self, Point point) except -1 nogil:
        """Where the relaxation disagrees with the point comes last (Danna, Rothberg and Le Pape 2005)."""
        cdef int count = self.space.discrete_count, i, j
        self.relaxed.assign(point)
        self.sub_nlp.solve_node(self.relaxed, self.box, False, False, INFINITY)
        self.sub_nlp.price(self.relaxed, self.reduced_costs)
        for i in range(count):
            j = self.order[i]
            self.ranking[i] = Ranked(-1 - i, j)
            if self.space.snap(j, self.relaxed.x[j]) == point.x[j] and isfinite(self.reduced_costs[j]):
                self.ranking[i].key = fabs(self.reduced_costs[j]) * uniform(self.random) - i * 1e-300
        qsort(self.ranking, count, sizeof(Ranked), _by_falling_key)
        for i in range(count):
            self.order[i] = self.ranking[i].variable
        return 0


cdef int _by_falling_key(const void* a, const void* b) noexcept nogil:
    return ((<Ranked*>a).key < (<Ranked*>b).key) - ((<Ranked*>a).key > (<Ranked*>b).key)
