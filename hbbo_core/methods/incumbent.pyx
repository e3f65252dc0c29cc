"""The incumbent: which point `auto` gives as its answer, and what it says about it."""

cimport cython
from libc.math cimport INFINITY, fabs, isnan

from hbbo_core.evaluate.run cimport CONVERGED, EFFORT, TARGET, Grade, beats, hbbo_excess
from hbbo_core.linalg.dense cimport clear, copy
from hbbo_core.local.nlp cimport UNBENT
from hbbo_core.methods.stopping cimport MOST_OUTCOMES, check_counts, clearly_beats, note_best, note_round
from hbbo_core.refine.conflict cimport conflict_at
from hbbo_core.refine.multipliers cimport multipliers_at
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.support.memory cimport view

from hbbo_core.methods.search import Findings

# Two points are at one optimum if each variable differs by this share of its size,
cdef double NEAR = 1e-3
cdef double LEAST_SIZE = 0.01       # which counts as at least this share of its span, up to its usual size

# The share of the typical gain by which equal optima may differ near 0.
# With no kinks and no constraints, errors in x are squared in the cost.
cdef double NOISE = 1e-14, SMOOTH_NOISE = 1e-26

cdef double TAKEN_MARGIN = 2        # on the first-order estimate of what a cost owes to tolerances
cdef double MOST_ROUNDING = 0.01    # a lead that is a greater share of the cost is real, unless it is far out
cdef double COST_ROUNDING = 1e-15, VIOLATION_ROUNDING = 1e-9    # a smaller share of either is no gain


@cython.final
cdef class Incumbent:
    def __init__(self, Nlp nlp not None, SubNlp sub_nlp not None, SearchBox search_box not None):
        self.run, self.nlp, self.sub_nlp, self.search_box = nlp.run, nlp, sub_nlp, search_box
        self.point, self.evidence.best = Point(nlp.n, nlp.m), Grade(INFINITY, INFINITY)
        self.probe, self.evidence.excused = Probe(nlp, search_box), INFINITY
        is_smooth_and_free = nlp.m == 0 and sub_nlp.piecewise is None and nlp.derivatives is not None
        self.evidence.noise = SMOOTH_NOISE if is_smooth_and_free else NOISE

    cdef void offer(self, Point point) noexcept nogil:
        if self.yields_to(point):
            self.point.assign(point)
            self.point.promise, self.is_examined = point.grade, False
            note_best(&self.evidence, point.grade, self.run.work)
            self.set_cutoff()

    cdef void set_cutoff(self) noexcept nogil:
        if self.point.grade.violation == 0:
            self.sub_nlp.cutoff = self.point.grade.cost + self.doubt_in(self.point.x)

    cdef bint yields_to(self, Point point) noexcept nogil:
        """Of two points at one optimum, neither gains by using up a tolerance."""
        if not point.grade.violation == 0 == self.point.grade.violation:
            return beats(point.grade, self.point.grade)
        cdef double doubt = self.doubt_in(point.x) - self.doubt_in(self.point.x)
        if fabs(doubt) > fabs(point.grade.cost - self.point.grade.cost):
            return doubt < 0
        if not self.is_near(point):
            return beats(point.grade, self.point.grade) and not self.is_rounding(point.x, point.grade.cost)
        cdef double theirs = max(self.taken(point.values, point), self.taken(point.values, self.point))
        cdef const double* values = self.point.values
        cdef double ours = max(self.taken(values, point), self.taken(values, self.point))
        if not point.grade.cost + TAKEN_MARGIN * theirs < self.point.grade.cost + TAKEN_MARGIN * ours:
            return False
        return theirs < ours or not self.is_rounding(point.x, point.grade.cost)

    cdef bint is_rounding(self, const double* x, double cost) noexcept nogil:
        """Whether the rounding errors at a point explain its lead. The first of equal optima should stay."""
        cdef double lead = self.point.grade.cost - cost
        return lead <= (self.doubt_in(x) if lead > MOST_ROUNDING * fabs(cost) else self.rounding_in(x))

    cdef double doubt_in(self, const double* x) noexcept nogil:
        """The rounding error of a cost that is far out, where noise can pass for a better optimum."""
        return self.rounding_in(x) if self.search_box.is_far_out(x) else 0

    cdef double rounding_in(self, const double* x) noexcept nogil:
        if self.nlp.derivatives is None:
            return 0
        self.nlp.derivatives.move_to(x)
        return self.nlp.derivatives.rounding(0)

    cdef double taken(self, const double* values, Point priced_at) noexcept nogil:
        """What a point's cost owes to the default tolerances, to first order."""
        cdef const double* floor = self.nlp.floor
        cdef const double* ceiling = self.nlp.ceiling
        cdef double total = 0
        cdef int k
        for k in range(priced_at.m):
            total += fabs(priced_at.multipliers[k]) * hbbo_excess(values[k + 1], floor[k], ceiling[k])
        return total

    cdef void improve(self, Point point) noexcept nogil:
        """An improvement carries on the round that found the incumbent."""
        cdef Grade before = self.evidence.best
        self.offer(point)
        if beats(self.evidence.best, before):
            self.evidence.rounds_at_best = 1

    cdef void count_round(self, Point outcome) noexcept nogil:
        note_round(&self.evidence, outcome.promise, self.is_near(outcome))

    cdef bint is_near(self, Point point) noexcept nogil:
        cdef double span, size
        cdef int j
        for j in range(point.n):
            span = 0 if self.run.space.is_discrete[j] else self.nlp.span[j]
            size = min(span, max(fabs(point.x[j]), min(LEAST_SIZE * span, self.nlp.size[j])))
            if fabs(point.x[j] - self.point.x[j]) > NEAR * size:
                return False
        return True

    cdef int has_run_away(self) except -1 nogil:
        """To examine a black box costs calls, so its variables are judged by their sizes alone."""
        cdef int j
        if self.point.grade.violation > 0:
            return False
        if self.nlp.derivatives is not None:
            self.examine()
            return self.is_unbounded
        for j in range(self.point.n):
            if self.search_box.is_runaway(j, self.point.x[j], True):
                return True
        return False

    cdef int examine(self) except -1 nogil:
        if not self.is_examined and self.point.grade.violation == 0:
            with gil:
                self.runaways = self.probe.examine(self.point, True, True)
                self.is_examined, self.is_unbounded = True, any(self.runaways[:2])
        return 0

    cdef bint stands(self) noexcept nogil:
        cdef Grade best = self.run.best
        if not beats(best, self.point.grade):
            return True
        if self.point.grade.violation > 0:
            return best.violation >= (1 - VIOLATION_ROUNDING) * self.point.grade.violation
        if best.cost >= self.evidence.excused:
            return True
        cdef double taken = self.taken(self.run.best_values, self.point)
        return self.point.grade.cost - best.cost <= TAKEN_MARGIN * taken + COST_ROUNDING * fabs(best.cost)

    cdef void excuse(self, Point refined) noexcept nogil:
        if refined.grade.violation == 0 == self.point.grade.violation and (
            self.nlp.bend(refined.values) < UNBENT * self.nlp.bend(self.run.best_values)
            or self.is_rounding(self.run.best_x, self.run.best.cost)
        ):
            self.evidence.excused = self.run.best.cost

    cdef void copy_run_best(self, Point point) noexcept nogil:
        copy(point.x, self.run.best_x, point.n)
        copy(point.values, self.run.best_values, point.m + 1)
        clear(point.multipliers, point.m)
        point.grade = point.promise = self.run.best
        point.is_priced = False

    cdef object conclude(self, dual):
        cdef Point answer = Point(self.point.n, self.point.m)
        cdef bint misses_target = self.run.state == TARGET and self.point.grade.cost > self.run.target_cost
        cdef bint refined = self.point.grade.violation < INFINITY and self.stands() and not misses_target
        if refined:
            self.run.adopt(self.point.x, self.point.values, self.point.grade)
            answer.assign(self.point)
        else:
            self.copy_run_best(answer)
        cdef int rounds = <int>self.evidence.rounds, at_best = <int>self.evidence.rounds_at_best
        if at_best == 0 or clearly_beats(&self.evidence, self.run.best, self.evidence.best):
            rounds, at_best = rounds + 1, 1  # the round that was cut short
        rounds = max(rounds, at_best)
        if answer.grade.violation > 0:
            return Findings(None, conflict_at(self.sub_nlp, answer), rounds, at_best, dual=dual)
        multipliers = multipliers_at(self.sub_nlp, answer, refined)
        cdef bint is_stationary = not any([isnan(multiplier) for multiplier in multipliers])
        runaways = self.runaways
        if self.nlp.derivatives is not None or not (refined and self.is_examined):
            is_over = self.run.state in (CONVERGED, EFFORT)
            runaways = self.probe.examine(self.point if refined else answer, is_stationary, is_over)
        return Findings(None if any(runaways[:2]) else multipliers, None, rounds, at_best, *runaways, dual)

    cdef dict state(self):
        evidence = view(self, &self.evidence, sizeof(Evidence) // sizeof(double), "float64")
        return {**self.point.state(), "evidence": evidence}

    cdef int check_restored(self) except -1:
        cdef Evidence* evidence = &self.evidence
        check_counts((evidence.rounds, evidence.rounds_at_best))
        if not 0 <= evidence.outcome_count <= MOST_OUTCOMES:
            raise ValueError("the count of outcomes is out of range")
        self.nlp.check_legal(self.point)
        self.set_cutoff()
        return 0
