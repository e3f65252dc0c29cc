from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport Run
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.support.memory cimport Memory


cdef struct Goal:
    double cutoff           # a solve that clearly cannot get below this cost ends early, with a `promise`
    double accuracy         # the predicted gain, relative to the slope, that is not worth a step; 0 polishes
    double reach            # the length of the first step, as a share of each variable's scale
    bint least_violation    # minimise the sum of violations instead of the cost
    bint warm               # the last solve was of a similar problem, so its curvature may be kept
    bint fine               # variables that are tiny for their ranges may be so by nature
    bint brief              # something better will take over, so do not struggle


cdef enum:
    SETTLED, ABANDONED, STUCK   # at a stationary point; given up as the goal allows; unable to go on
    OUTGROWN                    # only within a solve: the variables need new scales


cdef class LocalSolver:
    cdef Memory memory
    cdef Nlp nlp
    cdef Run run
    cdef LocalSolver fallback   # None, or what takes over where this one fails
    cdef int n, m
    cdef const char* name       # in the log
    cdef const char* parameter  # the log's name for its penalty, or the like
    cdef double* scale          # of each variable

    # Moves an evaluated point downhill, and towards feasibility, without leaving the box.
    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil

    # The same, unseen by the log. It is all that a solver must define.
    cdef int solve(self, Point point, Box box, Goal goal) except -1 nogil

    cdef void choose_scales(self, const double* x) noexcept nogil

    # Scales each variable that is tiny for its range by its own size. Returns whether there is one.
    cdef bint refine_scales(self, const double* x, Box box) noexcept nogil

    # Shows an iterate, and the size of the scaled step that led to it. Only for a run with a log.
    cdef int log_iteration(self, Point point, double step, double parameter) except -1 nogil


# What a failed step is multiplied by: to the minimum of the parabola with the predicted slope that passes
# through the trial.
cdef double shortening(double predicted_gain, double change) noexcept nogil
