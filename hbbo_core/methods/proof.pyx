"""The proof's steps: they take the incumbent's cost to the tree, and the tree's points to the incumbent."""

cimport cython
from libc.math cimport INFINITY, NAN, isfinite

from hbbo_core.evaluate.run cimport RUNNING, Grade
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.interval.rules cimport Interval
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.local.nlp cimport Point
from hbbo_core.methods.prover cimport Claim, Prover, feasible_cost
from hbbo_core.methods.strands cimport Strand
from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.memory cimport view
from hbbo_core.tree.spatial cimport MEMORY, POLE, PRECISION, RELAXED, WORK, SpatialTree

import numpy as np

from hbbo_core.relaxation.reformulation import reformulate

MOST_BYTES = 2.5e8  # of open nodes

cdef int DIVE = 60              # nodes that are searched depth first, in one step
cdef double LEAST_STEP = 2e5    # nominal nanoseconds that a step may always take,
cdef double STEP_SHARE = 0.25   # and this share of the proof's work so far,
cdef double MOST_STEP = 5e7     # up to this
cdef int CENTRED = 7            # one node in this many tries its centre too, since LPs keep to corners
cdef double LOCAL_SHARE = 0.05  # of the work, for local solves from the nodes' points
cdef double REACH = 0.1         # of those
cdef double SPARE = 0.01        # of the gap is not used, so that the incumbent may come off a tolerance
cdef double WITNESS_MARGIN = 1e-7   # of its cost, up to the cutoff

_OBSTACLES = {WORK: "work", MEMORY: "memory", POLE: "pole", PRECISION: "precision"}


def proof_for(Prover prover not None):
    """None if the run has no time to set one up."""
    cdef Fbbt fbbt = Fbbt(prover.run)
    reformulation = reformulate(prover.run, fbbt, prover.run.has_time)
    if reformulation is None:
        return None
    return Proof(prover, SpatialTree(Domain(Terms(prover.run, reformulation), fbbt), MOST_BYTES))


@cython.final
cdef class Proof(Strand):
    cdef void* prover   # which owns this; a cycle would keep the open nodes until the next collection
    cdef Claim* claim
    cdef SpatialTree tree

    def __init__(self, Prover prover not None, SpatialTree tree not None):
        self.prover, self.claim, self.tree = <void*>prover, &prover.claim, tree
        self.run, self.incumbent = prover.run, prover.incumbent
        self.trial = Point(self.incumbent.nlp.n, self.incumbent.nlp.m)

    cdef int step(self) except -1 nogil:
        cdef double until = self.run.work + clip(STEP_SHARE * self.claim.work, LEAST_STEP, MOST_STEP)
        cdef int _
        self.incumbent.sub_nlp.reach, self.incumbent.search_box.is_magnified = REACH, False
        self.follow_incumbent()
        self.tree.begin_dive()
        for _ in range(DIVE):
            if not self.tree.pool.stack_size or self.run.state != RUNNING or self.run.work > until:
                break
            if self.tree.relax(until) == RELAXED:
                self.follow_up()
        self.claim.bound = max(self.claim.bound, self.tree.bound())
        self.claim.stuck_at = NAN if self.tree.can_gain() else feasible_cost(self.incumbent.point.grade)
        return False

    cdef void follow_incumbent(self) noexcept nogil:
        """What was pruned for a lower cutoff says too little, so then the tree starts again."""
        cdef Grade grade = self.incumbent.point.grade
        if grade.violation > 0 or self.tree.witness != NULL:
            return
        cdef double room = (<Prover>self.prover).allowance()
        self.tree.terms.ends = self.tree.terms.strict_ends
        if grade.cost - self.tree.ledger.cutoff > room:
            self.tree.restart()
        self.tree.ledger.cutoff = min(self.tree.ledger.cutoff, grade.cost - (1 - SPARE) * room)
        copy(self.tree.relaxation.anchor, self.incumbent.point.x, self.trial.n)
        self.tree.terms.lift(self.tree.relaxation.anchor)

    cdef int follow_up(self) except -1 nogil:
        """Try the point of a node that is still open, and then branch."""
        cdef double cutoff = self.tree.ledger.cutoff, work = self.run.work, cost = self.try_point(False)
        if cost >= cutoff and <long>self.tree.ledger.nodes % CENTRED == 0:
            cost = self.try_point(True)
        cdef bint is_due = cost < cutoff or self.claim.local_work < LOCAL_SHARE * self.claim.work
        if is_due and self.tree.witness == NULL:
            self.settle()
            self.claim.local_work += self.run.work - work
        if self.run.state != RUNNING or self.tree.ledger.cutoff < cutoff:
            self.tree.postpone()
        elif not self.tree.is_one_point():
            self.tree.branch()
        elif cost < cutoff or 0 < self.trial.grade.violation < INFINITY and self.tree.terms.has_reals:
            # The real numbers around the point may meet what it misses by rounding.
            self.tree.give_up(PRECISION)
        return 0

    cdef double try_point(self, bint is_centred) except? -1 nogil:
        """Evaluate the LP's point or the node's centre, and return its cost."""
        cdef const Interval* ranges = self.tree.domain.ranges
        cdef double x, centre
        cdef int j
        for j in range(self.trial.n):
            x, centre = self.tree.relaxation.lp.point[j], 0.5 * ranges[j].low + 0.5 * ranges[j].high
            x = centre if is_centred and isfinite(centre) else x if isfinite(x) else 0
            self.trial.x[j] = self.run.space.snap(j, clip(x, ranges[j].low, ranges[j].high))
        self.incumbent.nlp.evaluate(self.trial)
        return feasible_cost(self.trial.grade)

    cdef int settle(self) except -1 nogil:
        """Only a point that beats the cutoff counts, so a proof leaves a good answer as it is."""
        self.incumbent.sub_nlp.settle(self.trial, -1)
        if feasible_cost(self.trial.grade) < self.tree.ledger.cutoff:
            self.incumbent.improve(self.trial)
            self.follow_incumbent()
        return 0

    @property
    def nodes(self):
        return int(self.tree.ledger.nodes)

    @property
    def obstacle(self):
        """A word, or the number of a variable that needs a bound."""
        obstacle = self.tree.obstacle((<Prover>self.prover).is_wanted)
        return _OBSTACLES.get(obstacle, obstacle)

    def saved(self):
        return {"layout": self._layout(), **self.tree.state()}

    def restore(self, saved):
        """The nodes of another release may be about other columns, and are then left out."""
        if np.array_equal(saved.get("layout"), self._layout()):
            self.tree.restore(saved)

    def _layout(self):
        return np.array([self.tree.pool.length, *self.tree.terms.layout()], float)

    def watch(self, x):
        """For tests: raise AssertionError at the first step that cuts this feasible point off."""
        self.tree.witness = self.tree.terms.memory.doubles(self.tree.terms.count)
        view(self, self.tree.witness, self.trial.n, "float64")[:] = x
        self.tree.terms.lift(self.tree.witness)
        self.tree.restart()
        cost = self.tree.witness[self.tree.terms.objective]
        self.tree.ledger.cutoff = cost + WITNESS_MARGIN * (1 + abs(cost))
