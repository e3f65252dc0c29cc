"""A short, randomised depth-first search over the discrete variables.

Relaxations are solved only locally, so pruning by them is a guess. Many short searches with different
roots make up for that better than one long one does.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from hbbo_core.evaluate.run cimport RUNNING, beats
from hbbo_core.refine.dense cimport clip, copy
from hbbo_core.refine.landscape cimport copy_box, new_box
from hbbo_core.search.random cimport below, uniform

cdef enum:
    DEAD_END, BRANCHED, LEAF

cdef enum:
    MOST_FRACTIONAL, LEAST_FRACTIONAL, ROUNDING_UP, ANY_FRACTIONAL, PREFERENCES

cdef enum:
    PASSES = 6
    REMEMBERED = 64

cdef double WHOLE = 1e-5    # a relaxed value this near a legal one, in steps, counts as that one


@cython.final
cdef class Tree:
    def __init__(self, Refiner refiner not None):
        cdef int n = refiner.n
        self.memory, self.refiner, self.space, self.n = Memory(), refiner, refiner.space, n
        self.root, self.node = new_box(self.memory, n), new_box(self.memory, n)
        self.most_depth = 3 * self.space.discrete_count + 100
        self.branches = <Branch*>self.memory.take(self.most_depth, sizeof(Branch))
        self.order, self.guide = self.memory.ints(n), self.memory.doubles(n)
        self.remembered = self.memory.doubles(REMEMBERED * n)
        self.relaxed, self.leaf = Point(n, refiner.m), Point(n, refiner.m)

    cdef void open_all(self) noexcept nogil:
        copy_box(self.root, self.refiner.region.box, self.n)

    cdef int open_around(self, Point point, int freedom, int barred) except -1 nogil:
        """Tightening between batches shows what is really left free (Perron, Shaw and Furnon 2004)."""
        cdef int position = 0, batch, j
        cdef double place
        self.open_all()
        if barred >= 0:
            place = self.space.place_of(barred, point.x[barred])
            if point.x[barred] >= self.root.upper[barred] or point.x[barred] > self.root.lower[barred] and below(self.random, 2):
                self.root.upper[barred] = self.space.value_at(barred, max(place - 1, self.space.ladders[barred].first))
            else:
                self.root.lower[barred] = self.space.value_at(barred, min(place + 1, self.space.ladders[barred].last))
            if not self.refiner.region.tightener.tighten(self.root, INFINITY, PASSES):
                return False
        self.shuffle()
        while position < self.space.discrete_count and self.free_count(self.root) > freedom:
            copy_box(self.node, self.root, self.n)
            batch = (self.free_count(self.root) - freedom + 2) // 3
            while batch > 0 and position < self.space.discrete_count:
                j, position = self.order[position], position + 1
                if self.node.lower[j] < self.node.upper[j] and self.node.lower[j] <= point.x[j] <= self.node.upper[j]:
                    self.node.lower[j] = self.node.upper[j] = point.x[j]
                    batch -= 1
            if self.refiner.region.tightener.tighten(self.node, INFINITY, PASSES) and self.free_count(self.node) > 0:
                copy_box(self.root, self.node, self.n)
        return True

    cdef int search(self, Point point, Tactics tactics) except -1 nogil:
        cdef bint found = False
        cdef int outcome
        self.tactics, self.depth, self.preference = tactics, 0, below(self.random, PREFERENCES)
        self.shuffle()
        copy_box(self.node, self.root, self.n)
        copy(self.guide, point.x, self.n)
        self.relaxed.assign(point)
        while self.refiner.run.state == RUNNING:
            outcome = self.expand()
            if outcome == LEAF and self.leaf.promise.cost < self.tactics.cutoff + (INFINITY if self.leaf.promise.violation else 0):
                if not found or beats(self.leaf.promise, point.promise):
                    point.assign(self.leaf)
                    found = True
                if self.leaf.promise.violation == 0:
                    self.tactics.cutoff = just_below(self.leaf.promise.cost)
            if outcome != BRANCHED and not self.backtrack():
                break
        return found

    cdef int expand(self) except -1 nogil:
        cdef int variable = -1, j
        if not self.refiner.region.tightener.tighten(self.node, self.tactics.cutoff, PASSES):
            return DEAD_END
        if self.free_count(self.node) > 0:
            if self.depth == self.most_depth:
                return DEAD_END
            if not self.tactics.relax:
                self.split_blindly()
                return BRANCHED
            self.refiner.solve_node(self.relaxed, self.node, False, self.tactics.cutoff)
            if self.relaxed.promise.violation == INFINITY:  # the formulas need legal values
                self.split_blindly()
                return BRANCHED
            if self.relaxed.promise.violation > 0 or self.relaxed.promise.cost >= self.tactics.cutoff:
                return DEAD_END
            variable = self.choose_fractional()
        if variable >= 0:
            self.split_fractional(variable)
            return BRANCHED
        for j in self.space.discrete[:self.space.discrete_count]:
            self.node.lower[j] = self.node.upper[j] = self.space.snap(
                j, clip(self.relaxed.x[j], self.node.lower[j], self.node.upper[j])
            )
        if self.tactics.relax and not self.refiner.region.tightener.tighten(self.node, INFINITY, PASSES):
            return DEAD_END
        self.leaf.assign(self.relaxed)
        self.refiner.solve_node(self.leaf, self.node, True, self.tactics.cutoff)
        return LEAF

    cdef int choose_fractional(self) noexcept nogil:
        cdef double highest = -INFINITY, share, score
        cdef int chosen = -1, j
        for j in self.order[:self.space.discrete_count]:
            share = _share(self.space, j, self.relaxed.x[j])
            if WHOLE < share < 1 - WHOLE:
                score = (
                    -fabs(share - 0.5) if self.preference == MOST_FRACTIONAL
                    else fabs(share - 0.5) if self.preference == LEAST_FRACTIONAL
                    else share if self.preference == ROUNDING_UP
                    else 0
                ) + 0.2 * uniform(self.random)
                if score > highest:
                    chosen, highest = j, score
        return chosen

    cdef void split_fractional(self, int variable) noexcept nogil:
        cdef double x = self.relaxed.x[variable], share = _share(self.space, variable, x)
        cdef bint upwards = self.preference == ROUNDING_UP or share > 0.3 + 0.4 * uniform(self.random)
        if self.preference == ANY_FRACTIONAL:
            upwards = below(self.random, 2)
        if uniform(self.random) < 0.5 * self.tactics.loyalty:
            upwards = self.guide[variable] > x
        self.descend(variable, _place_below(self.space, variable, x), upwards)

    cdef void split_blindly(self) noexcept nogil:
        """Move one end of the first free variable's range up to a wanted value."""
        cdef int j = 0
        for j in self.order[:self.space.discrete_count]:
            if self.node.lower[j] < self.node.upper[j]:
                break
        if uniform(self.random) >= self.tactics.loyalty:
            self.guide[j] = self.refiner.region.draw(self.random, j)
        cdef double wanted = clip(self.guide[j], self.node.lower[j], self.node.upper[j])
        cdef double place = self.space.place_of(j, wanted)
        cdef bint upwards = wanted == self.node.upper[j] or wanted > self.node.lower[j] and below(self.random, 2)
        self.descend(j, place - upwards, upwards)

    cdef void descend(self, int variable, double place, bint upwards) noexcept nogil:
        """Split between a place and the next."""
        if self.depth < REMEMBERED:
            copy(self.remembered + self.depth * self.n, self.relaxed.x, self.n)
        place = clip(place, self.space.ladders[variable].first, self.space.ladders[variable].last - 1)
        self.branches[self.depth] = Branch(
            variable, self.space.value_at(variable, place), self.space.value_at(variable, place + 1), upwards, False
        )
        self.apply(self.branches[self.depth])
        self.depth += 1

    cdef bint backtrack(self) noexcept nogil:
        cdef int level
        while self.depth > 0 and self.branches[self.depth - 1].second:
            self.depth -= 1
        if self.depth == 0 or self.tactics.backtracks == 0:
            return False
        self.tactics.backtracks -= 1
        cdef Branch* last = &self.branches[self.depth - 1]
        last.upwards, last.second = not last.upwards, True
        if self.depth <= REMEMBERED:
            copy(self.relaxed.x, self.remembered + (self.depth - 1) * self.n, self.n)
        copy_box(self.node, self.root, self.n)
        for level in range(self.depth):
            self.apply(self.branches[level])
        return True

    cdef void apply(self, Branch branch) noexcept nogil:
        if branch.upwards:
            self.node.lower[branch.variable] = branch.above
        else:
            self.node.upper[branch.variable] = branch.below

    cdef void shuffle(self) noexcept nogil:
        cdef int i, other
        for i in range(self.space.discrete_count):
            other = below(self.random, i + 1)
            self.order[i] = self.order[other]
            self.order[other] = self.space.discrete[i]

    cdef int free_count(self, Box box) noexcept nogil:
        cdef int count = 0, j
        for j in self.space.discrete[:self.space.discrete_count]:
            count += box.lower[j] < box.upper[j]
        return count


cdef inline double _place_below(Space space, int variable, double x) noexcept nogil:
    cdef double place = space.place_of(variable, x)
    return place - 1 if space.value_at(variable, place) > x and place > space.ladders[variable].first else place


cdef inline double _share(Space space, int variable, double x) noexcept nogil:
    """How far x has come from the legal value below it to the one above."""
    cdef double place = _place_below(space, variable, x), low = space.value_at(variable, place)
    if place >= space.ladders[variable].last:
        return 0
    return (x - low) / (space.value_at(variable, place + 1) - low)
