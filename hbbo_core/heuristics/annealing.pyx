"""Simulated annealing, for a model whose variables are all discrete, but perhaps for one that is its cost.

The temperature is whatever accepts a falling share of the moves that lose (Lam and Delosme 1988), so it needs
no scale. At the end, the point that it set out from migrates into the result.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, pow

from hbbo_core.evaluate.run cimport Grade, beats, has_turn
from hbbo_core.evaluate.space cimport Space
from hbbo_core.heuristics.chains cimport Chains
from hbbo_core.heuristics.moves cimport Moves, Use
from hbbo_core.heuristics.scheduler cimport Heuristic
from hbbo_core.linalg.dense cimport copy
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.random cimport Random, uniform

cdef double FIRST_ACCEPTANCE = 0.15, LAST_ACCEPTANCE = 0.001
cdef double PACE = 5e-4                 # of the temperature's logarithm, for each move that loses,
cdef double FASTEST = 100               # and the most that it falls, in paces
cdef double LEVEL = 1e-9                # a smaller change of violation, or share of the cost, is none
cdef double UPHILL = 0.02               # the share of moves that may add to a violation
cdef int BATCH = 64                     # moves between looks at the work
cdef double FORGETTING = 0.3            # the share of its turn in which it forgets its start


def annealing_for(Terms terms not None, SubNlp sub_nlp not None, Random random not None):
    """None unless it suits. The constraint that defines a real cost is taken for that cost."""
    cdef Space space = terms.run.space
    cdef int goal = terms.objective, j
    cdef double slope = 1
    constraints = list(range(terms.count, terms.count + space.constraint_count))
    reals = [j for j in range(terms.n) if not space.is_discrete[j] and space.lower[j] < space.upper[j]]
    if len(reals) > 1 or not space.discrete_count:
        return None
    if reals:
        costs = terms.read_by(goal) or [(goal, 1)]
        uses = [(k, entry) for k in constraints for j, entry in terms.read_by(k) if j in reals]
        is_the_cost = len(costs) == 1 and costs[0][0] in reals and costs[0][1]
        if not is_the_cost or len(uses) != 1 or terms.is_operand[<int>reals[0]]:
            return None
        goal, slope = uses[0][0], -costs[0][1] / uses[0][1]
        constraints.remove(goal)
    return Annealing(Chains(terms, constraints, random), Moves(terms, [goal]), goal, slope, sub_nlp)


@cython.final
cdef class Annealing(Heuristic):
    """It lasts until its turn ends."""

    cdef Chains chains
    cdef Moves costs            # follows only those chains that the constraints allow
    cdef int goal               # the relation that the cost rises with,
    cdef double slope           # and how fast
    cdef SubNlp sub_nlp
    cdef double temperature
    cdef double* origin
    cdef int* groups            # of the relations that the origin would change: a forest, and -1 elsewhere

    def __init__(self, Chains chains, Moves costs, int goal, double slope, SubNlp sub_nlp):
        self.run, self.name, self.sub_nlp = sub_nlp.run, "annealing", sub_nlp
        self.chains, self.costs, self.goal, self.slope = chains, costs, goal, slope
        memory = costs.terms.memory
        self.origin, self.groups = memory.doubles(sub_nlp.n), memory.ints(costs.relation_count)

    cdef int improve(self, Point point) except -1 nogil:
        cdef double started = self.run.work, length = self.run.turn_ends - started, progress, acceptance
        cdef int _
        copy(self.origin, point.x, point.n)
        self.start_at(point.x)
        cdef Grade first = self.grade(), best = Grade(INFINITY, INFINITY)
        self.temperature = 0
        while has_turn(self.run):
            progress = (self.run.work - started) / length
            acceptance = FIRST_ACCEPTANCE * pow(LAST_ACCEPTANCE / FIRST_ACCEPTANCE, progress)
            for _ in range(BATCH):
                if not (self.try_move(acceptance) and beats(self.grade(), best)):
                    continue
                if progress > FORGETTING or beats(self.grade(), first):
                    best = self.grade()
                    copy(point.x, self.costs.values, point.n)
            self.pay(40 * BATCH)
        self.migrate(point.x)
        self.pay(0)
        self.run.turn_ends = INFINITY
        self.sub_nlp.settle(point, -1)
        return True

    cdef int pay(self, double work) except -1 nogil:
        work += self.costs.work + self.chains.moves.work
        self.costs.work = self.chains.moves.work = 0
        return self.run.spend(work)

    cdef void start_at(self, const double* x) noexcept nogil:
        self.costs.start_at(x)
        self.chains.moves.start_at(x)

    cdef Grade grade(self) noexcept nogil:
        return Grade(self.slope * self.costs.values[self.goal], max(self.chains.moves.violation, 0))

    cdef bint try_move(self, double acceptance) noexcept nogil:
        cdef Grade before = self.grade()
        cdef int j
        self.chains.draw()
        self.costs.length = 0
        if self.chains.moves.violation > before.violation + LEVEL * (before.violation > 0):
            if before.violation == 0 or uniform(self.chains.random) > UPHILL:
                return self.keep_if(False)
        for j in self.chains.variables[:self.chains.length]:
            self.costs.change(j, self.chains.moves.values[j])
        cdef double loss = self.grade().cost - before.cost
        cdef bint is_free = before.violation > 0 or loss <= LEVEL * fabs(before.cost)
        return self.keep_if(is_free or self.bears(loss, acceptance))

    cdef bint bears(self, double loss, double acceptance) noexcept nogil:
        self.temperature = self.temperature or acceptance * loss
        cdef double chance = exp(-loss / self.temperature)
        self.temperature *= 1 + PACE * max(1 - chance / acceptance, -FASTEST)
        return uniform(self.chains.random) < chance

    cdef bint keep_if(self, bint is_wanted) noexcept nogil:
        if is_wanted and self.costs.is_complete() and self.chains.moves.is_complete():
            return True
        self.costs.undo(0)
        self.chains.moves.undo(0)
        return False

    cdef void migrate(self, double* x) noexcept nogil:
        """A group of the origin's values comes in if that gains. Groups share no term and no constraint."""
        cdef int n = self.sub_nlp.n, j, k
        cdef Grade before
        for j in range(self.costs.relation_count):
            self.groups[j] = j if j < n and x[j] != self.origin[j] else -1
        for j in range(self.costs.terms.count):
            if self.groups[j] >= 0:
                self.join_uses(self.costs, j)
                self.join_uses(self.chains.moves, j)
        self.start_at(x)
        for k in range(n):
            if self.groups[k] == k:
                before, self.costs.length, self.chains.moves.length = self.grade(), 0, 0
                for j in range(n):
                    if self.groups[j] >= 0 and self.group_of(j) == k:
                        self.costs.change(j, self.origin[j])
                        self.chains.moves.change(j, self.origin[j])
                self.keep_if(beats(self.grade(), before))
        copy(x, self.costs.values, n)

    cdef void join_uses(self, Moves moves, int column) noexcept nogil:
        cdef Use use
        for use in moves.uses[moves.use_starts[column]:moves.use_starts[column + 1]]:
            if use.relation != self.goal:
                self.groups[self.group_of(use.relation)] = self.group_of(column)

    cdef int group_of(self, int j) noexcept nogil:
        while self.groups[j] not in (j, -1):
            self.groups[j] = self.groups[self.groups[j]]
            j = self.groups[j]
        return j
