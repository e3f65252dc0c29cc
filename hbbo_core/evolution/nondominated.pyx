"""A population with several objectives, in the order of NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002).

A feasible point's cost is the number of its front, plus a fraction that grows with the crowd around it. Deb's
rule on that cost is constrained nondominated ranking, so the rest of a generation stays as it is.
"""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport RUNNING
from hbbo_core.evolution.population cimport Entry, Population
from hbbo_core.fronts.run cimport FrontRun
from hbbo_core.linalg.dense cimport copy
from hbbo_core.support.memory cimport address_of, array_of
from hbbo_core.support.vector cimport padded

import numpy as np

cdef enum:
    NONE = -1


@cython.final
cdef class RankedPopulation(Population):
    cdef int k
    cdef Py_ssize_t rows
    cdef double* costs          # k for each row
    cdef double* spare_costs
    cdef Entry* orders          # the feasible rows, by each objective in turn; then room to sort them
    cdef int* front_of
    cdef int* previous          # in a row's front
    cdef int* last              # of each front
    cdef double* spans          # of each front, in one objective
    cdef double* distances      # from each row to its neighbours

    def __init__(self, FrontRun run not None, Py_ssize_t capacity, Py_ssize_t most_trials):
        super().__init__(run, capacity, most_trials)
        self.k, self.rows = run.objective_count, capacity + most_trials
        self.costs = <double*>self.memory.reserve((self.rows + capacity) * self.k, sizeof(double))
        self.spare_costs = self.costs + self.rows * self.k
        self.orders = <Entry*>self.memory.reserve((self.k + 1) * self.rows, sizeof(Entry))
        self.front_of = <int*>self.memory.reserve(3 * self.rows, sizeof(int))
        self.previous, self.last = self.front_of + self.rows, self.front_of + 2 * self.rows
        self.spans = <double*>self.memory.reserve(2 * self.rows, sizeof(double))
        self.distances = self.spans + self.rows

    cdef int grade(self, const double* points, Py_ssize_t stride, int count, Py_ssize_t row) except -1 nogil:
        cdef int block = self.run.evaluator.block, first = 0, i
        while first < count:
            Population.grade(self, points + first, stride, min(block, count - first), row + first)
            for i in range(min(block, count - first)):
                (<FrontRun>self.run).read_costs(
                    self.run.values + i, padded(block), self.costs + (row + first + i) * self.k
                )
            first += block
        return 0

    cdef int evaluate(self, Py_ssize_t count) except -1 nogil:
        Population.evaluate(self, count)
        return self.rank(0 if self.age >= 0 else self.size, self.size + count)

    cdef int succeed(self) except -1 nogil:
        cdef Py_ssize_t rank, k = self.k
        if not Population.succeed(self):
            return False
        for rank in range(self.size):
            copy(self.spare_costs + rank * k, self.costs + self.heir[self.seats[rank].item] * k, k)
        copy(self.costs, self.spare_costs, self.size * k)
        return True

    cdef int rank(self, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t count = 0, row, j
        cdef Entry* order = self.orders + self.k * self.rows
        cdef int i
        for row in range(first, end if self.run.state == RUNNING else first):
            order[count].item, self.distances[row] = row, 0
            count += self.violation[row] == 0
        for i in reversed(range(self.k)):   # the sort is stable, so the last order is lexicographic
            order = self.orders + i * self.rows
            for j in range(count):
                row = order[self.rows + j].item
                order[j] = Entry(self.costs[row * self.k + i], row)
            self.sort(order, self.orders + self.k * self.rows, count)
            if self.run.state != RUNNING:
                return 0
        cdef int fronts = self.find_fronts(order, count)
        if self.run.state != RUNNING:
            return 0
        for i in range(self.k):
            self.add_distances(self.orders + i * self.rows, count, fronts)
        for j in range(count):
            row = order[j].item
            self.cost[row] = self.front_of[row] + 1 / (2 + self.distances[row])
        return self.run.spend(12 * self.k * count)

    cdef int find_fronts(self, const Entry* order, Py_ssize_t count) except -1 nogil:
        """ENS-BS (Zhang et al. 2015): only earlier rows dominate a row. A copy goes behind its original."""
        cdef int fronts = 0, low, high, middle, row, other, steps
        cdef Py_ssize_t j = 0
        while j < count and self.run.state == RUNNING:
            row, low, high, steps = <int>order[j].item, 0, fronts, 0
            while low < high:
                middle = (low + high) // 2
                other = self.last[middle]
                while other != NONE and not self.covers(other, row):
                    other, steps = NONE if self.k == 2 else self.previous[other], steps + 1
                if other == NONE:
                    high = middle
                else:
                    low = middle + 1
            self.previous[row] = self.last[low] if low < fronts else NONE
            self.last[low], self.front_of[row], fronts, j = row, low, max(fronts, low + 1), j + 1
            self.run.spend(25 + 2 * steps)
        return fronts

    cdef inline bint covers(self, Py_ssize_t earlier, Py_ssize_t row) noexcept nogil:
        cdef bint covers = True
        cdef int i
        for i in range(1, self.k):
            covers &= self.costs[earlier * self.k + i] <= self.costs[row * self.k + i]
        return covers

    cdef void add_distances(self, const Entry* order, Py_ssize_t count, int fronts) noexcept nogil:
        """The crowding distance in one objective, which is infinite at each end of a front."""
        cdef Py_ssize_t j
        cdef int front, before
        cdef double gap
        for j in range(count):
            self.spans[self.front_of[order[j].item]] = order[j].key / 2     # halves cannot overflow
        for front in range(fronts):
            self.last[front] = NONE
        for j in range(count):
            front = self.front_of[order[j].item]
            before, self.last[front] = self.last[front], <int>j
            if before == NONE:
                self.spans[front] -= order[j].key / 2
                self.distances[order[j].item] = INFINITY
            elif self.spans[front] > 0:
                gap = (order[j].key / 2 - order[before].key / 2) / self.spans[front]
                self.distances[order[j].item] += gap
                self.distances[order[before].item] += gap
        for front in range(fronts):
            self.distances[order[self.last[front]].item] = INFINITY

    def merits(self, costs):
        """For tests: the costs that feasible points with these objectives' costs get."""
        rows = np.ascontiguousarray(costs, float).reshape(-1, self.k)[:self.rows]
        cdef Py_ssize_t row
        copy(self.costs, <double*>address_of(rows), rows.size)
        for row in range(len(rows)):
            self.violation[row] = 0
        self.rank(0, len(rows))
        return array_of(self.cost, len(rows))

    def arrays(self):
        return {**super().arrays(), "costs": self.view_of(self.costs, self.k)}

    def check_restored(self):
        cdef Py_ssize_t row
        super().check_restored()
        for row in range(self.size if self.age >= 0 else 0):
            costs = array_of(self.costs + row * self.k, self.k)
            if self.violation[row] == 0 and not np.isfinite(costs).all():
                raise ValueError("the population's objectives are out of range")
