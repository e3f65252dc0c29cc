"""The stopping rule of `auto`. Only counts and work enter: not the clock, nor the cost's scale."""

from libc.math cimport INFINITY, exp, fabs, isfinite, log

from hbbo_core.evaluate.run cimport CONVERGED, EFFORT, RUNNING

# When two outcomes are the same.
cdef double RESOLUTION = 1e-8       # of the typical gain,
cdef double LEADING_DIGITS = 1e-7   # and at most this share of the cost, since wild starts inflate the gain
cdef double ROUNDING = 1e-13        # a share of the cost that never counts
cdef double ROUGHNESS = 1e-4        # of the typical gain: how far short a solve may stop on a cusp
cdef double UNPOLISHED = 0.01       # of its gap to the best: how well the cost of a hopeless round is known
cdef double VIOLATION_RESOLUTION = 1e-6     # as a share

# The evidence that is called for, at an effort of 1.
cdef double ROUNDS = 12             # and one for each variable,
cdef int MOST_VARIABLES = 36        # up to this many,
cdef double ROUNDS_AN_OUTCOME = 8   # and these for each distinct outcome
cdef double ROUNDS_AT_BEST = 7      # and one for each outcome
cdef double PATIENCE = 4            # times the work that it took to find the best value
cdef double CONVEX_ROUNDS = 3, CONVEX_TREES = 2     # in place of all else, if convex or sampled
cdef double STALLED_ROUNDS = 4, STALLED_PATIENCE = 6    # enough, once a search has been long

# Work, in nominal nanoseconds.
cdef double LEAST_WORK = 5e5        # for each outcome
cdef double ROUGH_FACTOR = 4        # on that, for kinks, discrete variables or a black box
cdef double INFEASIBLE_FACTOR = 20  # and while nothing is feasible, which is a strong thing to say
cdef double LONG_WORK = 5e8
cdef double MOST_WORK = 3e9
cdef double MOST_POINTS = 2e4       # or the work of these, so that a huge model can finish a local solve
cdef int CALLS_A_VARIABLE = 3000    # the most that a black box gets

cdef double MOST_COUNT = 2e9        # leaves room in an int


cdef Standard standard_for(Run run, Terrain terrain, double effort) noexcept:
    cdef int n = run.space.variable_count
    cdef double least_work = LEAST_WORK * (ROUGH_FACTOR if terrain.rough or terrain.discrete else 1)
    cdef double most_work = MOST_WORK
    if terrain.opaque:
        most_work = min(CALLS_A_VARIABLE * max(n, 2) * run.evaluator.work, MOST_WORK)
    else:
        most_work = max(MOST_WORK, MOST_POINTS * run.evaluator.work)
    cdef double least_rounds = ROUNDS + min(n, MOST_VARIABLES)
    # A wide plateau draws many rounds, and a target says that there is more to find.
    cdef double long_work = INFINITY if terrain.stepped or run.target_cost > -INFINITY else LONG_WORK
    cdef Standard standard
    standard.effort, standard.least_rounds, standard.terrain = effort, least_rounds, terrain
    standard.least_work, standard.long_work, standard.most_work = least_work, long_work, effort * most_work
    return standard


cdef void note_gain(Evidence* evidence, Grade before, Grade after) noexcept nogil:
    cdef double gain = fabs(before.cost - after.cost)
    if 0 < gain < INFINITY:
        evidence.log_gain += log(gain)
        evidence.gains += 1


cdef double typical_gain(const Evidence* evidence) noexcept nogil:
    return exp(evidence.log_gain / evidence.gains) if evidence.gains else 0


cdef bint clearly_beats(const Evidence* evidence, Grade a, Grade b) noexcept nogil:
    if a.violation > 0 or b.violation > 0:
        return a.violation < (1 - VIOLATION_RESOLUTION) * b.violation
    cdef double gain = typical_gain(evidence), size = fabs(b.cost)
    cdef double resolution = min(RESOLUTION * gain, LEADING_DIGITS * size + evidence.noise * gain)
    return a.cost < b.cost - resolution - ROUNDING * size


cdef void note_best(Evidence* evidence, Grade best, double work) noexcept nogil:
    if clearly_beats(evidence, best, evidence.best):
        evidence.best, evidence.work_at_best = best, work
        evidence.rounds_at_best = evidence.finished_trees = 0


cdef void note_round(Evidence* evidence, Grade outcome, bint at_best_point) noexcept nogil:
    cdef int i
    if at_best_point and outcome.violation == 0:
        if outcome.cost - evidence.best.cost <= ROUGHNESS * typical_gain(evidence):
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
    cdef double gap = a.cost - evidence.best.cost
    if a.violation > 0 and b.violation > 0 and (evidence.best.violation == 0 or not isfinite(a.violation)):
        return True
    if a.violation == 0 == b.violation and fabs(a.cost - b.cost) <= UNPOLISHED * gap:
        return True
    return not clearly_beats(evidence, a, b) and not clearly_beats(evidence, b, a)


cdef double confidence(
    const Evidence* evidence, Standard standard, double work, bint may_hide_feasible
) noexcept nogil:
    """The more distinct outcomes there are, the more may be left unseen (Boender and Rinnooy Kan 1987)."""
    cdef double outcomes = max(evidence.outcome_count, 1), effort = standard.effort
    cdef double least_work = standard.least_work * (INFEASIBLE_FACTOR if may_hide_feasible else 1)
    cdef double agreed = min(
        evidence.rounds_at_best / (ROUNDS_AT_BEST + outcomes),
        evidence.rounds / (standard.least_rounds + ROUNDS_AN_OUTCOME * outcomes),
        work / (least_work * outcomes),
    )
    if standard.terrain.dear:
        agreed = max(agreed, evidence.rounds_at_best / (ROUNDS_AT_BEST + 1))
    agreed = min(agreed / effort, work / ((1 + PATIENCE * effort) * evidence.work_at_best + 1))
    # Where every local optimum is global, repeats only guard against a solve that has stopped short.
    if (standard.terrain.convex or standard.terrain.sampled) and evidence.best.violation == 0:
        if standard.terrain.discrete and not standard.terrain.sampled:
            agreed = max(agreed, evidence.finished_trees / CONVEX_TREES / effort)
        else:
            agreed = max(agreed, evidence.rounds_at_best / CONVEX_ROUNDS / effort)
    return min(agreed, 1)


cdef Stop verdict_on_stall(const Evidence* evidence, Standard standard, double work) noexcept nogil:
    cdef double effort = standard.effort
    cdef bint is_repeated = evidence.rounds_at_best >= STALLED_ROUNDS * max(effort, 1)
    cdef bint has_stalled = work >= max(standard.long_work, STALLED_PATIENCE * evidence.work_at_best) * effort
    if not (is_repeated and has_stalled and evidence.best.violation == 0):
        return RUNNING
    return CONVERGED if evidence.rounds_at_best > ROUNDS_AT_BEST * effort else EFFORT


cdef int check_counts(tuple counts) except -1:
    if not all([0 <= count < MOST_COUNT for count in counts]):
        raise ValueError("the counts of rounds are out of range")
    return 0
