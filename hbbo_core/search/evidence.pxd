from hbbo_core.evaluate.run cimport Grade

cdef enum:
    MOST_OUTCOMES = 16


# What the finished rounds say about the best value. All doubles, so that it is saved as one array.
cdef struct Evidence:
    Grade best
    double rounds, rounds_at_best
    double work_at_best                 # when the best value last moved by more than the resolution
    double log_gain, gains              # of refinement over its starting points: the problem's own unit of cost
    double outcome_count
    Grade outcomes[MOST_OUTCOMES]       # the distinct values that rounds have ended at


cdef void note_gain(Evidence* evidence, Grade before, Grade after) noexcept nogil
cdef void note_best(Evidence* evidence, Grade best, double work) noexcept nogil
cdef void note_round(Evidence* evidence, Grade outcome) noexcept nogil

# Whether a is better than b by more than local solves can resolve.
cdef bint clearly_beats(const Evidence* evidence, Grade a, Grade b) noexcept nogil

# From 0 to 1, where 1 means that looking further is unlikely to pay. `caution` multiplies the least work.
cdef double conviction(const Evidence* evidence, double work, double effort, double caution) noexcept nogil
