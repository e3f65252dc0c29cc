"""Sub-NLPs, the local solves of a global search: the box of each, and what comes before and after it."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.evaluate.operations cimport SMOOTH, STEPPED
from hbbo_core.evaluate.run cimport beats
from hbbo_core.linalg.dense cimport clip, largest
from hbbo_core.local.choice cimport fitting_solver_for, second_solver_for
from hbbo_core.local.nlp cimport UNBENT
from hbbo_core.local.solver cimport STUCK
from hbbo_core.refine.kinks cimport Kinks
from hbbo_core.refine.lifting cimport Lifting

cdef double PIECE_REACH = 0.03          # the most for a piecewise solve, which starts near its solution
cdef double RELAXATION_ACCURACY = 1e-6  # enough to prune and to branch by
cdef double HELD_ACCURACY = 1e-4        # a solve with one variable held only finds a start for the next
cdef double LEAST_BEND = 1e-8           # of a collapsed range: less is taken for rounding
cdef double STEP_SHARE = 1e-3           # of the violation after a brief solve: a start with less was better
cdef int PASSES = 3                     # of FBBT, to see whether some discrete values are hopeless

# A node's range is nothing but tolerance if it is within this many tolerances, and this share of the span.
cdef double COLLAPSED_TOLERANCES = 10, COLLAPSED_SHARE = 1e-4


@cython.final
cdef class SubNlp:
    def __init__(self, Nlp nlp not None, SearchBox search_box not None, Fbbt fbbt):
        self.memory, self.nlp, self.search_box, self.fbbt = Memory(), nlp, search_box, fbbt
        self.run, self.space, self.n, self.m = nlp.run, nlp.run.space, nlp.n, nlp.m
        nlp.measure(search_box.bounds, search_box.sizes)
        self.solver, self.piecewise = fitting_solver_for(nlp), _piecewise_for(nlp, fbbt)
        self.box, self.node = new_box(self.memory, self.n), new_box(self.memory, self.n)
        self.dither, self.weights = Dither(nlp, search_box.random), self.memory.doubles(self.m + 1)
        self.trial, self.fixed = Point(self.n, self.m), new_box(self.memory, self.n)
        self.cutoff, self.reach = INFINITY, 1
        self.collapsed = COLLAPSED_TOLERANCES * largest(nlp.forgiveness, self.m)

    cdef int settle(self, Point point, int held) except -1 nogil:
        self.hold_discrete(point)
        if held >= 0:
            self.box.lower[held] = self.box.upper[held] = point.x[held]
        self.nlp.evaluate(point)
        return self.descend(point, self.goal(self.cutoff, HELD_ACCURACY if held >= 0 else 0))

    cdef int settle_if_possible(self, Point point, double cutoff) except -1 nogil:
        self.hold_discrete(point)
        copy_box(self.node, self.box, self.n)
        self.nlp.evaluate(point)
        return self.fbbt.tighten(self.node, INFINITY, PASSES) and self.descend(point, self.goal(cutoff, 0))

    cdef int settle_if_hopeful(self, Point point, Grade rival) except -1 nogil:
        if self.space.discrete_count == self.n:
            self.nlp.evaluate(point)
        elif self.fbbt is None or rival.violation > 0:
            self.settle(point, -1)
        else:
            self.hold_discrete(point)
            copy_box(self.node, self.box, self.n)
            if not self.fbbt.tighten(self.node, rival.cost, PASSES):
                return False
            self.solve_node(point, self.node, True, False, rival.cost)
        return True

    cdef int solve_node(self, Point point, Box node, bint leaf, bint warm, double cutoff) except -1 nogil:
        """A node's bounds on real variables only repeat what the constraints say, so few are passed on."""
        cdef double width
        cdef int j
        copy_box(self.box, self.search_box.bounds, self.n)
        for j in range(self.n):
            width = node.upper[j] - node.lower[j]
            if self.space.is_discrete[j]:
                self.box.lower[j], self.box.upper[j] = node.lower[j], node.upper[j]
            elif width <= min(self.collapsed, COLLAPSED_SHARE * self.nlp.span[j]):
                if node.lower[j] == self.space.lower[j]:
                    self.box.upper[j] = node.lower[j]
                elif node.upper[j] == self.space.upper[j]:
                    self.box.lower[j] = node.upper[j]
            point.x[j] = clip(point.x[j], node.lower[j], node.upper[j])
            point.x[j] = clip(point.x[j], self.box.lower[j], self.box.upper[j])
        self.nlp.evaluate(point)
        cdef Goal goal = self.goal(min(cutoff, self.cutoff), 0 if leaf else RELAXATION_ACCURACY)
        goal.warm = warm
        return self.descend(point, goal)

    cdef int repair(self, Point point) except -1 nogil:
        cdef Goal goal = self.goal(-INFINITY, 0)
        goal.least_violation = True
        self.hold_discrete(point)
        return self.solver.descend(point, self.box, goal)

    cdef int price(self, Point point, double* reduced_costs) except -1 nogil:
        cdef int k
        self.weights[0] = 1
        for k in range(self.m):
            self.weights[k + 1] = -point.multipliers[k]
        return self.nlp.weighted_gradient(point, self.box, NULL, NULL, self.weights, reduced_costs)

    cdef int swap_solvers(self) except -1 nogil:
        with gil:
            if not self.second_solver_is_ready:
                self.second_solver, self.second_solver_is_ready = second_solver_for(self.solver), True
            if self.second_solver is not None:
                self.solver, self.second_solver = self.second_solver, self.solver
        return 0

    cdef Goal goal(self, double cutoff, double accuracy) noexcept nogil:
        return Goal(cutoff, accuracy, self.reach, False, False, self.search_box.is_magnified, False)

    cdef int descend(self, Point point, Goal goal) except -1 nogil:
        """Where there are kinks, a brief solve that ignores them covers the distance, and pieces finish."""
        if point.grade.violation == INFINITY and self.has_risky_rows():
            self.restoration.enter_domain(point, self.box)
        goal.brief = self.piecewise is not None
        cdef bint has_steps = goal.brief and self.nlp.derivatives.tape.roughest == STEPPED
        if has_steps:
            self.trial.assign(point)
        cdef int outcome = self.descend_smoothly(point, goal)
        if has_steps and self.trial.grade.violation < STEP_SHARE * point.grade.violation:
            point.assign(self.trial)    # it has walked off a step, which no slope showed
        if goal.accuracy > 0 or point.grade.violation == INFINITY:
            return outcome
        cdef bint is_outclassed = point.promise.violation == 0 and point.promise.cost >= goal.cutoff
        if goal.brief and (outcome == STUCK or not is_outclassed):
            goal.brief, goal.warm, goal.reach = False, False, min(goal.reach, PIECE_REACH)
            self.piecewise.descend(point, self.box, goal)
        if point.grade.cost < goal.cutoff and self.dither.is_near_miss(point):
            self.dither.improve(point, self.box)
        if beats(point.grade, Grade(goal.cutoff, 0)):
            self.unbend(point, goal)
        return outcome

    cdef int unbend(self, Point point, Goal goal) except -1 nogil:
        """No penalty holds against an infinite slope, as of x^0.2 at 0. So try such an x at its bound."""
        cdef double bend = self.nlp.bend(point.values), lower, upper, end
        cdef bint has_fixed = False
        cdef int j
        if bend <= LEAST_BEND * self.collapsed:
            return 0
        self.trial.assign(point)
        copy_box(self.fixed, self.box, self.n)
        for j in range(self.n):
            lower, upper = self.space.lower[j], self.space.upper[j]
            end = lower if point.x[j] - lower < upper - point.x[j] else upper
            if fabs(point.x[j] - end) <= min(self.collapsed, COLLAPSED_SHARE * (upper - lower)):
                has_fixed |= point.x[j] != end
                self.trial.x[j] = self.fixed.lower[j] = self.fixed.upper[j] = end
        if has_fixed:
            self.nlp.evaluate(self.trial)
            goal.cutoff, goal.warm = INFINITY, False
            self.solver.descend(self.trial, self.fixed, goal)
            if self.trial.grade.violation == 0 and self.nlp.bend(self.trial.values) < UNBENT * bend:
                point.assign(self.trial)
        return 0

    cdef int descend_smoothly(self, Point point, Goal goal) except -1 nogil:
        cdef int64_t undefined = self.run.tally.undefined
        cdef int outcome = self.solver.descend(point, self.box, goal)
        cdef bint has_met_edge = self.run.tally.undefined > undefined and point.grade.violation < INFINITY
        if has_met_edge and self.has_risky_rows():
            if self.edges.descend(point, self.box, goal) and beats(point.grade, Grade(goal.cutoff, 0)):
                self.dither.improve(point, self.box)
        return outcome

    cdef int has_risky_rows(self) except -1 nogil:
        if not self.domains_are_ready and self.fbbt is not None:
            with gil:
                if rows := self.fbbt.risky_rows(self.search_box.bounds):
                    self.restoration = Restoration(self.nlp, self.fbbt, rows)
                    self.edges = Edges(self.nlp, self.fbbt, rows)
        self.domains_are_ready = True
        return self.edges is not None

    cdef void hold_discrete(self, Point point) noexcept nogil:
        """Tightening holds only for feasible points, so the box grows to take in this one."""
        cdef int j
        for j in range(self.n):
            self.box.lower[j] = min(self.search_box.bounds.lower[j], point.x[j])
            self.box.upper[j] = max(self.search_box.bounds.upper[j], point.x[j])
            if self.space.is_discrete[j]:
                self.box.lower[j] = self.box.upper[j] = point.x[j]


cdef Piecewise _piecewise_for(Nlp nlp, Fbbt fbbt):
    if fbbt is None or fbbt.tape.roughest <= SMOOTH:
        return None
    cdef Kinks kinks = Kinks(fbbt)
    return Piecewise(nlp, Lifting(kinks)) if kinks.held or kinks.enclosed else None
