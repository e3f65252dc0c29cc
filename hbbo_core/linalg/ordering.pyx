"""Approximate minimum degree (Amestoy, Davis and Duff 1996), without supervariables.

Eliminating an index joins its neighbours in a clique. The clique is kept as one element, the column of L,
and not as its edges. An index's degree is then bounded by

    its own neighbours + the newest element + the sum, over its other elements, of what lies outside that one

which takes one pass over the lists of the newest element's members.
"""

cimport cython
from libc.math cimport cbrt, sqrt

cdef double MOST_PRODUCTS = 3e7         # in one factorisation
cdef double FULL_SHARE = 0.15           # of one, in a column that has no gaps
cdef double DENSE = 10                  # times the root of the size: more neighbours make an index dense
cdef double VISITS_BETWEEN_LOOKS = 1e6  # at the clock


cdef Ordering ordering_of(Places places, object has_time):
    cdef Ordering ordering = Ordering(places.size)
    ordering.link(places)
    return ordering if ordering.find(has_time) else None


@cython.final
cdef class Ordering:
    def __init__(self, int size):
        cdef Memory memory = Memory()
        cdef int i
        self.memory, self.size = memory, size
        self.order, self.rank, self.column_start = memory.ints(size), memory.ints(size), memory.ints(size + 1)
        # Columns whose squares add up to the limit hold no more than this, and one more may pass it.
        cdef double most_full = cbrt(6 * MOST_PRODUCTS / FULL_SHARE) + 1
        cdef double most_entries = min(sqrt(2 * MOST_PRODUCTS * size) + most_full ** 2 / 2, 0.5 * size * size)
        self.pattern = <int*>memory.reserve(<Py_ssize_t>most_entries + size, sizeof(int))
        self.list_start, self.list_end = memory.ints(size + 1), memory.ints(size)
        self.is_dense, self.width, self.outside = memory.ints(size), memory.ints(size), memory.ints(size)
        self.mark, self.degree = memory.ints(size), memory.ints(size)
        self.before, self.after = memory.ints(2 * size), memory.ints(2 * size)
        for i in range(size):
            self.rank[i] = -1
            self.before[size + i] = self.after[size + i] = size + i

    cdef int link(self, Places places) except -1:
        """List each index's neighbours once, and queue it by their number. The dense never count."""
        cdef int* start = self.list_start
        cdef int* end = self.list_end
        cdef int i, j, k
        for k in range(places.count):
            start[places.rows[k] + 1] += 1
            start[places.columns[k] + 1] += 1
        for i in range(self.size):
            end[i] = start[i]
            start[i + 1] += start[i]
        self.lists = <int*>self.memory.reserve(start[self.size], sizeof(int))
        for k in range(places.count):
            i, j = places.rows[k], places.columns[k]
            self.lists[end[i]] = j
            end[i] += 1
            self.lists[end[j]] = i
            end[j] += 1
        for i in reversed(range(self.size)):
            end[i], self.mark[i] = start[i], -1 - i
            for j in self.lists[start[i]:start[i + 1]]:
                if self.mark[j] != -1 - i:
                    self.lists[end[i]], self.mark[j] = j, -1 - i
                    end[i] += 1
            self.is_dense[i] = end[i] - start[i] > DENSE * sqrt(self.size)
        for i in reversed(range(self.size)):
            if not self.is_dense[i]:
                k = 0
                for j in self.lists[start[i]:end[i]]:
                    k += not self.is_dense[j]
                self.enqueue(i, k)
        return 0

    cdef int find(self, object has_time) except -1:
        cdef int position, pivot, top, length, i
        dense = [i for i in reversed(range(self.size)) if self.is_dense[i]]
        for position in range(self.size):
            if position + len(dense) < self.size:
                while self.after[self.size + self.least_degree] >= self.size:
                    self.least_degree += 1
                pivot = self.after[self.size + self.least_degree]
                self.eliminate(pivot, position)
                self.update_degrees(pivot, position)
            else:
                pivot, top = dense.pop(), self.column_start[position]
                for i in range(len(dense)):
                    self.pattern[top + i] = dense[i]
                self.column_start[position + 1] = top + len(dense)
            self.order[position], self.rank[pivot] = pivot, position
            length = self.column_start[position + 1] - self.column_start[position]
            self.products += 0.5 * length * length * (FULL_SHARE if position + length + 1 == self.size else 1)
            if self.products > MOST_PRODUCTS:
                return False
            if self.visits > VISITS_BETWEEN_LOOKS:
                self.visits = 0
                if not has_time():
                    return False
        return True

    cdef void eliminate(self, int pivot, int position) noexcept:
        """Gather the pivot's column from its neighbours and its elements, which it thereby absorbs."""
        cdef int top = self.column_start[position], count, i, j, k
        cdef const int* members
        self.dequeue(pivot)
        self.mark[pivot] = position + 1
        for k in range(self.list_start[pivot], self.list_end[pivot]):
            j, members, count = self.lists[k], self.lists + k, 1
            if self.rank[j] >= 0:
                members = self.pattern + self.column_start[self.rank[j]]
                count = self.column_start[self.rank[j] + 1] - self.column_start[self.rank[j]]
                self.width[j] = -1
            for i in members[:count]:
                if self.mark[i] != position + 1:
                    self.pattern[top], self.mark[i] = i, position + 1
                    self.width[pivot] += not self.is_dense[i]
                    top += 1
        self.column_start[position + 1] = top

    cdef void update_degrees(self, int pivot, int position) noexcept:
        """Each member's list drops what the new element covers, which always makes room for that."""
        cdef const int* members = self.pattern + self.column_start[position]
        cdef int count = self.column_start[position + 1] - self.column_start[position]
        cdef int stamp = position + 1, kept, beyond, i, j
        cdef bint is_element, is_covered
        for i in members[:count]:
            if self.is_dense[i]:
                continue
            for j in self.lists[self.list_start[i]:self.list_end[i]]:
                if self.rank[j] >= 0:
                    self.outside[j] = (self.outside[j] if self.mark[j] == stamp else self.width[j]) - 1
                    self.mark[j] = stamp
        for i in members[:count]:
            if self.is_dense[i]:
                continue
            kept, beyond = self.list_start[i], 0
            for j in self.lists[self.list_start[i]:self.list_end[i]]:
                is_element = self.rank[j] >= 0
                is_covered = self.width[j] < 0 if is_element else self.mark[j] == stamp
                if not is_covered:
                    beyond += self.outside[j] if is_element else not self.is_dense[j]
                    self.lists[kept] = j
                    kept += 1
            self.visits += self.list_end[i] - self.list_start[i]
            self.lists[kept], self.list_end[i] = pivot, kept + 1
            self.dequeue(i)
            self.enqueue(i, min(self.width[pivot] - 1 + min(beyond, self.degree[i]), self.size - stamp - 1))

    cdef void enqueue(self, int i, int degree) noexcept:
        cdef int head = self.size + degree
        self.degree[i], self.least_degree = degree, min(self.least_degree, degree)
        self.before[i], self.after[i] = head, self.after[head]
        self.before[self.after[head]] = i
        self.after[head] = i

    cdef void dequeue(self, int i) noexcept:
        self.after[self.before[i]], self.before[self.after[i]] = self.after[i], self.before[i]
