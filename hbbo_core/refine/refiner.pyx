"""Chooses the local solver, and the box that each solve works in."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.refine.dense cimport clip, largest
from hbbo_core.refine.lagrangian cimport AugmentedLagrangian
from hbbo_core.refine.landscape cimport copy_box, new_box
from hbbo_core.refine.local cimport Goal
from hbbo_core.refine.sqp cimport Sqp

cdef int MOST_DENSE_VARIABLES = 300
cdef double MOST_DENSE_SLOPES = 2e6
cdef double RELAXATION_ACCURACY = 1e-6


@cython.final
cdef class Refiner:
    def __init__(self, Run run not None):
        self.memory, self.run, self.space = Memory(), run, run.space
        self.n, self.m = run.space.variable_count, run.space.constraint_count
        self.landscape = Landscape(run)
        self.region = Region(self.landscape)
        dense = self.n <= MOST_DENSE_VARIABLES and <double>self.n * self.m <= MOST_DENSE_SLOPES
        self.solver = Sqp(self.landscape) if dense else AugmentedLagrangian(self.landscape)
        self.box, self.node = new_box(self.memory, self.n), new_box(self.memory, self.n)
        self.cutoff, self.reach = INFINITY, 0.3
        self.collapsed = 10 * largest(self.landscape.forgiveness, self.m)

    cdef int settle(self, Point point, int held) except -1 nogil:
        self.hold_discrete(point)
        if held >= 0:
            self.box.lower[held] = self.box.upper[held] = point.x[held]
        self.landscape.evaluate(point)
        return self.solver.descend(point, self.box, Goal(self.cutoff, 1e-4 if held >= 0 else 0, self.reach, False))

    cdef int settle_if_hopeful(self, Point point, Grade rival) except -1 nogil:
        if self.space.discrete_count == self.n:
            self.landscape.evaluate(point)
        elif self.region.tightener is None or rival.violation > 0:
            self.settle(point, -1)
        else:
            self.hold_discrete(point)
            copy_box(self.node, self.box, self.n)
            if not self.region.tightener.tighten(self.node, rival.cost, 3):
                return False
            self.solve_node(point, self.node, True, rival.cost)
        return True

    cdef int solve_node(self, Point point, Box node, bint leaf, double cutoff) except -1 nogil:
        """A node's bounds on real variables only repeat what the constraints say, so few are passed on."""
        cdef double width
        cdef int j
        copy_box(self.box, self.region.box, self.n)
        for j in range(self.n):
            width = node.upper[j] - node.lower[j]
            if self.space.is_discrete[j]:
                self.box.lower[j], self.box.upper[j] = node.lower[j], node.upper[j]
            elif width <= min(self.collapsed, 1e-4 * self.landscape.span[j]):
                if node.lower[j] == self.space.lower[j]:
                    self.box.upper[j] = node.lower[j]
                elif node.upper[j] == self.space.upper[j]:
                    self.box.lower[j] = node.upper[j]
            point.x[j] = clip(clip(point.x[j], node.lower[j], node.upper[j]), self.box.lower[j], self.box.upper[j])
        self.landscape.evaluate(point)
        return self.solver.descend(
            point, self.box, Goal(min(cutoff, self.cutoff), 0 if leaf else RELAXATION_ACCURACY, self.reach, False)
        )

    cdef int repair(self, Point point) except -1 nogil:
        self.hold_discrete(point)
        return self.solver.descend(point, self.box, Goal(-INFINITY, 0, self.reach, True))

    cdef void hold_discrete(self, Point point) noexcept nogil:
        """Tightening holds only for feasible points, so the box grows to take in this one."""
        cdef int j
        for j in range(self.n):
            self.box.lower[j] = min(self.region.box.lower[j], point.x[j])
            self.box.upper[j] = max(self.region.box.upper[j], point.x[j])
            if self.space.is_discrete[j]:
                self.box.lower[j] = self.box.upper[j] = point.x[j]
