"""The master problem: HiGHS solves the outer approximation. Its points start sub-NLPs, which add tangents.

For a linear or a convex model this ends in a proof. Until a point is feasible, it takes turns with a pump.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs

from hbbo_core.evaluate.run cimport enter, leave
from hbbo_core.interval.rules cimport Interval
from hbbo_core.linalg.dense cimport copy
from hbbo_core.methods.prover cimport Prover, feasible_cost
from hbbo_core.methods.stopping cimport check_counts
from hbbo_core.support.memory cimport address_of, view
from hbbo_core.support.random cimport below, uniform

import numpy as np

cdef double GROWTH = 4          # of the budget, whenever a MILP is cut short;
cdef double WIDE_GAP = 0.1      # and if it leaves this gap,
cdef double DECAY = 0.5         # the factor on the master's share
cdef double MOST_IDLE = 8       # MILPs in a row that end with no gain
cdef double LEAST_GAIN = 1e-9   # of the bound
cdef double SPARE = 0.5         # of the gap is left for the tangents' error
cdef double MARGIN = 1e-6       # of the incumbent's cost, up to the cutoff of bound tightening
cdef int LP_ROUNDS = 8          # of tangents before the first MILP,
cdef double LP_STALL = 1e-3     # while the bound rises by this share
cdef double LEAST_TURN = 2e8    # nominal nanoseconds for a local solve, and for the pump's MILP
cdef double REACH = 0.1         # of a sub-NLP

# The pump.
cdef double NEARLY = 1e-2       # a relaxation with less violation is a good start for the real variables
cdef double NOISE = 0.3         # in its aim, as a share of each range
cdef double PUMP_GAP = 0.1


@cython.final
cdef class Master(Strand):
    def __init__(self, Prover prover not None, Outer outer not None, bint sub_mips):
        self.name, self.prover, self.claim = "MILP", <void*>prover, &prover.milp_claim
        self.outer, self.terms, self.sub_mips = outer, outer.terms, sub_mips

    cdef int step(self) except -1 nogil:
        cdef bint is_seeking = self.incumbent.point.grade.violation > 0 and self.run.space.discrete_count > 0
        self.incumbent.sub_nlp.reach, self.search_box.is_magnified = REACH, False
        with gil:
            if self.claim.rounds == 0 and self.outer.sides.convex:
                self.solve_lps()
            if self.claim.rounds % 2 and is_seeking:
                enter(self.run, "feasibility pump")
                self.pump()
                leave(self.run)
            else:
                self.solve_milp()
        self.claim.rounds += 1
        return False

    cdef int solve_lps(self) except -1:
        cdef double bound = -INFINITY, before
        for _ in range(LP_ROUNDS):
            before, milp = bound, self.outer.milp(INFINITY, NULL, NULL)
            bound = self.solve(milp, self.terms.objective, self.cut_off, {"relaxed": True}).bound
            if not self.added or bound - before < LP_STALL * fabs(bound):
                break
        return 0

    cdef int solve_milp(self) except -1:
        """The incumbent is a point of the MILP. If that seems to have none, it has no bound to give."""
        cdef double cost = feasible_cost(self.incumbent.point.grade), bound
        cdef const double* start = NULL
        if cost < INFINITY:
            incumbent = self.lifted(self.incumbent.point.x)
            start = _data(incumbent)
            self.outer.domain.enter_root(INFINITY)
            self.outer.add_tangents(start, True)
        milp = self.outer.milp(cost + MARGIN * fabs(cost), start, NULL)
        bound, is_finished, _ = self.solve(milp, self.terms.objective, self.follow_up, {})
        if bound == INFINITY:
            bound, is_finished, _ = self.check_emptiness() if cost == INFINITY else (-INFINITY, True, 0)
        cdef double now = feasible_cost(self.incumbent.point.grade)
        cdef bint has_gained = now < cost or bound - self.claim.bound > LEAST_GAIN * fabs(bound)
        self.claim.bound = max(self.claim.bound, bound)
        self.claim.idle = 0 if has_gained or not is_finished else self.claim.idle + 1
        if not is_finished:
            self.claim.budget *= GROWTH
            self.claim.share *= DECAY if cost < INFINITY and now - bound > WIDE_GAP * fabs(now) else 1
        elif self.last is not None:
            self.added += self.outer.envelopes.add_breaks(self.outer.sides.nonconvex, _data(self.last))
        cdef bint would_repeat = is_finished and not self.added and now == cost < INFINITY
        self.claim.stuck_at = now if would_repeat or self.claim.idle >= MOST_IDLE else NAN
        return 0

    cdef object check_emptiness(self):
        """Presolve has called feasible models infeasible. Nor may the default tolerances admit a point."""
        self.terms.ends = self.terms.loose_ends
        try:
            milp = self.outer.milp(INFINITY, NULL, NULL)
            return self.solve(milp, self.terms.objective, self.follow_up, {"presolve": False})
        finally:
            self.terms.ends = self.terms.strict_ends

    cdef int pump(self) except -1:
        """Take the legal point nearest to the NLP's relaxation (Bonami et al. 2009).

        It must meet the constraints to first order there, or failing that, their outer approximation.
        """
        cdef int j
        self.trial.assign(self.incumbent.point)
        for j in range(self.trial.n if self.claim.rounds % 4 == 1 else 0):
            self.trial.x[j] = 1     # at 0, products have no slopes
        self.incumbent.sub_nlp.reach = 1
        self.run.turn_ends = self.run.work + max(self.claim.work, LEAST_TURN)
        self.incumbent.sub_nlp.solve_node(self.trial, self.search_box.bounds, False, False, INFINITY)
        self.incumbent.sub_nlp.reach = REACH
        cdef bint is_near = self.trial.grade.violation < NEARLY
        relaxed = self.lifted(self.trial.x)
        cdef const double* centre = _data(relaxed)
        self.outer.domain.enter_root(INFINITY)
        self.outer.add_tangents(centre, True)
        for is_linearised in [True] * (is_near and self.outer.sides.bends > 0) + [False]:
            milp = self.outer.milp(INFINITY, NULL, centre if is_linearised else NULL)
            point = self.nearest_point(milp, relaxed)
            if point is None:
                continue
            self.cut_off(point)
            for j in range(self.trial.n if is_near else 0):
                point[j] = point[j] if self.run.space.is_discrete[j] else centre[j]
            self.settle(point)
            if self.trial.grade.violation == 0:
                break
        return 0

    cdef object nearest_point(self, milp, relaxed):
        cdef Interval x
        cdef int j
        if milp is None:
            return None
        distance, pairs = milp.column(-INFINITY, INFINITY), []
        for j in self.run.space.discrete[:self.run.space.discrete_count]:
            x = self.outer.domain.ranges[j]
            if 0 < x.high - x.low < INFINITY:
                share = (relaxed[j] - x.low) / (x.high - x.low) + NOISE * (uniform(self.random) - 0.5)
                pairs.append((j, (1 - 2 * share) / (x.high - x.low)))
        milp.row([*pairs, (distance, -1)], 0, 0)
        self.solve(milp, distance, self.note, {"gap": PUMP_GAP, "work": LEAST_TURN})
        return self.last

    cdef object solve(self, milp, int goal, take, dict settings):
        from hbbo_core.linalg.milp import Ending, Settings

        self.last, self.added = None, 0
        if milp is None:
            return Ending(INFINITY, True, 0)
        usual = Settings(
            work=self.claim.budget,
            seconds=max(self.run.time_limit - self.run.seconds, 0),
            gap=SPARE * (<Prover>self.prover).claim.gap,
            seed=below(self.random, 1 << 30),
            finishes_root=not self.outer.sides.bends or self.incumbent.point.grade.violation > 0,
            sub_mips=self.sub_mips,
        )
        ending = milp.solve(goal, usual._replace(**settings), take, self.spend)
        self.claim.nodes += ending.nodes
        return ending

    def spend(self, double work):
        """HiGHS may be at work, so what the real clock decides must not touch the nominal one."""
        if work:
            self.run.spend(work)
        return self.run.has_time()

    def note(self, point):
        self.last = point

    def cut_off(self, point):
        self.added += self.outer.add_tangents(_data(point), False)

    def follow_up(self, point):
        self.note(point)
        self.cut_off(point)
        self.settle(point)

    def settle(self, point):
        cdef int j
        self.outer.keep_to_steps(_data(point))
        for j in range(self.trial.n):
            self.trial.x[j] = self.run.space.snap(j, point[j])
        self.run.turn_ends = self.run.work + max(self.claim.budget, LEAST_TURN)
        self.incumbent.sub_nlp.settle_if_possible(self.trial, self.incumbent.sub_nlp.cutoff)
        self.incumbent.improve(self.trial)
        if self.trial.grade.violation < INFINITY:
            settled = self.lifted(self.trial.x)
            self.added += self.outer.add_tangents(_data(settled), self.trial.grade.violation == 0)

    cdef dict state(self):
        return {"master": {"claim": view(self, self.claim, sizeof(MilpClaim) // sizeof(double), "float64")}}

    cdef int check_restored(self) except -1:
        cdef MilpClaim claim = self.claim[0]
        if not (claim.bound <= INFINITY and claim.budget > 0 <= claim.share and 0 <= claim.work < INFINITY):
            raise ValueError("the master's bound or work is impossible")
        return check_counts((claim.rounds, claim.nodes))

    cdef object lifted(self, const double* x):
        values = np.zeros(self.terms.count)
        copy(_data(values), x, self.terms.n)
        self.terms.lift(_data(values))
        return values


cdef inline double* _data(array) except NULL:
    return <double*>address_of(array)
