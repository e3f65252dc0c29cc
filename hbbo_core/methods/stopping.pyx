"""When `auto` has seen enough. Only counts and work enter: not the clock, nor the cost's scale or offset."""

from libc.math cimport INFINITY, exp, fabs, isfinite, log

# Both are shares of the typical gain.
cdef double RESOLUTION = 1e-8
cdef double ROUGHNESS = 1e-4    # how far short a solve may stop on a cusp, or in noise


cdef void note_gain(Evidence* evidence, Grade before, Grade after) noexcept nogil:
    cdef double gain = fabs(before.cost - after.cost)
    if 0 < gain < INFINITY:
        evidence.log_gain += log(gain)
        evidence.gains += 1


cdef double _typical_gain(const Evidence* evidence) noexcept nogil:
    return exp(evidence.log_gain / evidence.gains) if evidence.gains else 0


cdef bint clearly_beats(const Evidence* evidence, Grade a, Grade b) noexcept nogil:
    if a.violation > 0 or b.violation > 0:
        return a.violation < (1 - 1e-6) * b.violation
    # Wild starts can make the gain astronomical, so costs must also agree in their leading digits.
    cdef double gain = _typical_gain(evidence), size = fabs(b.cost)
    return a.cost < b.cost - min(RESOLUTION * gain, 1e-7 * size + evidence.noise * gain) - 1e-13 * size


cdef void note_best(Evidence* evidence, Grade best, double work) noexcept nogil:
    if clearly_beats(evidence, best, evidence.best):
        evidence.best, evidence.work_at_best = best, work
        evidence.rounds_at_best = evidence.finished_trees = 0


cdef void note_round(Evidence* evidence, Grade outcome, bint at_best_point) noexcept nogil:
    cdef int i
    if at_best_point and outcome.violation == 0:
        if outcome.cost - evidence.best.cost <= ROUGHNESS * _typical_gain(evidence):
            outcome = evidence.best
    evidence.rounds += 1
    if not clearly_beats(evidence, evidence.best, outcome):
        evidence.rounds_at_best += 1
    for i in range(<int>evidence.outcome_count):
        if _alike(evidence, outcome, evidence.outcomes[i]):
            return
    if evidence.outcome_count < MOST_OUTCOMES:
        evidence.outcomes[<int>evidence.outcome_count] = outcome
        evidence.outcome_count += 1


cdef bint _alike(const Evidence* evidence, Grade a, Grade b) noexcept nogil:
    """A round that cannot reach the best stays unpolished, so its cost is known only relative to the gap."""
    if a.violation > 0 and b.violation > 0 and (evidence.best.violation == 0 or not isfinite(a.violation)):
        return True
    if a.violation == 0 == b.violation and fabs(a.cost - b.cost) <= 0.01 * (a.cost - evidence.best.cost):
        return True
    return not clearly_beats(evidence, a, b) and not clearly_beats(evidence, b, a)


cdef double conviction(const Evidence* evidence, Standard standard, double work) noexcept nogil:
    """The more distinct outcomes there are, the more may be left unseen (Boender and Rinnooy Kan 1987)."""
    cdef double outcomes = max(evidence.outcome_count, 1)
    cdef double agreed = min(
        evidence.rounds_at_best / (7 + outcomes),
        evidence.rounds / (standard.least_rounds + 8 * outcomes),
        work / (standard.least_work * outcomes),
    )
    agreed = min(agreed / standard.effort, work / ((1 + 4 * standard.effort) * evidence.work_at_best + 1))
    # Where every local optimum is global, repeats only guard against a solve that has stopped short.
    cdef double confirmed = evidence.finished_trees / 2 if standard.discrete else evidence.rounds_at_best / 3
    if standard.convex and evidence.best.violation == 0:
        agreed = max(agreed, confirmed / standard.effort)
    return min(max(agreed, work / (standard.effort * standard.most_work)), 1)
