"""Local solves of a sum of hinges, which end on the front."""

cimport cython
from libc.math cimport NAN

from hbbo_core.evaluate.formulas cimport FormulaEvaluator
from hbbo_core.fronts.scalarised cimport hinged_run
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.linalg.dense cimport copy
from hbbo_core.support.random cimport Random


@cython.final
cdef class Projection:
    def __init__(self, FrontRun host not None, Random random not None):
        cdef int j
        self.host, self.front, self.run = host, host.settled, hinged_run(host)
        self.n, self.k, self.nlp = host.space.variable_count, host.objective_count, Nlp(self.run)
        cdef Fbbt fbbt = Fbbt(self.run) if isinstance(self.run.evaluator, FormulaEvaluator) else None
        self.search_box = SearchBox(self.run.space, fbbt, random)
        self.sub_nlp = SubNlp(self.nlp, self.search_box, None if self.search_box.proven_empty else fbbt)
        self.sub_nlp.cutoff = NAN   # no solve is outclassed, and none gets the polish of a new best point
        self.point = Point(self.nlp.n, self.nlp.m)
        for j in range(self.n):
            self.can_move |= not host.space.is_discrete[j] and host.space.lower[j] < host.space.upper[j]
        for j in range(self.n, self.nlp.n):
            self.run.space.upper[j] = self.search_box.bounds.upper[j] = 0

    cdef void aim(self, const double* place, const double* lengths) noexcept nogil:
        cdef double* held = self.point.x + self.n
        cdef int i
        for i in range(self.k):
            held[i] = self.front.frame.ideal[i] + self.front.frame.span[i] * place[i]
            held[self.k + i] = 1 / (lengths[i] * self.front.frame.span[i])
        copy(self.run.space.lower + self.n, held, 2 * self.k)
        copy(self.run.space.upper + self.n, held, 2 * self.k)
        copy(self.search_box.bounds.lower + self.n, held, 2 * self.k)
        copy(self.search_box.bounds.upper + self.n, held, 2 * self.k)

    cdef int evaluate(self, const double* x) except -1 nogil:
        self.load(x)
        self.run.spend(0)
        self.nlp.evaluate(self.point)
        return self.locate()

    cdef int solve(self, const double* x, double reach) except -1 nogil:
        self.load(x)
        self.run.spend(0)
        self.sub_nlp.reach, self.search_box.is_magnified = reach, False
        self.sub_nlp.settle(self.point, -1)
        return self.locate()

    cdef void load(self, const double* x) noexcept nogil:
        cdef int j
        for j in range(self.n):
            self.point.x[j] = self.host.space.snap(j, x[j])

    cdef bint locate(self) noexcept nogil:
        cdef double costs[MOST_OBJECTIVES]
        self.host.read_costs(self.point.values, 1, costs)
        self.front.scale(costs, self.place)
        return self.host.regrade(self.point.x, self.point.values).violation == 0

    cdef int admit(self) noexcept nogil:
        return self.host.offer(self.front, self.point.x, 1, self.point.values, 1)
