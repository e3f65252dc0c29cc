"""The ledger of one run: its budget, its clock, its best point and its history."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN
from libc.stdint cimport INT64_MAX, UINT64_MAX
from libc.string cimport memcpy, memmove
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from hbbo_core.evaluate.evaluator cimport as_columns
from hbbo_core.evaluate.grading cimport hbbo_grade, next_notable
from hbbo_core.support.memory cimport address_of, array_of, view
from hbbo_core.support.paths cimport chosen_path
from hbbo_core.support.vector cimport LANES, padded

import numpy as np

cdef enum:
    HISTORY_CAPACITY = 2048

cdef double HISTORY_SPACING = 1.025     # the ratio of evaluations between the rows that thinning keeps
cdef double WORK_BETWEEN_LOOKS = 5e4    # at the real clock
cdef double SECONDS_BETWEEN_WATCHES = 0.05
cdef double RECALL_SHARE = 0.1          # of a call's work, for a point that the memo answers
cdef double SKIPPED_VIOLATION = 1e200   # for each unit by which a guard is broken

STOPS = (  # in the order of Stop
    None, "converged", "generations", "target", "time_limit", "max_evaluations", "callback", "interrupted",
    "effort",
)


cdef double monotonic_seconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef class Run:
    def __init__(
        self, Space space not None, Evaluator evaluator not None, bint maximize=False,
        tolerances=(1e-6, 1e-9), stated=(False, False), max_evaluations=None, time_limit=None, target=None,
    ):
        """`tolerances` and `stated` are pairs: for equalities, then for inequalities."""
        cdef int n = space.variable_count, m = space.constraint_count, k, kind
        if evaluator.variable_count != n or evaluator.output_count != m + 1:
            raise ValueError("the evaluator does not fit the problem's variables and constraints")
        self.memory, self.space, self.evaluator, self.path = Memory(), space, evaluator, chosen_path()
        self.evaluator_is_opaque = evaluator.kind == "python"
        self.objective_count, self.sign = 1, -1 if maximize else 1
        self.max_evaluations = INT64_MAX if max_evaluations is None else min(max_evaluations, INT64_MAX)
        self.most_work = self.turn_ends = INFINITY
        self.time_limit = INFINITY if time_limit is None else time_limit
        self.target_cost = -INFINITY if target is None else self.sign * target

        self.tolerance, self.tolerance_is_stated = self.memory.doubles(m), self.memory.ints(m)
        for k in range(m - space.gapped_count):  # no tolerance widens a variable's domain
            kind = space.constraint_lower[k] != space.constraint_upper[k]
            self.tolerance[k], self.tolerance_is_stated[k] = tolerances[kind], stated[kind]
        self.limits = hbbo_limits(
            self.sign, m, space.constraint_lower, space.constraint_upper, self.tolerance
        )

        self.best = Grade(INFINITY, INFINITY)
        self.best_x, self.best_values = self.memory.doubles(n), self.memory.doubles(m + 1)
        self.best_errors, self.failure = self.memory.doubles(m + 1), ""
        for k in range(n):
            self.best_x[k] = space.snap(k, 0)
        for k in range(m + 1):
            self.best_values[k] = NAN
        self.history_rows = <double*>self.memory.reserve(3 * HISTORY_CAPACITY, sizeof(double))
        self.values = self.memory.doubles((m + 1) * padded(evaluator.block))
        self.lone_point = self.memory.doubles(n * LANES)
        self.started = monotonic_seconds()
        self.next_watch = self.started + SECONDS_BETWEEN_WATCHES

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* cost, double* violation
    ) except -1 nogil:
        return self.evaluate_fully(points, stride, count, cost, violation, NULL)

    cdef int evaluate_fully(
        self, const double* points, Py_ssize_t stride, int count, double* cost, double* violation,
        double* values
    ) except -1 nogil:
        cdef Py_ssize_t width = padded(self.evaluator.block), k
        cdef int done = 0, size, i
        while done < count and self.state == RUNNING:
            size = <int>min(count - done, self.evaluator.block, self.max_evaluations - self.tally.evaluations)
            if self.evaluator_is_opaque:  # so that the cap falls on the same call with any workers
                size = <int>min(size, max(1, (self.most_work - self.work) / _work_a_point(self)))
            self.call(points + done, stride, size, self.values)
            self.book_block(points + done, stride, size, True, cost + done, violation + done)
            if values != NULL:
                for k in range(self.evaluator.output_count):
                    memcpy(values + k * stride + done, self.values + k * width, size * sizeof(double))
            done += size
        for i in range(done, count):
            cost[i] = violation[i] = INFINITY
        return done

    cdef int evaluate_guarded(
        self, const double* points, Py_ssize_t stride, int count, double* cost, double* violation
    ) except -1 nogil:
        cdef Py_ssize_t width = padded(self.evaluator.block), k
        cdef int first = 0, size, i
        cdef double excess, body
        while first < count:
            size = min(count - first, self.evaluator.block)
            for i in range(self.evaluate(points + first, stride, size, cost + first, violation + first)):
                excess = 0
                for k in range(self.limits.count):
                    if self.evaluator.is_guard[k + 1]:
                        body = self.values[(k + 1) * width + i]
                        excess += hbbo_excess(body, self.limits.lower[k], self.limits.upper[k])
                if excess > 0:
                    violation[first + i] = SKIPPED_VIOLATION * excess
            first += size
        return 0

    cdef int evaluate_point(self, const double* x, bint legal, double* values, Grade* grade) except -1 nogil:
        cdef Py_ssize_t width = padded(self.evaluator.block), k, lane
        cdef bint running = self.state == RUNNING
        grade[0] = Grade(INFINITY, INFINITY)
        if running:
            for k in range(self.space.variable_count):
                for lane in range(LANES):
                    self.lone_point[k * LANES + lane] = x[k]
            self.call(self.lone_point, LANES, 1, self.values)
            self.book_block(self.lone_point, LANES, 1, legal, &grade.cost, &grade.violation)
            if not self.evaluator_is_opaque:
                self.spend(3 * self.evaluator.work)  # a lone point gains nothing from vector instructions
        for k in range(self.evaluator.output_count):
            values[k] = self.values[k * width] if running else NAN
        return running

    cdef int call(self, const double* points, Py_ssize_t stride, int count, double* values) except -1 nogil:
        if self.memo is None:
            return self.evaluator.evaluate(points, stride, count, values)
        return self.memo.evaluate(self.evaluator, points, stride, count, values)

    cdef int grade_starts(self) except -1 nogil:
        if starting_count(self) == 1:
            return False
        with gil:
            self.grade(array_of(self.space.start, (self.space.start_count, self.space.variable_count)))
        return True

    cdef int repeat(self, const double* x) except -1 nogil:
        cdef double cost[LANES]
        cdef double violation[LANES]
        self.memo.insists = True
        self.evaluate(x, 1, 1, cost, violation)
        self.memo.insists = False
        return 0

    cdef int book_point(
        self, const double* x, bint legal, const double* values, Grade* grade
    ) except -1 nogil:
        cdef Py_ssize_t width = padded(self.evaluator.block), k, lane
        grade[0] = Grade(INFINITY, INFINITY)
        if self.state != RUNNING:
            return False
        for k in range(self.evaluator.output_count):
            for lane in range(LANES):
                self.values[k * width + lane] = values[k]
        self.book_block(x, 1, 1, legal, &grade.cost, &grade.violation)
        return True

    cdef int book_block(
        self, const double* points, Py_ssize_t stride, int count, bint legal, double* cost, double* violation
    ) except -1 nogil:
        cdef Py_ssize_t width = padded(self.evaluator.block)
        cdef int whole = count // LANES * LANES, i
        cdef double tail_cost[LANES]
        cdef double tail_violation[LANES]
        cdef uint64_t notable = 0 if whole == 0 else hbbo_grade(
            self.path, &self.limits, self.values, width, whole, cost, violation,
            self.best.cost, self.best.violation,
        )
        if whole < count:  # graded aside, since a block of odd size need not start at a multiple of LANES
            notable |= hbbo_grade(
                self.path, &self.limits, self.values + whole, width, LANES, tail_cost, tail_violation,
                self.best.cost, self.best.violation,
            ) << whole % 64
            for i in range(whole, count):
                cost[i], violation[i] = tail_cost[i - whole], tail_violation[i - whole]
        if notable and legal:
            self.keep_best(points, stride, count, cost, violation, notable)
        cdef int recalled = 0 if self.memo is None else self.memo.recalled
        self.tally.evaluations += count - recalled
        return self.spend((count - (1 - RECALL_SHARE) * recalled) * _work_a_point(self))

    cdef void keep_best(
        self, const double* points, Py_ssize_t stride, int count, const double* cost, const double* violation,
        uint64_t notable,
    ) noexcept nogil:
        cdef Py_ssize_t width = padded(self.evaluator.block), k
        cdef int winner = 0 if self.tally.evaluations == 0 else -1, recalled = 0
        if self.memo is not None:  # each point must be seen, to count those that it recalled
            notable = UINT64_MAX
        cdef int i = next_notable(notable, 0)
        while i < count:
            if self.memo is not None and self.memo.is_recalled[i]:
                recalled += 1
            else:
                self.tally.undefined += violation[i] == INFINITY
            if beats(Grade(cost[i], violation[i]), self.best) and self.state != TARGET and not self.repeats:
                winner, self.best = i, Grade(cost[i], violation[i])
                self.record(self.tally.evaluations + i + 1 - recalled)
                if violation[i] == 0 and cost[i] <= self.target_cost and not is_stochastic(self):
                    self.state = TARGET
            i = next_notable(notable, i + 1)
        if winner >= 0:
            for k in range(self.space.variable_count):
                self.best_x[k] = points[k * stride + winner]
            for k in range(self.evaluator.output_count):
                self.best_values[k] = self.values[k * width + winner]

    cdef void adopt(self, const double* x, const double* values, Grade grade) noexcept nogil:
        cdef double* row
        memcpy(self.best_x, x, self.space.variable_count * sizeof(double))
        memcpy(self.best_values, values, self.evaluator.output_count * sizeof(double))
        self.best = grade
        cdef int64_t reached = self.tally.evaluations
        while self.tally.history_length > 0:  # the history must lead to the answer, not past it
            row = self.history_rows + 3 * (self.tally.history_length - 1)
            if beats(grade, Grade(row[1], row[2])):
                break
            reached = <int64_t>row[0]
            self.tally.history_length -= 1
        self.record(reached)

    cdef void adopt_mean(
        self, const double* x, const double* values, Grade grade, int64_t repeats
    ) noexcept nogil:
        memcpy(self.best_x, x, self.space.variable_count * sizeof(double))
        memcpy(self.best_values, values, self.evaluator.output_count * sizeof(double))
        if not self.repeats:  # the history was of single draws
            self.tally.history_length = 0
        self.best, self.repeats = grade, repeats
        self.record(self.tally.evaluations)

    cdef Grade grade_of(self, const double* values) noexcept nogil:
        cdef Py_ssize_t width = padded(self.evaluator.block), k, lane
        cdef double cost[LANES]
        cdef double violation[LANES]
        for k in range(self.evaluator.output_count):
            for lane in range(LANES):
                self.values[k * width + lane] = values[k]
        hbbo_grade(self.path, &self.limits, self.values, width, LANES, cost, violation, 0, 0)
        return Grade(cost[0], violation[0])

    cdef void record(self, int64_t evaluations) noexcept nogil:
        if self.tally.history_length == HISTORY_CAPACITY:
            self.tally.history_length = _thin(self.history_rows)
        cdef double* row = self.history_rows + 3 * self.tally.history_length
        row[0], row[1], row[2] = evaluations, self.best.cost, self.best.violation
        self.tally.history_length += 1

    cdef int spend(self, double work) except -1 nogil:
        self.work += work
        if self.state == RUNNING and self.tally.evaluations >= self.max_evaluations:
            self.state = MAX_EVALUATIONS
        if self.state == RUNNING and self.work >= self.most_work:
            self.state = EFFORT
        return self.look_up() if self.work >= self.work_at_next_look else 0

    cdef int look_up(self) except -1 nogil:
        cdef double now = monotonic_seconds()
        # A black box may be arbitrarily slow, so the clock is read after each of its calls.
        self.work_at_next_look = 0 if self.evaluator_is_opaque else self.work + WORK_BETWEEN_LOOKS
        if now - self.started >= self.time_limit and self.state == RUNNING and self.tally.evaluations > 0:
            self.state = TIME_LIMIT
        if now >= self.next_watch:
            self.next_watch = now + SECONDS_BETWEEN_WATCHES
            with gil:
                PyErr_CheckSignals()
                if self.watcher is not None:
                    self.watcher(self)
                if self.log is not None:
                    self.log.look()
        return 0

    cdef int tell_log(self, const char* part) except -1 nogil:
        with gil:
            if part == NULL:
                self.log.leave()
            else:
                self.log.enter(part.decode())
        return 0

    def has_time(self):
        """For long work that is not charged, such as setting up. After a no, the next charge ends the run."""
        self.look_up()
        self.work_at_next_look = 0
        return self.state == RUNNING and self.seconds < self.time_limit

    def halt(self, str reason):
        """Stop the run for one of the reasons that `stop` reports, unless it has stopped already."""
        if self.state == RUNNING:
            self.state = STOPS.index(reason)

    def grade(self, points):
        """Evaluate each row of `points` on this run's budget, and return their costs and violations."""
        columns = as_columns(points, self.space.variable_count)
        cdef int count = len(points)
        cost, violation = np.empty(padded(count)), np.empty(padded(count))
        self.evaluate(
            <double*>address_of(columns), padded(count), count,
            <double*>address_of(cost), <double*>address_of(violation),
        )
        return cost[:count], violation[:count]

    def arrays(self):
        """Return writable views of what a checkpoint must keep."""
        history = view(self, self.history_rows, 3 * HISTORY_CAPACITY, "float64")
        history[3 * self.tally.history_length:] = 0  # not at the start, where it would cost every run
        return {
            "tally": view(self, &self.tally, sizeof(Tally) // sizeof(int64_t), "int64"),
            "work": view(self, &self.work, 1, "float64"),
            "best": view(self, &self.best, 2, "float64"),
            "best_x": view(self, self.best_x, self.space.variable_count, "float64"),
            "best_values": view(self, self.best_values, self.evaluator.output_count, "float64"),
            "history": history,
        }

    def extras(self):
        """Return what a checkpoint keeps besides, which only some runs have. It does not change."""
        calls = {} if self.memo is None else {"calls": self.memo.calls()}
        return calls | ({"failures": np.array([self.failures])} if self.failures else {})

    def load_extras(self, state):
        if self.memo is not None and "calls" in state:
            self.memo.load(state["calls"])
        self.failures = max(0, int(state["failures"][0])) if "failures" in state else 0

    def take_over(self, outcome, double work):
        """Begin with the counts, the best point and the history of an earlier run's Outcome."""
        rows = outcome.history[-HISTORY_CAPACITY:] * (1, self.sign, 1)
        self.tally = Tally(
            outcome.evaluations, outcome.gradient_evaluations, outcome.undefined, outcome.iterations,
            len(rows),
        )
        self.work = max(work, outcome.evaluations * self.evaluator.work)
        if outcome.violation < INFINITY:
            self.best = Grade(self.sign * outcome.objective, outcome.violation)
        self.failures = outcome.failures
        if self.memo is not None and outcome.calls is not None:
            self.memo.load(outcome.calls)
        arrays = self.arrays()
        arrays["best_x"][:], arrays["best_values"][:] = outcome.x, outcome.outputs
        arrays["history"][:rows.size] = rows.ravel()
        self.check_restored()

    def check_restored(self):
        """Raise ValueError unless what was written through `arrays` is safe to go on from."""
        if not (0 <= self.tally.history_length <= HISTORY_CAPACITY and self.tally.evaluations >= 0):
            raise ValueError("the run's counts are out of range")
        if not 0 <= self.work < INFINITY:
            raise ValueError("the run's work is out of range")
        if self.tally.evaluations >= self.max_evaluations:
            self.state = MAX_EVALUATIONS
        if self.best.violation == 0 and self.best.cost <= self.target_cost and not is_stochastic(self):
            self.state = TARGET

    def front(self):
        """Return the nondominated points, if there are several objectives."""
        return None

    def ends(self):
        """Return each constraint's ends, which include a stated tolerance, and its default tolerance."""
        cdef int k
        bands = [self.tolerance[k] * self.tolerance_is_stated[k] for k in range(self.limits.count)]
        return [
            (self.limits.lower[k] - band, self.limits.upper[k] + band, self.tolerance[k] - band)
            for k, band in enumerate(bands)
        ]

    @property
    def maximizes(self):
        return self.sign < 0

    @property
    def stop(self):
        return STOPS[self.state]

    @property
    def seconds(self):
        """Time on the run's clock, which starts at construction and can be set."""
        return monotonic_seconds() - self.started

    @seconds.setter
    def seconds(self, double seconds):
        self.started = monotonic_seconds() - seconds

    @property
    def evaluations(self):
        return self.tally.evaluations

    @property
    def gradient_evaluations(self):
        return self.tally.gradient_evaluations

    @property
    def undefined(self):
        return self.tally.undefined

    @property
    def iterations(self):
        return self.tally.iterations

    @property
    def feasible(self):
        return self.best.violation == 0

    @property
    def defined(self):
        return self.best.violation < INFINITY

    @property
    def best_so_far(self):
        """The best point's objective, in the problem's own sense, and its violation."""
        return self.best_values[0], self.best.violation

    @property
    def x(self):
        return array_of(self.best_x, self.space.variable_count)

    @property
    def outputs(self):
        """The objective, in the problem's own sense, and the constraints' bodies at `x`."""
        return array_of(self.best_values, self.evaluator.output_count)

    @property
    def estimate(self):
        """For a stochastic function: the calls behind `outputs`, and their standard errors."""
        if not is_stochastic(self):
            return 0, None
        errors = array_of(self.best_errors, self.evaluator.output_count)
        return (self.repeats, errors) if self.repeats else (1, errors * NAN)

    @property
    def history(self):
        """A row of (evaluations, objective, violation) for each improvement."""
        rows = array_of(self.history_rows, (self.tally.history_length, 3))
        if self.sign < 0:
            rows[:, 1] *= -1
        return rows


cdef inline double _work_a_point(Run run) noexcept nogil:
    return run.evaluator.work + 0.3 * run.evaluator.output_count


cdef int _thin(double* rows) noexcept nogil:
    cdef int kept = 1, i
    for i in range(1, HISTORY_CAPACITY):
        if i == HISTORY_CAPACITY - 1 or rows[3 * i + 3] > HISTORY_SPACING * rows[3 * kept - 3]:
            memmove(rows + 3 * kept, rows + 3 * i, 3 * sizeof(double))
            kept += 1
    return min(kept, HISTORY_CAPACITY - 1)
