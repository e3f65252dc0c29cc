"""Sparse L D L' without pivoting, which suits a regularised KKT matrix (Vanderbei 1995)."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort

from hbbo_core.linalg.dense cimport add_long, add_scaled, copy
from hbbo_core.linalg.ordering cimport Ordering, ordering_of
from hbbo_core.support.memory cimport address_of

import numpy as np

cdef int REFINEMENTS = 2    # of each solution, by its residual


cdef SparseLdl sparse_ldl(Places places, object has_time):
    cdef Ordering ordering = ordering_of(places, has_time)
    return None if ordering is None else SparseLdl(ordering)


cdef int _compare(const void* a, const void* b) noexcept nogil:
    return (<const int*>a)[0] - (<const int*>b)[0]


@cython.final
cdef class SparseLdl:
    def __init__(self, Ordering ordering not None):
        cdef Memory memory = Memory()
        cdef int size = ordering.size, count = size + ordering.column_start[size], first, i, k
        self.memory, self.size, self.entry_count = memory, size, count
        self.order, self.rank, self.column_start = memory.ints(size), memory.ints(size), memory.ints(size + 1)
        self.entry_rows, self.column_start[0] = memory.ints(count), size
        for k in range(size, count):
            self.entry_rows[k] = ordering.rank[ordering.pattern[k - size]]
        for i in range(size):
            self.order[i], self.rank[i], first = ordering.order[i], ordering.rank[i], self.column_start[i]
            self.column_start[i + 1] = size + ordering.column_start[i + 1]
            qsort(self.entry_rows + first, self.column_start[i + 1] - first, sizeof(int), _compare)
        for k in range(size, count):
            self.entry_rows[k] = self.order[self.entry_rows[k]]
        self.entries, self.factors = memory.doubles(count), memory.doubles(count)
        self.residual, self.work = memory.doubles(size), 2 * ordering.products + 15.0 * count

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
                if self.column_start[self.rank[rows[entry]] + 1] - target == end - entry - 1:
                    add_long(factors + target, -ratio, factors + entry + 1, end - entry - 1 if ratio else 0)
                else:
                    for later in range(entry + 1, end if ratio else 0):  # these lie within that one's pattern
                        while rows[target] != rows[later]:
                            target += 1
                        factors[target] -= ratio * factors[later]
                factors[entry] = ratio
        return negatives

    cdef void solve(self, const double* right_side, double* solution) noexcept nogil:
        """Iterative refinement makes up for the digits that small pivots lose."""
        cdef int position, entry, i, j, _
        copy(solution, right_side, self.size)
        self.substitute(solution)
        for _ in range(REFINEMENTS):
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


def solve_sparse(matrix, right_side, has_time=lambda: True):
    """Solve from NumPy arrays. Return the solution, the count of negative pivots, and that of L's entries."""
    cdef int size = len(right_side)
    rows, columns = np.ascontiguousarray(np.nonzero(matrix), "intc")
    cdef Places places = Places(size, len(rows), <int*>address_of(rows), <int*>address_of(columns))
    cdef SparseLdl ldl = sparse_ldl(places, has_time)
    if ldl is None:
        raise ValueError("the matrix is not sparse enough for the time")
    for i, j in zip(rows, columns):
        ldl.entries[ldl.slot(i, j)] = matrix[i, j]
    right_side, solution = np.ascontiguousarray(right_side, float), np.full(size, np.nan)
    negatives = ldl.factorise()
    if negatives >= 0:
        ldl.solve(<double*>address_of(right_side), <double*>address_of(solution))
    return solution, negatives, ldl.entry_count - size
