"""Large-neighbourhood search on the proof's kind of tree, where a node costs an LP rather than an NLP.

Only a leaf, whose LP has legal values, gets a sub-NLP; unless those are cheap, only a tree's best leaf does.
Each kind of neighbourhood grows while its trees are finished in vain, and shrinks while they are cut short
(Hendel 2022).
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from hbbo_core.evaluate.operations cimport HBBO_DIVIDE, HBBO_MULTIPLY, Row
from hbbo_core.evaluate.run cimport RUNNING
from hbbo_core.interval.rules cimport between
from hbbo_core.linalg.dense cimport copy
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport below, uniform
from hbbo_core.tree.branching cimport just_below
from hbbo_core.tree.spatial cimport RELAXED

cdef double BUDGET = 1.5e7          # nominal nanoseconds of one tree
cdef int DIVE = 30                  # nodes that are searched depth first
cdef double MOST_BYTES = 2e7        # of open nodes
cdef int MOST_DENSE = 3000          # columns; many are fixed, so this is more than for a proof
cdef double FIRST_FREEDOM = 20, LEAST_FREEDOM = 3
cdef double GROWTH = 1.2, SHRINKAGE = 0.8
cdef double COVERED = 0.25          # the share of neighbourhoods that hold a factor of each product,
cdef double HELD = 1e-9             # to within this share of its value
cdef double LEAST_GAIN = 1e-5       # of the cost
cdef double REACH = 0.1             # of a sub-NLP,
cdef double PATIENCE = 4            # which may take this many times the work of a typical one;
cdef double WEIGHT = 0.3            # in that average, of the latest
cdef double CHEAP = 5e6             # nominal nanoseconds: up to here, every leaf gets one


@cython.final
cdef class LpLns:
    def __init__(self, Domain domain not None, SubNlp sub_nlp not None, Random random not None):
        """The Domain stands at the root."""
        self.run, self.space, self.sub_nlp, self.random = sub_nlp.run, sub_nlp.space, sub_nlp, random
        self.domain, self.tree = domain, SpatialTree(domain, MOST_BYTES, MOST_DENSE)
        self.neighbourhoods, self.leaf = Neighbourhoods(domain, random), Point(sub_nlp.n, sub_nlp.m)
        self.root = <Interval*>domain.memory.take(domain.terms.count, sizeof(Interval))
        memcpy(self.root, domain.ranges, domain.terms.count * sizeof(Interval))
        self.arrays()["freedoms"][:] = FIRST_FREEDOM

    cdef int search(self, Point point, bint kick) except -1 nogil:
        cdef int kind = below(self.random, KINDS), count = self.space.discrete_count, i, j
        cdef int freedom = <int>min(self.freedoms[kind], count)
        copy(self.tree.relaxation.anchor, point.x, point.n)
        self.domain.terms.lift(self.tree.relaxation.anchor)
        self.neighbourhoods.rank(kind, point.x)
        self.domain.enter(self.root)
        for i in range(freedom, count):
            j = self.neighbourhoods.ranking[i].variable
            self.domain.narrow(j, Interval(point.x[j], point.x[j]))
        if uniform(self.random) < COVERED:
            self.hold_factors(self.tree.relaxation.anchor)
        if kick:
            self.bar_a_value(point.x, freedom)
        if self.explore(point, INFINITY if kick or point.grade.violation else _less_than(point.grade.cost)):
            return True
        self.freedoms[kind] *= SHRINKAGE if self.tree.can_gain() else GROWTH
        self.freedoms[kind] = max(min(self.freedoms[kind], count), LEAST_FREEDOM)
        return False

    cdef void hold_factors(self, const double* values) noexcept nogil:
        """Products then are linear, so the LP is exact in them (Undercover; Berthold and Gleixner 2014)."""
        cdef bint holds_first = below(self.random, 2)
        cdef Row row
        cdef int j
        for row in self.domain.terms.definitions[:self.domain.terms.count]:
            if row.operation not in (HBBO_MULTIPLY, HBBO_DIVIDE):
                continue
            if _is_loose(self.domain, row.a) and _is_loose(self.domain, row.b):
                j = row.a if holds_first and row.operation == HBBO_MULTIPLY else row.b
                self.domain.narrow(j, between((1 - HELD) * values[j], (1 + HELD) * values[j]))

    cdef void bar_a_value(self, const double* x, int freedom) noexcept nogil:
        """Of a free variable, and if possible of one that is above its least, and so has something on."""
        cdef int barred = self.neighbourhoods.ranking[0].variable, raised = 0, i, j
        for i in range(freedom):
            j = self.neighbourhoods.ranking[i].variable
            if x[j] > self.root[j].low:
                raised += 1
                barred = barred if below(self.random, raised) else j
        cdef double place = self.space.place_of(barred, x[barred]) + (-1 if raised else 1)
        cdef double end = self.space.value_at(barred, min(place, self.space.ladders[barred].last))
        self.domain.narrow(barred, Interval(-INFINITY, end) if raised else Interval(end, INFINITY))

    cdef int explore(self, Point point, double cutoff) except -1 nogil:
        """Return whether the point has moved. A leaf that waits cuts off those that are no better by LP."""
        cdef double until = self.run.work + BUDGET, first_cutoff = cutoff
        cdef int nodes = 0, j
        self.tree.restart_within(cutoff)
        self.leaf.assign(point)
        while self.run.work < until and self.run.state == RUNNING and self.tree.can_gain():
            if nodes % DIVE == 0 or self.tree.pool.stack_size == 0:
                self.tree.pool.jump()
            nodes += 1
            if self.tree.relax(until) != RELAXED:
                continue
            for j in self.space.discrete[:self.space.discrete_count if nodes == 1 else 0]:
                if self.domain.ranges[j].low < self.domain.ranges[j].high:
                    self.neighbourhoods.relaxed[j] = self.tree.relaxation.lp.point[j]
            if self.tree.splitter.most_fractional() < 0 and self.take_leaf():
                if not 0 < self.solve_work < CHEAP:
                    self.tree.ledger.cutoff = _less_than(self.domain.ranges[self.domain.terms.objective].low)
                    continue
                cutoff = self.tree.ledger.cutoff = self.settle_leaf(point, cutoff)
            if self.has_choices():
                self.tree.branch()
        if self.tree.ledger.cutoff != cutoff:
            cutoff = self.settle_leaf(point, cutoff)
        return cutoff < first_cutoff

    cdef bint take_leaf(self) noexcept nogil:
        """Unless its discrete values were the last to be taken."""
        cdef const double* relaxed = self.tree.relaxation.lp.point
        cdef bint is_new = False
        cdef int j
        for j in self.space.discrete[:self.space.discrete_count]:
            is_new |= self.leaf.x[j] != self.space.snap(j, relaxed[j])
        for j in range(self.leaf.n if is_new else 0):
            self.leaf.x[j] = self.space.snap(j, relaxed[j])
        return is_new

    cdef bint has_choices(self) noexcept nogil:
        cdef int j
        for j in self.space.discrete[:self.space.discrete_count]:
            if self.domain.ranges[j].low < self.domain.ranges[j].high:
                return True
        return False

    cdef double settle_leaf(self, Point point, double cutoff) except? -1 nogil:
        """It replaces the point if it is below the cutoff. Return the next cutoff."""
        cdef double work = self.run.work, typical = self.solve_work
        if typical:
            self.run.turn_ends = work + max(PATIENCE * typical, BUDGET)
        self.sub_nlp.reach = REACH
        self.sub_nlp.settle_if_possible(self.leaf, cutoff)
        if self.leaf.grade.violation == 0:
            self.solve_work += (WEIGHT if typical else 1) * (self.run.work - work - typical)
            if self.leaf.grade.cost < cutoff:
                point.assign(self.leaf)
                return _less_than(point.grade.cost)
        return cutoff

    cdef dict arrays(self):
        return {
            "freedoms": view(self, self.freedoms, KINDS, "float64"),
            "relaxed": view(self, self.neighbourhoods.relaxed, self.leaf.n, "float64"),
            "solve_work": view(self, &self.solve_work, 1, "float64"),
            "pseudocosts": self.tree.splitter.pseudocosts.state(),
        }

    cdef int check_restored(self) except -1:
        if not all([freedom >= LEAST_FREEDOM for freedom in self.freedoms]) or not self.solve_work >= 0:
            raise ValueError("the size or the work of a neighbourhood is impossible")
        return 0


cdef inline bint _is_loose(Domain domain, int column) noexcept nogil:
    cdef Interval x = domain.ranges[column]
    return not domain.terms.is_discrete(column) and not x.high - x.low <= 3 * HELD * fabs(x.low) < INFINITY


cdef inline double _less_than(double cost) noexcept nogil:
    return just_below(cost) - LEAST_GAIN * fabs(cost) if cost > -INFINITY else cost
