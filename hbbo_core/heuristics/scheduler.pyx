"""The local half of `auto`: which refinement a point gets.

Nothing tells in advance which way of searching discrete variables suits a model, and their costs differ a
thousandfold. So each gets its share of the work, not of the attempts.
"""

cimport cython
from libc.math cimport INFINITY, pow

from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport below, uniform
from hbbo_core.tree.branching cimport Tactics, just_below

cdef double[WAYS] SHARES = [1, 0.6, 0.4]
cdef double POLISHING_REACH = 1e-3
cdef double MOST_FREEDOM = 80       # the discrete variables that a search nearby may change


@cython.final
cdef class Improver:
    def __init__(self, SubNlp sub_nlp not None):
        self.sub_nlp, self.perturbation = sub_nlp, Perturbation(sub_nlp)
        if sub_nlp.space.discrete_count:
            self.neighbours = Neighbours(sub_nlp)
            if sub_nlp.search_box.fbbt is not None:
                self.tree, self.vicinity = Tree(sub_nlp), Vicinity(sub_nlp)

    cdef void draw_from(self, Random* random) noexcept:
        self.random = self.perturbation.random = random
        if self.neighbours is not None:
            self.neighbours.random = random
        if self.tree is not None:
            self.tree.random = self.vicinity.random = random

    cdef dict state(self):
        if self.tree is None:
            return {}
        return {
            "refining": view(self, self.refining, WAYS, "float64"),
            "hopping": view(self, self.hopping, WAYS, "float64"),
            "pseudocosts": self.tree.pseudocosts.state(),
        }

    cdef int neediest_way(self, const double* spent) noexcept nogil:
        cdef int chosen = STEPPING, way
        for way in reversed(range(0 if self.tree is None else STEPPING)):
            if spent[way] / SHARES[way] <= spent[chosen] / SHARES[chosen]:
                chosen = way
        return chosen

    cdef int refine(self, Point point) except -1 nogil:
        cdef int way = self.neediest_way(self.refining), count = self.sub_nlp.space.discrete_count
        cdef int backtracks = 10 + (count // 2 if way == RELAXING else count)
        cdef Tactics tactics = Tactics(way == RELAXING, backtracks, INFINITY, 0.5, False)
        cdef double work = self.sub_nlp.run.work
        if way == STEPPING or not self.tree.search(point, self.sub_nlp.search_box.box, tactics):
            self.settle_and_step(point)
        self.refining[way] += self.sub_nlp.run.work - work
        return True

    cdef int polish(self, Point point) except -1 nogil:
        self.sub_nlp.reach = POLISHING_REACH
        return self.settle_and_step(point)

    cdef int settle_and_step(self, Point point) except -1 nogil:
        self.sub_nlp.settle(point, -1)
        return 0 if self.neighbours is None else self.neighbours.descend(point)

    cdef int hop(self, Point point) except -1 nogil:
        cdef int way = self.neediest_way(self.hopping), landed = True
        cdef double work = self.sub_nlp.run.work
        if way == STEPPING:
            self.kick_and_settle(point)
        else:
            landed = self.search_nearby(point, way == RELAXING)
        self.hopping[way] += self.sub_nlp.run.work - work
        return landed

    cdef int kick_and_settle(self, Point point) except -1 nogil:
        cdef int held = self.perturbation.kick(point.x), count = self.sub_nlp.space.discrete_count
        if held >= 0 and self.sub_nlp.m > 0 and not self.sub_nlp.space.is_discrete[held]:
            self.sub_nlp.settle(point, held)
        if count == self.sub_nlp.n or count > 0 and below(self.random, 2):
            return self.settle_and_step(point)
        return self.sub_nlp.settle(point, -1)

    cdef int search_nearby(self, Point point, bint relax) except -1 nogil:
        """Large-neighbourhood search: for something better, or with one value barred, for something else."""
        cdef int count = self.sub_nlp.space.discrete_count, barred = -1
        cdef double most_pairs = max(min(0.8 * count, MOST_FREEDOM) / 2, 1)
        cdef int freedom = <int>(2 * pow(most_pairs, uniform(self.random)) + 0.5)
        cdef double cutoff = _cutoff_below(point)
        if below(self.random, 2):
            barred, cutoff = self.sub_nlp.space.discrete[below(self.random, count)], INFINITY
        if not self.vicinity.surround(point, freedom, barred, relax and below(self.random, 2)):
            return False
        cdef int backtracks = 5 + freedom if relax else 10 + 4 * freedom
        return self.tree.search(point, self.vicinity.box, Tactics(relax, backtracks, cutoff, 0.7, False))

    cdef int search_whole_tree(self, Point point, int backtracks) except -1 nogil:
        cdef Tactics tactics = Tactics(True, backtracks, _cutoff_below(point), 0, True)
        self.perturbation.kick(point.x)  # unless the model is convex, another start gives other relaxations
        return self.tree.search(point, self.sub_nlp.search_box.box, tactics)


cdef inline double _cutoff_below(Point point) noexcept nogil:
    return just_below(point.promise.cost) if point.promise.violation == 0 else INFINITY
