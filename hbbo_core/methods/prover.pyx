"""The bound, the gap, and the shares of the tree and the master. Each is imported only when it is due."""

cimport cython
from libc.math cimport NAN, fabs

from hbbo_core.evaluate.operations cimport HBBO_VARIABLE, STEPPED, Row, hbbo_operations
from hbbo_core.evaluate.run cimport enter, leave
from hbbo_core.interval.rules cimport between, outward, range_of
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.methods.stopping cimport typical_gain
from hbbo_core.support.memory cimport view

from hbbo_core.methods.dual import Dual

cdef double SHARE = 0.15            # of the search's work,
cdef double EAGER_SHARE = 2         # at first, unless there is a target,
cdef double HASTY_SHARE = 0.04      # on the way to one, early or beside a master,
cdef double WANTED_SHARE = 4        # and when a proof is asked for;
cdef double LAGGING_SHARE = 1       # but of the tree and the master, this for the one with the lower bound
cdef double SEEKING_SHARE = 1       # the least for the master, until a point is feasible

# Nominal nanoseconds.
cdef double HASTY_WORK = 2e8        # a target that takes longer may need the tree's points
cdef double EAGER_WORK = 3e7        # of the tree, within which most small models are proved
cdef double MASTER_ENTRY = 4e7      # what the master's first turn counts for, if the search has found a point
cdef double SET_UP = 3e5
cdef double SET_UP_A_STEP = 5e3     # of the Tape
cdef double ROOT_A_PAIR = 10        # the first node, for each pair of steps

# A cost counts as 0 if it is within its rounding,
cdef double NEGLIGIBLE = 1e-7       # and that is at most this share of the costs' spread;
cdef double ZERO = 1e-100           # or if it is below this.
cdef double LEEWAY = 20             # times that rounding, for the bound
cdef double MOST_MOVE = 1e-9        # of a variable: more is owed to the price of a degenerate constraint

cdef double UNKNOWN = -INFINITY
cdef double ROUNDING = 1e-9         # as in dual.py
cdef double NARROW = 0.02           # of the costs' spread: a wider allowance is owed to a constant term


@cython.final
cdef class Prover:
    def __init__(self, Incumbent incumbent not None, proving):
        prove, gap = proving.prove, proving.gap
        self.run, self.incumbent, self.is_wanted = incumbent.run, incumbent, prove
        self.eager_work = EAGER_WORK * proving.is_eager
        if incumbent.nlp.derivatives is not None:
            rows = incumbent.nlp.derivatives.tape.row_count
            self.ranges = <Interval*>incumbent.nlp.memory.reserve(rows, sizeof(Interval))
        self.claim, self.last_work, self.resolved_at = Claim(-INFINITY, gap, 0, 0, NAN), INFINITY, NAN
        self.milp_claim.bound, self.milp_claim.stuck_at = -INFINITY, NAN
        if prove is not False and incumbent.nlp.derivatives is not None:
            self.share = WANTED_SHARE if prove else SHARE
            self.claim.bound = incumbent.search_box.least_cost

    cdef double bound(self) noexcept nogil:
        """The master's counts unless the tree's is enough, or a feasible point has passed it."""
        cdef double cost = feasible_cost(self.incumbent.point.grade), own = self.claim.bound
        cdef double masters = self.milp_claim.bound
        if self.share == 0 or masters <= own:
            return own
        if cost < INFINITY and (cost - own <= self.allowance() or masters - cost > self.allowance()):
            return own
        return masters

    cdef double work(self) noexcept nogil:
        return self.claim.work + self.milp_claim.work

    cdef double allowance(self) noexcept nogil:
        """Far out, terms that cancel can drown any cost in rounding, so there only 0 is 0."""
        cdef double cost = self.incumbent.point.grade.cost, negligible = NEGLIGIBLE * self.spread()
        if cost != self.resolved_at:
            self.rounding, self.resolved_at = UNKNOWN, cost
        if self.rounding == UNKNOWN and fabs(cost) <= negligible:  # no other cost needs it
            self.rounding = 0
            if self.ranges != NULL and not self.incumbent.search_box.is_far_out(self.incumbent.point.x):
                self.rounding = _rounding(self.incumbent.nlp, self.incumbent.point, self.ranges)
        cdef bint is_zero = fabs(cost) <= self.rounding <= negligible
        self.resolution = max(LEEWAY * self.rounding if is_zero else 0, ZERO)
        return self.resolution if fabs(cost) <= self.resolution else self.claim.gap * fabs(cost)

    cdef double spread(self) noexcept nogil:
        cdef double first_gain = fabs(self.run.history_rows[1] - self.incumbent.point.grade.cost)
        return max(first_gain if first_gain < INFINITY else 0, typical_gain(&self.incumbent.evidence))

    cdef bint is_proved(self) noexcept nogil:
        """A bound far past the incumbent is no closed gap."""
        cdef double cost = feasible_cost(self.incumbent.point.grade), bound = self.bound()
        if cost == INFINITY or bound == -INFINITY:
            return bound == INFINITY
        return -self.allowance() - ROUNDING * fabs(cost) <= cost - bound <= self.allowance()

    cdef bint is_conclusive(self) noexcept nogil:
        cdef bint is_narrow = self.allowance() <= NARROW * self.spread()
        return is_narrow and not ZERO < fabs(self.incumbent.point.grade.cost) <= self.resolution

    cdef bint has_outrun_search(self) noexcept nogil:
        """Unasked. A better point may then lie within the gap, and be easy to find."""
        return not self.is_wanted and self.claim.work > self.share * (self.run.work - self.work())

    cdef double tree_is_due_at(self) noexcept nogil:
        """Unasked, it begins only once its share would pay for the root."""
        if self.share == 0 or self.claim.stuck_at == feasible_cost(self.incumbent.point.grade):
            return INFINITY
        cdef double work = self.claim.work or (self.set_up_work() if self.is_wanted else self.entry_work())
        if self.is_wanted:
            return work / (LAGGING_SHARE if self.milp_claim.bound > self.claim.bound else WANTED_SHARE)
        cdef bint is_spare = self.run.work < HASTY_WORK or self.master is not None
        if self.run.target_cost > -INFINITY:
            return work / (HASTY_SHARE if is_spare else self.share)
        return min(work, self.eager_work) / EAGER_SHARE + max(work - self.eager_work, 0) / self.share

    cdef double master_is_due_at(self) noexcept nogil:
        """It is a part of the search too, so it has turns even if no proof is wanted."""
        cdef double cost = feasible_cost(self.incumbent.point.grade), work = self.milp_claim.work
        if self.milp_claim.share == 0 or self.milp_claim.stuck_at == cost:
            return INFINITY
        if self.is_wanted:
            return work / (LAGGING_SHARE if self.milp_claim.bound < self.claim.bound else WANTED_SHARE)
        if cost == INFINITY:
            return work / max(self.milp_claim.share, SEEKING_SHARE)
        return (work or MASTER_ENTRY) / self.milp_claim.share

    cdef bint can_go_on(self) noexcept nogil:
        if self.work() >= self.last_work or min(self.tree_is_due_at(), self.master_is_due_at()) == INFINITY:
            return False
        return not (self.incumbent.is_unbounded or self.is_proved())

    cdef bint is_due(self) noexcept nogil:
        cdef double searched = self.run.work - self.work()
        return min(self.tree_is_due_at(), self.master_is_due_at()) <= searched and self.can_go_on()

    cdef double set_up_work(self) noexcept nogil:
        return SET_UP + SET_UP_A_STEP * self.incumbent.nlp.derivatives.tape.step_count

    cdef double entry_work(self) noexcept nogil:
        cdef double steps = self.incumbent.nlp.derivatives.tape.step_count
        return self.set_up_work() + ROOT_A_PAIR * steps * steps

    cdef int take_turn(self) except -1 nogil:
        cdef double work = self.run.work
        cdef bint is_masters = self.master_is_due_at() <= self.tree_is_due_at()
        enter(self.run, self.master.name if is_masters else <const char*>"proof")
        if is_masters:
            self.master.step()
        elif self.proof is None:
            with gil:
                self.set_up()
            self.run.spend(self.set_up_work())
        else:
            self.proof.step()
        leave(self.run)
        (&self.milp_claim.work if is_masters else &self.claim.work)[0] += self.run.work - work
        if self.run.log is not None and self.share > 0:
            with gil:
                self.run.log.bound(self.dual())
        return 0

    def set_up(self):
        from hbbo_core.methods.proof import proof_for

        self.proof = proof_for(self)

    cdef object dual(self):
        if self.share == 0 and self.claim.bound == -INFINITY and not self.is_wanted:
            return None
        nodes, obstacle = 0, "function" if self.incumbent.nlp.derivatives is None else "work"
        if self.proof is not None:
            nodes, obstacle = self.proof.nodes, self.proof.obstacle
        is_resolved = self.resolved_at == self.incumbent.point.grade.cost   # not after a stop in mid-step
        resolution, bound = self.resolution * is_resolved, self.bound()
        nodes += int(self.milp_claim.nodes)
        return Dual(bound, self.claim.gap, resolution, nodes, obstacle, bound == self.claim.bound)

    def state(self):
        return {} if self.proof is None else {"claim": _numbers(self).copy(), **self.proof.saved()}

    def restore(self, state):
        cdef double gap = self.claim.gap
        if self.share == 0 or "claim" not in state:
            return
        _numbers(self)[:] = state["claim"]
        if not (self.claim.bound <= INFINITY and 0 <= self.claim.work < INFINITY):
            raise ValueError("the proof's bound or work is impossible")
        if self.claim.gap != gap:
            self.claim.gap, self.claim.stuck_at, self.milp_claim.stuck_at = gap, NAN, NAN
        self.set_up()
        if self.proof is not None:
            self.proof.restore(state)


cdef object _numbers(Prover prover):
    return view(prover, &prover.claim, sizeof(Claim) // sizeof(double), "float64")


cdef double _rounding(Nlp nlp, Point point, Interval* ranges) noexcept nogil:
    """How far rounding could lower the cost, in the objective and in the constraints at their prices."""
    nlp.derivatives.move_to(point.x)
    cdef double most = point.grade.cost - _least_cost(nlp, MOST_MOVE, ranges)
    cdef double rounding = point.grade.cost - _least_cost(nlp, 0, ranges)
    cdef Interval body
    cdef int k
    for k in range(nlp.m):
        body = ranges[nlp.derivatives.tape.outputs[k + 1]]
        rounding += fabs(point.multipliers[k]) * (body.high - body.low) if point.multipliers[k] else 0
    return min(rounding, most)


cdef double _least_cost(Nlp nlp, double move, Interval* ranges) noexcept nogil:
    """Each row is rounded outward, and so is each real variable off its bounds. A step stays on its side."""
    cdef const double* values = nlp.derivatives.values
    cdef double reach
    cdef Row row
    cdef int r
    for r in range(nlp.derivatives.tape.row_count):
        ranges[r] = between(values[r], values[r])
    for r in nlp.derivatives.tape.steps[:nlp.derivatives.tape.step_count]:
        row = nlp.derivatives.tape.rows[r]
        if row.operation != HBBO_VARIABLE:
            if hbbo_operations[row.operation].shape != STEPPED:
                ranges[r] = outward(range_of(row, ranges, nlp.derivatives.tape.inputs))
        elif not nlp.run.space.is_discrete[row.a]:
            reach = move * (fabs(values[r]) + nlp.size[row.a])
            if move or nlp.run.space.lower[row.a] < values[r] < nlp.run.space.upper[row.a]:
                ranges[r] = outward(Interval(values[r] - reach, values[r] + reach))
    r = nlp.derivatives.tape.outputs[0]
    return ranges[r].low if nlp.run.sign > 0 else -ranges[r].high
