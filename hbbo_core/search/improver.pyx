"""The local half of `auto`: which refinement a point gets."""

cimport cython
from libc.math cimport INFINITY, pow

from hbbo_core.refine.branching cimport Tactics, just_below
from hbbo_core.search.random cimport below, uniform


@cython.final
cdef class Improver:
    def __init__(self, Refiner refiner not None):
        self.refiner, self.kicker = refiner, Kicker(refiner)
        if refiner.space.discrete_count:
            self.neighbours = Neighbours(refiner)
            if refiner.region.tightener is not None:
                self.tree = Tree(refiner)

    cdef void draw_from(self, Random* random) noexcept:
        self.random = self.kicker.random = random
        if self.neighbours is not None:
            self.neighbours.random = random
        if self.tree is not None:
            self.tree.random = random

    cdef int refine(self, Point point, bint first) except -1 nogil:
        cdef bint relax = first or below(self.random, 2)
        cdef int count = self.refiner.space.discrete_count
        if self.tree is not None and (first or below(self.random, 4)):
            self.tree.open_all()
            if self.tree.search(point, Tactics(relax, 10 + count // 2 if relax else 20 + 2 * count, INFINITY, 0.5)):
                return True
        self.refiner.settle(point, -1)
        if self.neighbours is not None:
            self.neighbours.descend(point)
        return True

    cdef int hop(self, Point point) except -1 nogil:
        if self.tree is not None and below(self.random, 4):
            return self.search_nearby(point)
        cdef int held = self.kicker.kick(point.x)
        if held >= 0 and self.refiner.m > 0 and not self.refiner.space.is_discrete[held]:
            self.refiner.settle(point, held)
        self.refiner.settle(point, -1)
        if self.neighbours is not None and (self.refiner.space.discrete_count == self.refiner.n or below(self.random, 2)):
            self.neighbours.descend(point)
        return True

    cdef int search_nearby(self, Point point) except -1 nogil:
        """Large-neighbourhood search: for something better, or with one value barred, for something else."""
        cdef int count = self.refiner.space.discrete_count, barred = -1
        cdef int freedom = <int>(2 * pow(max(0.4 * min(count, 100), 1), uniform(self.random)) + 0.5)
        cdef bint relax = below(self.random, 2)
        cdef double cutoff = just_below(point.promise.cost) if point.promise.violation == 0 else INFINITY
        if below(self.random, 2):
            barred, cutoff = self.refiner.space.discrete[below(self.random, count)], INFINITY
        if not self.tree.open_around(point, freedom, barred):
            return False
        return self.tree.search(point, Tactics(relax, 5 + freedom if relax else 10 + 4 * freedom, cutoff, 0.7))
