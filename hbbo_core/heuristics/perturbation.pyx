"""Perturbation: knocks a local optimum into another basin, and solves again there."""

cimport cython
from libc.math cimport INFINITY, fabs, pow

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.run cimport RUNNING, Grade, Run, beats
from hbbo_core.linalg.dense cimport clip
from hbbo_core.local.nlp cimport Point
from hbbo_core.support.random cimport below, normal, uniform

cdef enum:
    REDRAW_FEW, REDRAW_RUN, REDRAW_AND_HOLD, PUSH_AND_HOLD, JITTER, SWAP, TRANSFER, SCAN, KINDS

cdef enum:
    LAST_REDRAW = 3     # after each variable that is drawn again, one time in this many ends it
    LONGEST_RUN = 4     # of neighbouring variables that are drawn again together; the shortest is 2
    SWAP_TRIES = 8      # to find a partner whose value differs
    SCAN_POINTS = 32    # along one variable
    CLOSE_LOOKS = 4     # the best of those, around which a scan of many variables looks again
    MANY = 32           # variables: with fewer, single scans soon reach them all
    FEW_CONSTRAINTS = 32    # with more, a scan of many variables is too dear
    MOST_SCANS = 256    # in one perturbation

# The deviation of a jitter, as a share of the window, is log-uniform down from this power of ten.
cdef double LARGEST_JITTER = -0.4, JITTER_DECADES = 1.8
cdef double DIFFERENT = 0.05    # values are worth swapping if they differ by this share of the range
cdef double OWN_BASIN = 1.5     # a scan passes over values within this many of its spacings


@cython.final
cdef class Perturbation(Heuristic):
    def __init__(
        self, Run run not None, SubNlp sub_nlp not None, Heuristic local_search not None,
        SearchBox search_box not None, Random random not None,
    ):
        self.run, self.name = run, "perturbation"
        self.memory, self.space, self.n = Memory(), run.space, run.space.variable_count
        self.sub_nlp, self.local_search = sub_nlp, local_search
        self.search_box, self.random = search_box, random
        self.line = <double*>self.memory.reserve(SCAN_POINTS * self.n, sizeof(double))
        self.grades = self.memory.doubles(2 * SCAN_POINTS)

    cdef int improve(self, Point point) except -1 nogil:
        cdef int held = self.perturb(point.x), count = self.space.discrete_count
        if held >= 0 and point.m > 0 and not self.space.is_discrete[held]:
            self.sub_nlp.settle(point, held)
        if count == self.n or count > 0 and below(self.random, 2):
            return self.local_search.call(point)
        self.sub_nlp.settle(point, -1)
        return True

    cdef int perturb(self, double* x) except -2 nogil:
        cdef int kind = below(self.random, KINDS), j = below(self.random, self.n), other
        cdef double lower, upper
        if kind == REDRAW_FEW:
            x[j] = self.search_box.draw(j)
            while below(self.random, LAST_REDRAW):
                other = below(self.random, self.n)
                x[other] = self.search_box.draw(other)
        elif kind == REDRAW_RUN:  # variables declared together often belong together
            for other in range(j, min(j + 2 + below(self.random, LONGEST_RUN - 1), self.n)):
                x[other] = self.search_box.draw(other)
        elif kind == REDRAW_AND_HOLD:
            x[j] = self.search_box.draw(j)
            return j
        elif kind == PUSH_AND_HOLD:
            lower, upper = self.search_box.window.lower[j], self.search_box.window.upper[j]
            if lower < 0 < upper and x[j] != 0 and below(self.random, 2):
                self.place(x, j, 0)  # which switches a part off, as a lower bound mostly does
            elif x[j] == upper or x[j] != lower and below(self.random, 2):
                x[j] = lower
            else:
                x[j] = upper
            return j
        elif kind == JITTER:
            self.jitter(x)
        elif kind == SWAP:
            self.swap(x)
        elif kind == TRANSFER:
            self.transfer(x, j)
        elif self.n >= MANY and self.space.constraint_count < FEW_CONSTRAINTS and below(self.random, 2):
            self.scan_many(x, j)
        else:
            self.scan(x, j)
        return -1

    cdef void jitter(self, double* x) noexcept nogil:
        cdef double size = pow(10, LARGEST_JITTER - JITTER_DECADES * uniform(self.random)), width
        cdef int j
        for j in range(self.n):
            width = self.search_box.window.upper[j] - self.search_box.window.lower[j]
            self.place(x, j, x[j] + size * width * normal(self.random))

    cdef void swap(self, double* x) noexcept nogil:
        cdef int first = below(self.random, self.n), second = below(self.random, self.n), _
        cdef double span = self.search_box.bounds.upper[first] - self.search_box.bounds.lower[first]
        for _ in range(SWAP_TRIES):
            if fabs(x[first] - x[second]) > DIFFERENT * span:
                break
            second = below(self.random, self.n)
        cdef double held = x[first]
        self.place(x, first, x[second])
        self.place(x, second, held)

    cdef void transfer(self, double* x, int variable) noexcept nogil:
        """Move an amount from one variable to another, which keeps any sum that they are both in."""
        cdef int other = below(self.random, self.n)
        cdef double amount = (x[variable] - self.search_box.window.lower[variable]) * uniform(self.random)
        amount = min(amount, self.search_box.window.upper[other] - x[other])
        self.place(x, variable, x[variable] - amount)
        self.place(x, other, x[other] + amount)

    cdef int scan(self, double* x, int variable) except -1 nogil:
        """Move one variable to the best of many values away from its own: all that a separable cost needs."""
        cdef double* values = self.line + variable * SCAN_POINTS
        cdef double lower = self.search_box.window.lower[variable]
        cdef double width = self.search_box.window.upper[variable] - lower
        cdef double origin = x[variable], offset = uniform(self.random)
        cdef Grade best = Grade(INFINITY, INFINITY), grade
        cdef int i
        self.lay_line(x)
        for i in range(SCAN_POINTS):
            values[i] = self.space.snap(variable, lower + width * (i + offset) / SCAN_POINTS)
        self.grade_line()
        for i in range(SCAN_POINTS):
            grade = Grade(self.grades[i], self.grades[SCAN_POINTS + i])
            if fabs(values[i] - origin) > OWN_BASIN * width / SCAN_POINTS and beats(grade, best):
                best, x[variable] = grade, values[i]
        return 0

    cdef int scan_many(self, double* x, int first) except -1 nogil:
        """Move each of many variables in turn to its best value: a coarse look, then a close one at a few."""
        cdef double[CLOSE_LOOKS] centres
        cdef double* values
        cdef double lower, spacing, offset
        cdef int turn, i, j, each = SCAN_POINTS // CLOSE_LOOKS
        self.lay_line(x)
        for turn in range(min(self.n, MOST_SCANS)):
            j, offset = (first + turn) % self.n, uniform(self.random)
            values, lower = self.line + j * SCAN_POINTS, self.search_box.window.lower[j]
            spacing = (self.search_box.window.upper[j] - lower) / SCAN_POINTS
            for i in range(SCAN_POINTS):
                values[i] = self.legal(j, lower + spacing * (i + offset))
            self.grade_line()
            for i in range(CLOSE_LOOKS):
                centres[i] = values[self.take_best()]
            for i in range(SCAN_POINTS):
                values[i] = self.legal(j, centres[i // each] + spacing * (<double>(i % each) / each - 0.5))
            values[0] = x[j]
            self.grade_line()
            if self.run.state != RUNNING:
                break
            x[j] = values[self.take_best()]
            for i in range(SCAN_POINTS):
                values[i] = x[j]
        return 0

    cdef void lay_line(self, const double* x) noexcept nogil:
        cdef int i, j
        for j in range(self.n):
            for i in range(SCAN_POINTS):
                self.line[j * SCAN_POINTS + i] = x[j]

    cdef int grade_line(self) except -1 nogil:
        cdef double* violations = self.grades + SCAN_POINTS
        return self.run.evaluate(self.line, SCAN_POINTS, SCAN_POINTS, self.grades, violations)

    cdef int take_best(self) noexcept nogil:
        """Return the best point of the line, which then ranks last."""
        cdef double* violations = self.grades + SCAN_POINTS
        cdef int best = 0, i
        for i in range(1, SCAN_POINTS):
            if beats(Grade(self.grades[i], violations[i]), Grade(self.grades[best], violations[best])):
                best = i
        violations[best] = INFINITY
        return best

    cdef void place(self, double* x, int variable, double value) noexcept nogil:
        x[variable] = self.legal(variable, value)

    cdef double legal(self, int variable, double value) noexcept nogil:
        cdef Box bounds = self.search_box.bounds
        return self.space.snap(variable, clip(value, bounds.lower[variable], bounds.upper[variable]))
