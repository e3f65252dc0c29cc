"""Sparse L D L' without pivoting, which suits a regularised KKT matrix (Vanderbei 1995)."""

cimport cython
from libc.math cimport INFINITY, fabs

from hbbo_core.linalg.dense cimport add_scaled, clear, copy
from hbbo_core.support.memory cimport address_of

from heapq import heapify, heappop, heappush

import numpy as np

cdef double MOST_PRODUCTS = 1e7     # in one factorisation
cdef int REFINEMENTS = 2            # of each solution, by its residual


cdef SparseLdl sparse_ldl(list neighbours):
    """Eliminates an index of least degree each time, which leaves in each set its column's pattern."""
    cdef double products = 0
    cdef set column, other
    queue, order, done = [(len(column), i) for i, column in enumerate(neighbours)], [], set()
    heapify(queue)
    while queue:
        degree, i = heappop(queue)
        column = neighbours[i]
        if i in done or degree != len(column):
            continue
        products += degree * degree / 2
        if products > MOST_PRODUCTS:
            return None
        order.append(i)
        done.add(i)
        for j in column:
            other = neighbours[j]
            other |= column
            other -= {i, j}
            heappush(queue, (len(other), j))
    return SparseLdl(order, neighbours, products)


@cython.final
cdef class SparseLdl:
    def __init__(self, list order, list columns, double products):
        cdef int size = len(order), position
        rank = {i: position for position, i in enumerate(order)}
        rows, starts = list(range(size)), [size]
        for i in order:
            rows += sorted(columns[i], key=rank.__getitem__)
            starts.append(len(rows))
        self.memory, self.size, self.entry_count = Memory(), size, len(rows)
        self.order = <int*>self.memory.copy_of(order, "intc")
        self.rank = <int*>self.memory.copy_of([rank[i] for i in range(size)], "intc")
        self.column_start = <int*>self.memory.copy_of(starts, "intc")
        self.entry_rows = <int*>self.memory.copy_of(rows, "intc")
        self.entries, self.factors = self.memory.doubles(len(rows)), self.memory.doubles(len(rows))
        self.residual, self.work = self.memory.doubles(size), 2 * products + 15.0 * len(rows)

    cdef int slot(self, int i, int j) noexcept:
        if i == j:
            return i
        cdef int first = min(self.rank[i], self.rank[j]), last = max(self.rank[i], self.rank[j])
        cdef int low = self.column_start[first], high = self.column_start[first + 1] - 1, middle
        while low < high:
            middle = (low + high) // 2
            if self.rank[self.entry_rows[middle]] < last:
                low = middle + 1
            else:
                high = middle
        return low

    cdef int factorise(self) noexcept nogil:
        cdef double* factors = self.factors
        cdef const int* rows = self.entry_rows
        cdef int negatives = 0, position, end, entry, later, target
        cdef double pivot, ratio
        copy(factors, self.entries, self.entry_count)
        for position in range(self.size):
            pivot, end = factors[self.order[position]], self.column_start[position + 1]
            if not 0 < fabs(pivot) < INFINITY:
                return -1
            negatives += pivot < 0
            for entry in range(self.column_start[position], end):
                ratio, target = factors[entry] / pivot, self.column_start[self.rank[rows[entry]]]
                factors[rows[entry]] -= ratio * factors[entry]
                for later in range(entry + 1, end):  # the rest of this column lies within that one's pattern
                    while rows[target] != rows[later]:
                        target += 1
                    factors[target] -= ratio * factors[later]
                factors[entry] = ratio
        return negatives

    cdef void solve(self, const double* right_side, double* solution) noexcept nogil:
        """Iterative refinement makes up for the digits that small pivots lose."""
        cdef int position, entry, i, j, _
        clear(solution, self.size)
        for _ in range(1 + REFINEMENTS):
            for i in range(self.size):
                self.residual[i] = right_side[i] - self.entries[i] * solution[i]
            for position in range(self.size):
                i = self.order[position]
                for entry in range(self.column_start[position], self.column_start[position + 1]):
                    j = self.entry_rows[entry]
                    self.residual[i] -= self.entries[entry] * solution[j]
                    self.residual[j] -= self.entries[entry] * solution[i]
            self.substitute(self.residual)
            add_scaled(solution, 1, self.residual, self.size)

    cdef void substitute(self, double* vector) noexcept nogil:
        cdef int position, entry, i
        for position in range(self.size):
            i = self.order[position]
            for entry in range(self.column_start[position], self.column_start[position + 1]):
                vector[self.entry_rows[entry]] -= self.factors[entry] * vector[i]
            vector[i] /= self.factors[i]
        for position in reversed(range(self.size)):
            i = self.order[position]
            for entry in range(self.column_start[position], self.column_start[position + 1]):
                vector[i] -= self.factors[entry] * vector[self.entry_rows[entry]]


def solve_sparse(matrix, right_side):
    """Solve from NumPy arrays. Return the solution, the count of negative pivots, and that of L's entries."""
    cdef int size = len(right_side)
    cdef SparseLdl ldl = sparse_ldl([set(np.flatnonzero(matrix[i]).tolist()) - {i} for i in range(size)])
    if ldl is None:
        raise ValueError("the matrix is not sparse enough")
    for i, j in np.argwhere(matrix):
        ldl.entries[ldl.slot(i, j)] = matrix[i, j]
    right_side, solution = np.ascontiguousarray(right_side, float), np.full(size, np.nan)
    negatives = ldl.factorise()
    if negatives >= 0:
        ldl.solve(<double*>address_of(right_side), <double*>address_of(solution))
    return solution, negatives, ldl.entry_count - size
