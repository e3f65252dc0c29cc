"""When `auto` has seen enough. Only counts and work enter: not the clock, nor the cost's scale or offset."""

from libc.math cimport INFINITY, exp, fabs, isfinite, log

cdef double LEAST_WORK = 5e5    # in nominal nanoseconds, for each distinct outcome
cdef double MOST_WORK = 3e9
cdef double RESOLUTION = 1e-8   # of the typical gain


cdef void note_gain(Evidence* evidence, Grade before, Grade after) noexcept nogil:
    cdef double gain = fabs(before.cost - after.cost)
    if 0 < gain < INFINITY:
        evidence.log_gain += log(gain)
        evidence.gains += 1


cdef bint clearly_beats(const Evidence* evidence, Grade a, Grade b) noexcept nogil:
    if a.violation > 0 or b.violation > 0:
        return a.violation < (1 - 1e-6) * b.violation
    cdef double typical_gain = exp(evidence.log_gain / evidence.gains) if evidence.gains else 0
    return a.cost < b.cost - RESOLUTION * typical_gain - 1e-13 * fabs(b.cost)


cdef void note_best(Evidence* evidence, Grade best, double work) noexcept nogil:
    if clearly_beats(evidence, best, evidence.best):
        evidence.best, evidence.work_at_best, evidence.rounds_at_best = best, work, 0


cdef void note_round(Evidence* evidence, Grade outcome) noexcept nogil:
    cdef int i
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
    """A round that cannot reach the best is left unpolished, so its cost is known only relative to the gap."""
    if a.violation > 0 and b.violation > 0 and (evidence.best.violation == 0 or not isfinite(a.violation)):
        return True
    if a.violation == 0 == b.violation and fabs(a.cost - b.cost) <= 0.01 * (a.cost - evidence.best.cost):
        return True
    return not clearly_beats(evidence, a, b) and not clearly_beats(evidence, b, a)


cdef double conviction(const Evidence* evidence, double work, double effort, double caution) noexcept nogil:
    """The more distinct outcomes there are, the more may be left unseen (Boender and Rinnooy Kan 1987)."""
    cdef double outcomes = max(evidence.outcome_count, 1)
    cdef double agreed = min(
        evidence.rounds_at_best / (effort * (7 + outcomes)),
        evidence.rounds / (effort * (16 + 8 * outcomes)),
        work / (effort * caution * LEAST_WORK * outcomes),
        work / ((1 + 4 * effort) * evidence.work_at_best + 1),
    )
    return min(max(agreed, work / (effort * MOST_WORK)), 1)
