from hbbo_core.evaluate.run cimport Grade, Run, Stop
from hbbo_core.methods.terrain cimport Terrain

cdef enum:
    MOST_OUTCOMES = 16  # that are told apart


# What the finished rounds say about the best value. All doubles, so that it is saved as one array.
cdef struct Evidence:
    Grade best
    double rounds, rounds_at_best
    double finished_trees               # whole trees of discrete choices that held nothing better
    double work_at_best                 # when the best value last moved by more than the resolution
    double log_gain, gains              # of refinement over its starting points: the problem's unit of cost
    double noise                        # the share of that unit by which equal optima may differ near 0
    double excused                      # a cost that the run's best point owes to tolerances or to rounding
    double outcome_count
    Grade outcomes[MOST_OUTCOMES]       # the distinct values that rounds have ended at


# How much evidence it calls for.
cdef struct Standard:
    double effort
    double least_work                   # for each distinct outcome
    double long_work                    # from which a search that has stalled may end
    double most_work
    double least_rounds
    Terrain terrain


cdef Standard standard_for(Run run, Terrain terrain, double effort) noexcept

cdef void note_gain(Evidence* evidence, Grade before, Grade after) noexcept nogil
cdef void note_best(Evidence* evidence, Grade best, double work) noexcept nogil
cdef void note_round(Evidence* evidence, Grade outcome, bint at_best_point) noexcept nogil

cdef double typical_gain(const Evidence* evidence) noexcept nogil

# Whether a is better than b by more than local solves can resolve.
cdef bint clearly_beats(const Evidence* evidence, Grade a, Grade b) noexcept nogil

# From 0 to 1, where 1 means that looking further is unlikely to pay.
cdef double confidence(
    const Evidence* evidence, Standard standard, double work, bint may_hide_feasible
) noexcept nogil

# Whether a search that has not reached that confidence has gone on for long enough all the same.
cdef Stop verdict_on_stall(const Evidence* evidence, Standard standard, double work) noexcept nogil

# Raises ValueError unless these restored counts of rounds fit an int.
cdef int check_counts(tuple counts) except -1
