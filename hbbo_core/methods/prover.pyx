"""The bound, the gap, and the proof's share of the work. The tree is imported only when it is due."""

cimport cython
from libc.math cimport NAN, fabs, isfinite

from hbbo_core.evaluate.run cimport enter, leave
from hbbo_core.linalg.dense cimport clear
from hbbo_core.methods.stopping cimport typical_gain
from hbbo_core.support.memory cimport view

from hbbo_core.methods.dual import Dual

cdef double SHARE = 0.15            # of the search's work,
cdef double HASTY_SHARE = 0.04      # on the way to a target,
cdef double WANTED_SHARE = 4        # and when a proof is asked for

# Nominal nanoseconds.
cdef double SET_UP = 3e5
cdef double SET_UP_A_STEP = 5e3     # of the Tape
cdef double ROOT_A_PAIR = 10        # the first node, for each pair of steps

# The resolution.
cdef double ZERO_DIGITS = 4e-13     # of the terms that make up the cost
cdef double DOUBT = 1e-14           # in a variable, as a share of it
cdef double ZERO = 1e-100

cdef double ROUNDING = 1e-9         # as in dual.py
cdef double NARROW = 0.02           # of the costs' spread: a wider allowance is owed to a constant term


@cython.final
cdef class Prover:
    def __init__(self, Incumbent incumbent not None, prove, double gap):
        self.run, self.incumbent, self.is_wanted = incumbent.run, incumbent, prove
        self.weights = incumbent.nlp.memory.doubles(incumbent.nlp.m + 1)
        self.slopes = incumbent.nlp.memory.doubles(incumbent.nlp.n)
        self.claim, self.last_work, self.resolved_at = Claim(-INFINITY, gap, 0, 0, NAN), INFINITY, NAN
        if prove is not False and incumbent.nlp.derivatives is not None:
            self.share = WANTED_SHARE if prove else HASTY_SHARE if self.run.target_cost > -INFINITY else SHARE
            self.claim.bound = incumbent.search_box.least_cost

    cdef double allowance(self) noexcept nogil:
        cdef double cost = self.incumbent.point.grade.cost
        if cost != self.resolved_at:
            self.resolution, self.resolved_at = _resolution(self.incumbent, self.weights, self.slopes), cost
        return self.resolution if fabs(cost) <= self.resolution else self.claim.gap * fabs(cost)

    cdef bint is_proved(self) noexcept nogil:
        """A bound far past the incumbent is no closed gap."""
        cdef double cost = feasible_cost(self.incumbent.point.grade)
        if cost == INFINITY or self.claim.bound == -INFINITY:
            return self.claim.bound == INFINITY
        return -self.allowance() - ROUNDING * fabs(cost) <= cost - self.claim.bound <= self.allowance()

    cdef bint is_narrow(self) noexcept nogil:
        cdef double first_gain = fabs(self.run.history_rows[1] - self.incumbent.point.grade.cost)
        return self.allowance() <= NARROW * max(first_gain, typical_gain(&self.incumbent.evidence))

    cdef bint can_go_on(self) noexcept nogil:
        cdef bint is_stuck = self.claim.stuck_at == feasible_cost(self.incumbent.point.grade)
        cdef bint has_time = self.share > 0 and self.claim.work < self.last_work
        return has_time and not (is_stuck or self.incumbent.is_unbounded or self.is_proved())

    cdef bint is_due(self) noexcept nogil:
        """Unasked, it begins only once its share would pay for the root."""
        if self.share == 0:
            return False
        cdef double steps = self.incumbent.nlp.derivatives.tape.step_count
        cdef double entry = self.set_up_work() + (0 if self.is_wanted else ROOT_A_PAIR * steps * steps)
        cdef double earned = self.share * (self.run.work - self.claim.work)
        return (self.claim.work or entry) <= earned and self.can_go_on()

    cdef double set_up_work(self) noexcept nogil:
        return SET_UP + SET_UP_A_STEP * self.incumbent.nlp.derivatives.tape.step_count

    cdef int take_turn(self) except -1 nogil:
        cdef double work = self.run.work
        enter(self.run, "proof")
        if self.proof is None:
            with gil:
                self.set_up()
            self.run.spend(self.set_up_work())
        else:
            self.proof.step()
        leave(self.run)
        self.claim.work += self.run.work - work
        if self.run.log is not None:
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
        return Dual(self.claim.bound, self.claim.gap, self.resolution * is_resolved, nodes, obstacle)

    def state(self):
        return self.proof and {"claim": _numbers(self).copy(), **self.proof.saved()}

    def restore(self, state):
        cdef double gap = self.claim.gap
        if self.share == 0:
            return
        _numbers(self)[:] = state["claim"]
        if not (self.claim.bound <= INFINITY and 0 <= self.claim.work < INFINITY):
            raise ValueError("the proof's bound or work is impossible")
        if self.claim.gap != gap:
            self.claim.gap, self.claim.stuck_at = gap, NAN
        self.set_up()
        if self.proof is not None:
            self.proof.restore(state)


cdef object _numbers(Prover prover):
    return view(prover, &prover.claim, sizeof(Claim) // sizeof(double), "float64")


cdef double _resolution(Incumbent incumbent, double* weights, double* slopes) noexcept nogil:
    """What rounding makes of the cost. A steep penalty must not count, or any cost would pass for 0."""
    cdef const double* x = incumbent.point.x
    cdef double total, change
    cdef int j, k
    if incumbent.nlp.derivatives is None:
        return 0
    weights[0] = incumbent.run.sign
    for k in range(incumbent.nlp.m):
        weights[k + 1] = -incumbent.point.multipliers[k]
    incumbent.nlp.derivatives.move_to(x)
    incumbent.nlp.derivatives.add_weighted_gradients(weights, NULL)
    total = max(ZERO_DIGITS * incumbent.nlp.derivatives.sensitivity, ZERO)
    clear(slopes, incumbent.nlp.n)
    incumbent.nlp.derivatives.add_gradient(0, slopes)
    for j in range(incumbent.nlp.n):
        if incumbent.run.space.lower[j] < x[j] < incumbent.run.space.upper[j]:
            change = DOUBT * fabs(slopes[j] * x[j])
            total += change if isfinite(change) and not incumbent.run.space.is_discrete[j] else 0
    return total
