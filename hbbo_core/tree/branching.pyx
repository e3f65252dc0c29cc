"""A randomised branch-and-bound search over the discrete variables, cut short after some dead ends.

Relaxations are solved only locally, so pruning by them is a guess. Many searches with different roots and
starts make up for that.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.evaluate.run cimport beats, has_turn
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.local.solver cimport STUCK
from hbbo_core.support.random cimport below, uniform
from hbbo_core.tree.node_queue cimport ROOT

cdef enum:
    DEAD_END, BRANCHED, LEAF

cdef enum:
    MOST_FRACTIONAL, LEAST_FRACTIONAL, ROUNDING_UP, ANY_FRACTIONAL, COSTLIEST

cdef enum:
    PASSES = 6          # of FBBT at a node
    LONG_DIVE = 64      # with more variables to fix than this, rounding the root is tried first
    BY_PSEUDOCOSTS = 3  # every thorough search branches so, and one other in this many
    STAYS_DEEP = 5      # one backtrack in this many takes the latest node, although there is a cutoff

cdef double WHOLE = 1e-9            # a relaxed value this near a legal one, in steps, counts as that one
cdef double LEAST_GAIN = 1e-9       # a cutoff lies below a cost by this share of it,
cdef double LEAST_GAIN_AT_ZERO = 1e-300     # and by this much more
cdef double ROUNDING_LOSS = 1e-5    # the share of its cost that rounding a relaxation may add without doubt
cdef double NOISE = 0.2             # in the urgency of each variable, so that searches differ
cdef double COSTLIER_SIDE = 0.2     # the weight in that urgency of the costlier branch; the cheaper has 1
cdef double LEAST_THRESHOLD = 0.3, THRESHOLD_RANGE = 0.4    # the fraction above which to go up first is drawn
cdef double RELAXED_LOYALTY = 0.5   # what is left of loyalty to the guide where a relaxation has a say


@cython.final
cdef class Tree:
    def __init__(
        self, Run run not None, SubNlp sub_nlp not None, Fbbt fbbt not None, SearchBox search_box not None,
        Random random not None,
    ):
        cdef int n = run.space.variable_count, m = run.space.constraint_count
        self.memory, self.run, self.space, self.n = Memory(), run, run.space, n
        self.sub_nlp, self.fbbt, self.search_box, self.random = sub_nlp, fbbt, search_box, random
        self.queue, self.pseudocosts, self.box = NodeQueue(n), Pseudocosts(n), new_box(self.memory, n)
        self.order, self.guide = self.memory.ints(n), self.memory.doubles(n)
        self.reduced_costs = self.memory.doubles(n)
        self.relaxed, self.leaf = Point(n, m), Point(n, m)

    cdef int search(self, Point point, Box root, Tactics tactics) except -1 nogil:
        cdef bint found = False
        cdef int outcome
        self.tactics, self.current, self.warm = tactics, ROOT, False
        self.exhausted, self.doubtful = False, False
        self.preference = COSTLIEST
        if not tactics.thorough and below(self.random, BY_PSEUDOCOSTS):
            self.preference = below(self.random, COSTLIEST)
        self.queue.clear()
        shuffle_discrete(self.space, self.random, self.order)
        copy_box(self.box, root, self.n)
        copy(self.guide, point.x, self.n)
        self.relaxed.assign(point)
        while has_turn(self.run) and self.queue.has_room(self.space.discrete_count + 2):
            outcome = self.expand()
            if outcome == LEAF:
                if not found or beats(self.leaf.promise, point.promise):
                    point.assign(self.leaf)
                    found = True
                if self.leaf.promise.violation == 0:
                    self.tactics.cutoff = just_below(self.leaf.promise.cost)
            if outcome != BRANCHED and not self.backtrack(root):
                break
        return found

    cdef int expand(self) except -1 nogil:
        cdef Node root_again
        cdef int variable
        if not self.fbbt.tighten(self.box, self.tactics.cutoff, PASSES):
            return DEAD_END
        if count_free(self.space, self.box) == 0:
            return self.solve_leaf()
        if self.tactics.relax:
            self.solve_relaxation()
        if not self.tactics.relax or self.relaxed.promise.violation == INFINITY:  # it may need legal values
            self.split_blindly()
            return BRANCHED
        if self.relaxed.promise.violation > 0 or self.relaxed.promise.cost >= self.tactics.cutoff:
            return DEAD_END
        variable = self.choose_fractional()
        if variable < 0:
            return self.round_relaxation()
        if self.current == ROOT and count_free(self.space, self.box) > LONG_DIVE:
            root_again = Node(ROOT, variable, True, -INFINITY, -INFINITY, 0)
            self.queue.postpone(root_again, -INFINITY, self.relaxed.x)
            return self.solve_leaf()
        if self.tactics.cutoff < INFINITY:
            self.fix_by_price()
        self.split_fractional(variable)
        return BRANCHED

    cdef int solve_relaxation(self) except -1 nogil:
        cdef double cutoff = self.tactics.cutoff
        cdef int outcome = self.sub_nlp.solve_node(self.relaxed, self.box, False, self.warm, cutoff)
        self.warm, self.doubtful = True, self.doubtful or outcome == STUCK
        if self.current != ROOT:
            self.pseudocosts.learn(
                self.queue.nodes[self.current],
                self.relaxed.promise.cost if self.relaxed.promise.violation == 0 else cutoff,
            )
        return 0

    cdef int round_relaxation(self) except -1 nogil:
        """A relaxation that looks legal closes its node. If rounding then spoils it, that was a mistake."""
        cdef double bound = self.relaxed.promise.cost
        cdef int outcome = self.solve_leaf()
        if outcome == DEAD_END or self.leaf.promise.violation > 0:
            self.doubtful |= bound < self.tactics.cutoff - ROUNDING_LOSS * fabs(bound)
        else:
            self.doubtful |= bound < self.leaf.promise.cost - ROUNDING_LOSS * fabs(bound)
        return outcome

    cdef int solve_leaf(self) except -1 nogil:
        cdef bint was_free = count_free(self.space, self.box) > 0
        cdef int j
        for j in self.space.discrete[:self.space.discrete_count]:
            self.box.lower[j] = self.box.upper[j] = self.space.snap(
                j, clip(self.relaxed.x[j], self.box.lower[j], self.box.upper[j])
            )
        if was_free and not self.fbbt.tighten(self.box, INFINITY, PASSES):
            return DEAD_END
        self.leaf.assign(self.relaxed)
        self.sub_nlp.solve_node(self.leaf, self.box, True, self.warm, self.tactics.cutoff)
        self.warm = True
        if self.leaf.promise.violation == 0 and self.leaf.promise.cost >= self.tactics.cutoff:
            return DEAD_END
        return LEAF

    cdef int fix_by_price(self) except -1 nogil:
        """Fix each variable whose first step off its bound would already cost too much."""
        cdef double room = self.tactics.cutoff - self.relaxed.promise.cost, x, place
        cdef bint at_top
        cdef int j
        self.sub_nlp.price(self.relaxed, self.reduced_costs)
        for j in self.space.discrete[:self.space.discrete_count]:
            x = self.relaxed.x[j]
            at_top = x == self.box.upper[j]
            if at_top != (x == self.box.lower[j]):
                place = self.space.place_of(j, x)
                if self.reduced_costs[j] * (self.space.value_at(j, place + 1 - 2 * at_top) - x) > room:
                    self.enter(self.child(j, place - at_top, at_top))
        return 0

    cdef int choose_fractional(self) noexcept nogil:
        cdef double highest = -INFINITY, share, urgency
        cdef int chosen = -1, j
        for j in self.order[:self.space.discrete_count]:
            share = _share(self.space, j, self.relaxed.x[j])
            if WHOLE < share < 1 - WHOLE:
                urgency = self.urgency(j, share)
                if urgency > highest:
                    chosen, highest = j, urgency
        return chosen

    cdef double urgency(self, int variable, double share) noexcept nogil:
        cdef double chance = NOISE * uniform(self.random), down, up
        if self.preference == COSTLIEST:
            down = share * self.pseudocosts.rate(variable, False)
            up = (1 - share) * self.pseudocosts.rate(variable, True)
            return (1 + chance) * (min(down, up) + COSTLIER_SIDE * max(down, up))
        if self.preference == MOST_FRACTIONAL:
            return chance - fabs(share - 0.5)
        if self.preference == LEAST_FRACTIONAL:
            return chance + fabs(share - 0.5)
        return chance + share * (self.preference == ROUNDING_UP)

    cdef void split_fractional(self, int variable) noexcept nogil:
        cdef double x = self.relaxed.x[variable], share = _share(self.space, variable, x)
        cdef double place = _place_below(self.space, variable, x)
        cdef bint upwards = (
            self.preference == ROUNDING_UP or share > LEAST_THRESHOLD + THRESHOLD_RANGE * uniform(self.random)
        )
        if self.preference == ANY_FRACTIONAL:
            upwards = below(self.random, 2)
        if uniform(self.random) < RELAXED_LOYALTY * self.tactics.loyalty:
            upwards = self.guide[variable] > x
        cdef Node first = self.child(variable, place, upwards)
        cdef Node second = self.child(variable, place, not upwards)
        first.bound = second.bound = self.relaxed.promise.cost
        first.distance, second.distance = fabs(upwards - share), 1 - fabs(upwards - share)
        cdef double loss = second.distance * self.pseudocosts.rate(variable, second.upwards)
        self.queue.postpone(second, second.bound + loss, self.relaxed.x)
        self.enter(first)

    cdef void split_blindly(self) noexcept nogil:
        """Move one end of the first free variable's range up to a wanted value."""
        cdef int j = 0
        for j in self.order[:self.space.discrete_count]:
            if self.box.lower[j] < self.box.upper[j]:
                break
        if uniform(self.random) >= self.tactics.loyalty:
            self.guide[j] = self.search_box.draw(j)
        cdef double lower = self.box.lower[j], upper = self.box.upper[j]
        cdef double wanted = self.space.snap(j, clip(self.guide[j], lower, upper))
        cdef bint upwards = wanted == upper or wanted > lower and below(self.random, 2)
        cdef double place = self.space.place_of(j, wanted) - upwards
        self.queue.postpone(self.child(j, place, not upwards), -INFINITY, self.relaxed.x)
        self.enter(self.child(j, place, upwards))

    cdef Node child(self, int variable, double place, bint upwards) noexcept nogil:
        """One side of a split between a place and the next."""
        place = clip(place, self.space.ladders[variable].first, self.space.ladders[variable].last - 1)
        cdef double end = self.space.value_at(variable, place + upwards)
        return Node(self.current, variable, upwards, end, -INFINITY, 0)

    cdef void enter(self, Node node) noexcept nogil:
        self.current = self.queue.add(node)
        (self.box.lower if node.upwards else self.box.upper)[node.variable] = node.end

    cdef bint backtrack(self, Box root) noexcept nogil:
        """Stay deep until there is a cost to beat, and then go where the relaxations promise most."""
        cdef bint deep = not self.tactics.relax or self.tactics.cutoff == INFINITY
        deep = deep or below(self.random, STAYS_DEEP) == 0
        self.current = self.queue.resume(deep, self.tactics.cutoff, self.relaxed.x)
        self.exhausted = self.current == ROOT
        self.tactics.backtracks -= 1
        copy_box(self.box, root, self.n)
        self.queue.narrow(self.current, self.box)
        return not self.exhausted and self.tactics.backtracks >= 0


cdef double just_below(double cost) noexcept nogil:
    return cost - LEAST_GAIN * fabs(cost) - LEAST_GAIN_AT_ZERO


cdef double cutoff_below(Point point) noexcept nogil:
    return just_below(point.promise.cost) if point.promise.violation == 0 else INFINITY


cdef int count_free(Space space, Box box) noexcept nogil:
    cdef int count = 0, j
    for j in space.discrete[:space.discrete_count]:
        count += box.lower[j] < box.upper[j]
    return count


cdef void shuffle_discrete(Space space, Random random, int* order) noexcept nogil:
    cdef int i, other
    for i in range(space.discrete_count):
        other = below(random, i + 1)
        order[i] = order[other]
        order[other] = space.discrete[i]


cdef inline double _place_below(Space space, int variable, double x) noexcept nogil:
    cdef double place = space.place_of(variable, x)
    return place - (space.value_at(variable, place) > x and place > space.ladders[variable].first)


cdef inline double _share(Space space, int variable, double x) noexcept nogil:
    """How far x has come from the legal value below it to the one above."""
    cdef double place = _place_below(space, variable, x), low = space.value_at(variable, place)
    if place >= space.ladders[variable].last:
        return 0
    return (x - low) / (space.value_at(variable, place + 1) - low)
