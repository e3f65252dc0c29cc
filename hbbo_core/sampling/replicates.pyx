"""The answer for a stochastic function: the mean of fresh calls at a point that was chosen without them.

The least of many draws is mostly luck, and so is the least of many means. So a later candidate, which rests
on more calls, takes the answer's place unless it is clearly worse.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, hypot, isfinite, sqrt

from hbbo_core.evaluate.run cimport RUNNING, TARGET, hbbo_excess
from hbbo_core.linalg.dense cimport clear, copy
from hbbo_core.support.memory cimport view

cdef double CLEAR = 2   # standard errors


@cython.final
cdef class Replicates:
    def __init__(self, Run run not None):
        self.memory, self.run, self.m = Memory(), run, run.space.constraint_count
        self.candidate = Point(run.space.variable_count, self.m)
        self.squares = self.memory.doubles(self.m + 1)

    cdef void open(self, const double* x, int repeats) noexcept nogil:
        self.trial.wanted, self.trial.asked, self.trial.told, self.trial.undefined = repeats, 0, 0, 0
        copy(self.candidate.x, x, self.candidate.n)
        clear(self.candidate.values, self.m + 1)
        clear(self.squares, self.m + 1)

    cdef bint ask(self, double* x) noexcept nogil:
        if self.trial.asked >= self.trial.wanted:
            return False
        self.trial.asked += 1
        copy(x, self.candidate.x, self.candidate.n)
        return True

    cdef void follow(self, const double* asked, const double* x) noexcept nogil:
        if self.trial.told == 0 and self.awaits(asked):
            copy(self.candidate.x, x, self.candidate.n)

    cdef bint awaits(self, const double* x) noexcept nogil:
        return self.trial.wanted > 0 and self.is_candidate(x)

    cdef bint is_candidate(self, const double* x) noexcept nogil:
        cdef int j
        for j in range(self.candidate.n):
            if x[j] != self.candidate.x[j]:
                return False
        return True

    cdef Verdict add(self, Point point) noexcept nogil:
        cdef double* means = self.candidate.values
        cdef double change
        cdef int k
        if point.grade.violation < INFINITY:
            self.trial.told += 1
            for k in range(self.m + 1):     # Welford's update, which leaves equal values exact
                if point.values[k] != means[k]:
                    change = point.values[k] - means[k]
                    means[k] += change / self.trial.told
                    self.squares[k] += change * (point.values[k] - means[k]) if isfinite(change) else 0
        else:
            self.trial.undefined += 1
        cdef bint is_done = self.trial.told + self.trial.undefined >= self.trial.wanted
        return self.close() if is_done or self.is_in_vain() else PENDING

    cdef bint is_in_vain(self) noexcept nogil:
        if self.trial.undefined > self.trial.told + 2:
            return True
        cdef bint can_tell = self.run.repeats > 0 and self.trial.told >= FEWEST_REPEATS
        return can_tell and self.violation(-2 * CLEAR) > self.trial.doubt

    cdef Verdict close(self) noexcept nogil:
        cdef int k
        cdef bint is_decided = self.trial.wanted > 0 and self.trial.told >= max(2, self.trial.undefined)
        self.trial.wanted = 0
        if not is_decided:
            return INFEASIBLE
        cdef Grade grade = Grade(self.run.sign * self.candidate.values[0], self.violation(0))
        cdef double doubt = self.violation(CLEAR), error = self.error(0), loss, rival
        if self.run.repeats and not self.is_candidate(self.run.best_x):
            if grade.violation > self.run.best.violation or doubt > self.trial.doubt:
                return INFEASIBLE
            loss = grade.cost - self.run.best.cost
            # A few repeats can agree by chance, so an answer that rests on few gets less credit.
            rival = max(self.run.best_errors[0], error * sqrt(<double>self.trial.told / self.run.repeats))
            rival *= 1 + <double>FEWEST_REPEATS / self.run.repeats
            if doubt == self.trial.doubt and loss > CLEAR * hypot(error, rival):
                return WORSE
        self.run.adopt_mean(self.candidate.x, self.candidate.values, grade, self.trial.told)
        self.trial.doubt = doubt
        for k in range(self.m + 1):
            self.run.best_errors[k] = self.error(k)
        if self.run.state == RUNNING and doubt == 0 and grade.cost + CLEAR * error <= self.run.target_cost:
            self.run.state = TARGET
        return INFEASIBLE if doubt else ACCEPTED

    cdef double error(self, int output) noexcept nogil:
        return sqrt(self.squares[output] / self.trial.told / (self.trial.told - 1))

    cdef double violation(self, double errors) noexcept nogil:
        """With each mean moved outward by so many errors."""
        cdef double total = 0, room, lower, upper, excess
        cdef int k
        for k in range(self.m):
            lower, upper = self.run.limits.lower[k], self.run.limits.upper[k]
            room = min(errors * self.error(k + 1), 0.5 * (upper - lower))
            excess = hbbo_excess(self.candidate.values[k + 1], lower + room, upper - room)
            total += max(0, excess - self.run.tolerance[k])
        return min(total, DBL_MAX)

    cdef dict state(self):
        return {
            "trial": view(self, &self.trial, sizeof(Trial) // 8, "int64"),
            "squares": view(self, self.squares, self.m + 1, "float64"),
            "repeats": view(self.run, &self.run.repeats, 1, "int64"),
            "errors": view(self.run, self.run.best_errors, self.m + 1, "float64"),
            **self.candidate.state(),
        }
