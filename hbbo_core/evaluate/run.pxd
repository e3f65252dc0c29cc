from libc.stdint cimport int64_t, uint64_t

from hbbo_core.evaluate.evaluator cimport Evaluator
from hbbo_core.evaluate.memo cimport STOCHASTIC, Memo
from hbbo_core.evaluate.space cimport Space
from hbbo_core.support.memory cimport Memory


cdef extern from "hbbo_core/evaluate/excess.h" nogil:
    ctypedef struct hbbo_limits:
        double sign
        int count
        const double* lower
        const double* upper
        const double* tolerance

    double hbbo_excess(double body, double lower, double upper)


cdef enum Stop:
    RUNNING, CONVERGED, GENERATIONS, TARGET, TIME_LIMIT, MAX_EVALUATIONS, CALLBACK, INTERRUPTED, EFFORT


# How good a point is. An undefined point has both members infinite; no other point has either.
cdef struct Grade:
    double cost         # the objective, negated when maximising
    double violation    # the sum of the excesses over the tolerances; 0 means feasible


cdef inline bint beats(Grade a, Grade b) noexcept nogil:
    # Deb's rule, strictly: a tie is no win. It has no branch, since none could be predicted.
    return (a.violation < b.violation) | ((a.violation + b.violation == 0) & (a.cost < b.cost))


cdef struct Tally:
    int64_t evaluations, gradient_evaluations, undefined, iterations, history_length


cdef class Run:
    # The ledger of one run. Every evaluation passes through it, so it alone keeps the budget and the best.
    cdef Memory memory
    cdef readonly Evaluator evaluator
    cdef readonly Space space
    cdef readonly int objective_count   # if it is more than 1, this is a FrontRun
    cdef double sign                    # 1 to minimise, -1 to maximise
    cdef double* tolerance              # for each constraint
    cdef int* tolerance_is_stated       # a stated tolerance is part of the problem
    cdef readonly int64_t max_evaluations
    cdef public double time_limit
    cdef double target_cost             # -inf without a target
    cdef double most_work               # where a method that stops by itself must, even in mid-step
    cdef double turn_ends               # the work at which a heuristic should make do with what it has
    cdef public object watcher          # called with this run about every 50 ms, holding the GIL
    cdef public object log              # None, or what `enter` and `leave` report to; see runs/log.py
    cdef public Memo memo               # None, or a black box's calls; what it recalls is not counted
    cdef public int64_t failures        # the undefined points whose calls gave no answer at all,
    cdef public str failure             # and the reason for one of them

    cdef Stop state
    cdef Tally tally
    cdef readonly double work           # nominal nanoseconds: a clock that reads the same on every machine
    cdef Grade best
    cdef double* best_x
    cdef double* best_values
    cdef int64_t repeats                # 0, or the calls that those are the mean of; no one call beats that
    cdef double* best_errors            # the standard error of each such mean
    cdef double* history_rows           # (evaluations, cost, violation) after improvements, thinned when full

    cdef double* values
    cdef double* lone_point
    cdef hbbo_limits limits
    cdef int path                       # the instruction set
    cdef bint evaluator_is_opaque
    cdef double started, work_at_next_look, next_watch

    # Grades legal points, laid out as for the Evaluator, and returns how many it reached before a stop.
    # The rest are graded as undefined. `cost` and `violation` must be writable up to padded(count).
    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* cost, double* violation
    ) except -1 nogil

    # As `evaluate`, but also gives output k of point i in values[k * stride + i].
    cdef int evaluate_fully(
        self, const double* points, Py_ssize_t stride, int count, double* cost, double* violation,
        double* values
    ) except -1 nogil

    # As `evaluate`, but points that break a guard are ordered by how far, between the defined points and the
    # other undefined ones. These are no true Grades, and serve only to steer a population.
    cdef int evaluate_guarded(
        self, const double* points, Py_ssize_t stride, int count, double* cost, double* violation
    ) except -1 nogil

    # One point and all its outputs. A point that is not `legal` (a relaxation) cannot become the best.
    cdef int evaluate_point(self, const double* x, bint legal, double* values, Grade* grade) except -1 nogil

    # Evaluates the user's starts, if there are several and nothing else has been. Returns whether it did.
    cdef int grade_starts(self) except -1 nogil

    # Calls a black box again at a point that its memo knows, which shows whether it is stochastic.
    cdef int repeat(self, const double* x) except -1 nogil

    # Grades and counts a point whose outputs the caller has come by itself.
    cdef int book_point(self, const double* x, bint legal, const double* values, Grade* grade) except -1 nogil

    # Advances the work clock. Long loops call it, since this is where time limits and Ctrl-C are noticed.
    cdef int spend(self, double work) except -1 nogil

    # Makes an evaluated point the answer, whether or not it beats the best.
    cdef void adopt(self, const double* x, const double* values, Grade grade) noexcept nogil

    # Makes a mean of repeats the answer. It may be worse than the last, which owed more to chance.
    cdef void adopt_mean(
        self, const double* x, const double* values, Grade grade, int64_t repeats
    ) noexcept nogil

    cdef Grade grade_of(self, const double* values) noexcept nogil  # of a point's outputs, with no charge

    # The Evaluator's `evaluate`, by way of the memo, and with no charge.
    cdef int call(self, const double* points, Py_ssize_t stride, int count, double* values) except -1 nogil

    cdef int book_block(
        self, const double* points, Py_ssize_t stride, int count, bint legal, double* cost, double* violation
    ) except -1 nogil
    cdef void keep_best(
        self, const double* points, Py_ssize_t stride, int count, const double* cost, const double* violation,
        uint64_t notable,
    ) noexcept nogil
    cdef void record(self, int64_t evaluations) noexcept nogil
    cdef int look_up(self) except -1 nogil
    cdef int tell_log(self, const char* part) except -1 nogil


# Where a method sets out from: the user's `start` values, with NaN for none, or else the best point so far.
cdef inline const double* starting_point(Run run) noexcept nogil:
    return run.best_x if run.tally.evaluations else run.space.start


# How many points follow each other there.
cdef inline int starting_count(Run run) noexcept nogil:
    return 1 if run.tally.evaluations else run.space.start_count


# A part of a method makes each call to itself between these two, so that the log can give it its due.
cdef inline int enter(Run run, const char* part) except -1 nogil:
    return 0 if run.log is None else run.tell_log(part)


cdef inline int leave(Run run) except -1 nogil:
    return 0 if run.log is None else run.tell_log(NULL)


cdef inline bint is_stochastic(Run run) noexcept nogil:
    return run.memo is not None and run.memo.nature == STOCHASTIC


cdef inline bint has_turn(Run run) noexcept nogil:
    return run.state == RUNNING and run.work < run.turn_ends


cdef double monotonic_seconds() noexcept nogil
