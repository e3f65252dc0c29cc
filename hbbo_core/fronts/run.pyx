"""The ledger of a run with several objectives, whose answer is the best of its nondominated points."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport beats
from hbbo_core.fronts.archive cimport NOWHERE
from hbbo_core.support.memory cimport address_of, array_of
from hbbo_core.support.vector cimport padded

import numpy as np

cdef int SPARE_SLOTS = 300          # an archive has these, and two for each point that is asked for
cdef double MOST_NUMBERS = 5e7      # in one archive


@cython.final
cdef class FrontRun(Run):
    def __init__(self, problem, int points, *arguments):
        """The other arguments are those of a Run."""
        super().__init__(*arguments)
        cdef int k = len(problem._objectives), capacity = 2 * points + SPARE_SLOTS
        cdef int width = self.space.variable_count + self.evaluator.output_count
        if <double>capacity * width > MOST_NUMBERS:
            raise ValueError(f"a front of {points:,} points is too large for a problem of this size")
        self.problem, self.points, self.objective_count = problem, points, k
        self.first_objective = problem._objective_outputs[0]
        for i, (_, sense) in enumerate(problem._objectives):
            self.signs[i] = -1 if sense == "maximize" else 1
        self.seen, self.settled = Archive(k, width, capacity), Archive(k, width, capacity)
        self.subsets, self.keeps_all, self.budget = Subsets(k, 2 * capacity), True, INFINITY

    cdef int book_block(
        self, const double* points, Py_ssize_t stride, int count, bint legal, double* cost, double* violation
    ) except -1 nogil:
        cdef int i
        try:
            Run.book_block(self, points, stride, count, legal, cost, violation)
        finally:    # Ctrl-C is noticed there, once the points are graded
            for i in range(count if legal and self.keeps_all else 0):
                if violation[i] == 0:
                    self.offer(self.seen, points + i, stride, self.values + i, padded(self.evaluator.block))
        return self.settle_up()

    cdef void read_costs(self, const double* values, Py_ssize_t stride, double* costs) noexcept nogil:
        cdef int i
        for i in range(self.objective_count):
            costs[i] = self.signs[i] * values[(self.first_objective + i) * stride]

    cdef int offer(
        self, Archive archive, const double* x, Py_ssize_t stride, const double* values, Py_ssize_t pitch
    ) noexcept nogil:
        cdef double costs[MOST_OBJECTIVES]
        cdef int n = self.space.variable_count, j
        self.read_costs(values, pitch, costs)
        cdef int slot = archive.admit(costs)
        if slot == NOWHERE:
            return NOWHERE
        cdef double* row = archive.rows + <Py_ssize_t>slot * archive.width
        for j in range(archive.width):
            row[j] = x[j * stride] if j < n else values[(j - n) * pitch]
        if archive.count == archive.capacity:
            archive.reframe(0)
            self.subsets.thin(archive, (archive.capacity + self.points) // 2)
        return slot if archive.marks[slot] else NOWHERE

    cdef Grade regrade(self, const double* x, double* values) noexcept nogil:
        values[0] = values[self.first_objective]
        cdef Grade grade = self.grade_of(values)
        if beats(grade, self.best):
            self.adopt(x, values, grade)
        return grade

    cdef int settle_up(self) except -1 nogil:
        cdef double work = self.seen.work + self.settled.work
        self.seen.work = self.settled.work = 0
        return self.spend(work)

    cdef double share_spent(self) noexcept nogil:
        return max(self.work / self.budget, <double>self.tally.evaluations / self.max_evaluations)

    def front(self):
        """Return a row for each point, with the best in the first objective first."""
        cdef Archive both = Archive(self.objective_count, self.seen.width, 2 * self.seen.capacity)
        self._offer_rows(both, _rows_of(self.settled))
        self._offer_rows(both, _rows_of(self.seen))
        both.reframe(0)
        if self.points > 1:     # a lone point is the knee, which takes the rest to find
            self.subsets.thin(both, self.points)
        rows = _rows_of(both)
        objectives = rows[:, self.space.variable_count + self.first_objective:][:, :both.k]
        return rows[np.lexsort((objectives * array_of(self.signs, both.k)).T[::-1])]

    def _offer_rows(self, Archive archive, rows):
        rows = np.ascontiguousarray(rows)
        cdef const double* row = <double*>address_of(rows)
        for _ in range(len(rows)):
            self.offer(archive, row, 1, row + self.space.variable_count, 1)
            row += archive.width

    def take_over(self, outcome, double work):
        super().take_over(outcome, work)
        self._offer_rows(self.seen, outcome.front)

    def arrays(self):
        return {**super().arrays(), **self.seen.arrays("seen"), **self.settled.arrays("settled")}

    def check_restored(self):
        super().check_restored()
        self.seen.check_restored()
        self.settled.check_restored()


cdef object _rows_of(Archive archive):
    return array_of(archive.rows, (archive.slots, archive.width))[archive.used_slots()]
