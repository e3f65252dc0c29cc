"""Spatial branch and bound, on real and discrete columns alike.

A node is dropped only when intervals show it to be empty below the cutoff. One that cannot be split or stored
leaves its bound behind.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isinf, isnan, nextafter, signbit

from hbbo_core.evaluate.operations cimport HBBO_DIVIDE, Row
from hbbo_core.support.memory cimport view
from hbbo_core.tree.node_queue cimport Node
from hbbo_core.tree.splits cimport Split


@cython.final
cdef class SpatialTree:
    def __init__(self, Domain domain not None, double most_bytes, *lp_options):
        self.terms, self.domain, self.relaxation = domain.terms, domain, Relaxation(domain, *lp_options)
        self.obbt, self.splitter = Obbt(self.relaxation), Splitter(self.relaxation)
        self.pool = Pool(self.terms.count, self.terms.objective, most_bytes)
        self.restart()

    cdef void restart(self) noexcept nogil:
        self.ledger = Ledger(INFINITY, INFINITY, WORK, self.ledger.nodes, Cursor(0, 0))
        self.pool.clear()
        self.pool.push(Origin(-1, 0, 0, -INFINITY, 0, 1 if self.witness else 0), self.terms.root)

    cdef void restart_within(self, double cutoff) noexcept nogil:
        self.ledger, self.relaxation.is_open = Ledger(cutoff, INFINITY, WORK, 0, Cursor(-1, 0)), False
        self.pool.clear()
        if not self.domain.is_empty:
            self.pool.push(Origin(-1, 0, 0, -INFINITY, 0, 0), self.domain.ranges)

    cdef void begin_dive(self) noexcept nogil:
        self.pool.jump()
        self.relaxation.is_open = False

    cdef int relax(self, double until) except -1 nogil:
        cdef int node = self.pool.pop(), objective = self.terms.objective
        cdef Origin origin = self.pool.origin_of(node)[0]
        cdef bint is_root = origin.column < 0
        self.origin, self.domain.witness = origin, self.witness if origin.has_witness else NULL
        self.ledger.nodes += not is_root or self.ledger.nodes == 0
        self.domain.enter(self.pool.ranges_of(node))
        self.domain.wake(<int>origin.column)
        if self.ledger.cutoff < INFINITY:
            self.domain.narrow(objective, Interval(-INFINITY, nextafter(self.ledger.cutoff, -INFINITY)))
        if self.domain.propagate() and self.relaxation.bound() and is_root and self.ledger.obbt.end >= 0:
            self.obbt.tighten(&self.ledger.obbt, until)
        if is_root:
            self.splitter.measure_root()
        else:
            self.splitter.pseudocosts.learn(
                Node(0, <int>origin.column, origin.upwards != 0, 0, origin.parent_bound, origin.distance),
                self.ledger.cutoff if self.domain.is_empty else self.domain.ranges[objective].low,
            )
        self.origin.distance = 0
        if self.domain.is_empty:
            return PRUNED
        if is_root and self.ledger.obbt.end >= 0:
            self.postpone()
            return POSTPONED
        return RELAXED

    cdef int branch(self) except -1 nogil:
        """The child that holds the LP's point comes first."""
        cdef Split split = self.splitter.choose()
        cdef Interval* ranges = self.domain.ranges
        cdef int j = split.column, _
        self.terms.run.spend(200 + 30 * self.terms.count)
        if j < 0:
            self.give_up(self.obstacle_in(ranges, PRECISION))
            return 0
        cdef Interval whole = ranges[j]
        cdef double bound = ranges[self.terms.objective].low, depth = self.origin.depth + 1
        cdef bint upwards = not _lies_above(self.relaxation.lp.point[j], split)
        for _ in range(2):
            ranges[j] = Interval(split.above, whole.high) if upwards else Interval(whole.low, split.below)
            self.origin = Origin(
                j, upwards, fabs(upwards - split.share) if 0 < split.share < 1 else 0, bound, depth,
                self.domain.witness != NULL and upwards == _lies_above(self.witness[j], split),
            )
            self.postpone()
            upwards = not upwards
        return 0

    cdef void postpone(self) noexcept nogil:
        if not self.pool.push(self.origin, self.domain.ranges):
            self.give_up(MEMORY)

    cdef void give_up(self, int obstacle) noexcept nogil:
        if self.domain.ranges[self.terms.objective].low < self.ledger.lost:
            self.ledger.lost, self.ledger.obstacle = self.domain.ranges[self.terms.objective].low, obstacle

    cdef bint is_one_point(self) noexcept nogil:
        cdef int j
        for j in range(self.terms.n):
            if self.domain.ranges[j].low < self.domain.ranges[j].high:
                return False
        return True

    cdef double bound(self) noexcept nogil:
        cdef int best = self.pool.best()
        return min(self.ledger.cutoff, self.ledger.lost, INFINITY if best < 0 else self.pool.bound_of(best))

    cdef bint can_gain(self) noexcept nogil:
        cdef int best = self.pool.best()
        return best >= 0 and self.pool.bound_of(best) < min(self.ledger.cutoff, self.ledger.lost)

    cdef int obstacle(self, bint has_had_work) noexcept nogil:
        """A missing bound is blamed for a finite gap only once more work has been tried."""
        if not self.can_gain():
            return <int>self.ledger.obstacle
        cdef int best = self.pool.best(), j
        for j in range(self.terms.n if has_had_work and self.ledger.nodes > 1 else 0):
            if isinf(self.splitter.widths[j]):
                return j
        if self.pool.bound_of(best) > -INFINITY or self.pool.origin_of(best).column < 0:
            return WORK
        return self.obstacle_in(self.pool.ranges_of(best), WORK)

    cdef int obstacle_in(self, const Interval* ranges, int otherwise) noexcept nogil:
        cdef Row row
        cdef int j
        for j in range(self.terms.count):
            if isinf(ranges[j].high - ranges[j].low):
                return j if j < self.terms.n else POLE
            row = self.terms.definitions[j]
            if row.operation == HBBO_DIVIDE and ranges[row.b].low <= 0 <= ranges[row.b].high:
                return POLE
        return otherwise

    def state(self):
        return {name: array.copy() for name, array in _arrays(self).items()} | self.pool.state()

    def restore(self, state):
        for name, array in _arrays(self).items():
            array[:] = state[name]
        cdef Ledger ledger = self.ledger
        if not (
            PRECISION <= ledger.obstacle < self.terms.n and 0 <= ledger.nodes < 2**62
            and -1 <= ledger.obbt.end <= 2 * self.terms.count and not isnan(ledger.cutoff)
        ):
            raise ValueError("the proof's counts are out of range")
        self.pool.restore(state)


cdef inline bint _lies_above(double x, Split split) noexcept nogil:
    cdef double middle = 0.5 * split.below + 0.5 * split.above
    return x > middle or x == split.above and signbit(x) == signbit(split.above)


cdef dict _arrays(SpatialTree tree):
    return {
        "ledger": view(tree, &tree.ledger, sizeof(Ledger) // sizeof(double), "float64"),
        "widths": view(tree, tree.splitter.widths, tree.terms.count, "float64"),
        "pseudocosts": tree.splitter.pseudocosts.state(),
    }
