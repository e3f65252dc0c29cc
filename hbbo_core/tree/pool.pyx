"""The open nodes of a proof, in a fixed amount of memory."""

cimport cython
from libc.string cimport memcpy

from hbbo_core.support.memory cimport view

import numpy as np

cdef int LEAST_NODES = 16
cdef double HEAP_SHARE = 0.9    # of the room; the rest lets a subtree be finished depth first


@cython.final
cdef class Pool:
    def __init__(self, int count, int objective, double most_bytes):
        self.memory, self.count, self.objective = Memory(), count, objective
        self.length = sizeof(Origin) // sizeof(double) + 2 * count
        self.capacity = max(<int>(most_bytes / (self.length * sizeof(double))), LEAST_NODES)
        self.nodes = <double*>self.memory.reserve(self.capacity * self.length, sizeof(double))
        self.stack = <int*>self.memory.reserve(3 * self.capacity, sizeof(int))
        self.heap, self.free = self.stack + self.capacity, self.stack + 2 * self.capacity

    cdef Origin* origin_of(self, int node) noexcept nogil:
        return <Origin*>(self.nodes + node * self.length)

    cdef Interval* ranges_of(self, int node) noexcept nogil:
        return <Interval*>(self.origin_of(node) + 1)

    cdef double bound_of(self, int node) noexcept nogil:
        return self.ranges_of(node)[self.objective].low

    cdef bint push(self, Origin origin, const Interval* ranges) noexcept nogil:
        cdef int node = self.used
        if self.free_count:
            self.free_count -= 1
            node = self.free[self.free_count]
        elif self.used == self.capacity:
            return False
        self.used = max(self.used, node + 1)
        self.origin_of(node)[0], self.stack[self.stack_size] = origin, node
        memcpy(self.ranges_of(node), ranges, self.count * sizeof(Interval))
        self.stack_size += 1
        return True

    cdef int pop(self) noexcept nogil:
        self.stack_size -= 1
        self.free[self.free_count] = self.stack[self.stack_size]
        self.free_count += 1
        return self.stack[self.stack_size]

    cdef void jump(self) noexcept nogil:
        cdef int node
        if self.heap_size + self.stack_size <= HEAP_SHARE * self.capacity:
            for node in self.stack[:self.stack_size]:
                self.heap_push(node)
            self.stack_size = 0
        if self.stack_size == 0 and self.heap_size:
            self.stack[0], self.stack_size = self.heap_pop(), 1

    cdef int best(self) noexcept nogil:
        cdef int best = self.heap[0] if self.heap_size else -1, node
        for node in self.stack[:self.stack_size]:
            if best < 0 or self.bound_of(node) < self.bound_of(best):
                best = node
        return best

    cdef void clear(self) noexcept nogil:
        self.used = self.stack_size = self.heap_size = self.free_count = 0

    cdef bint precedes(self, int node, int other) noexcept nogil:
        """Of equal bounds the deeper comes first, so that one which cannot rise is soon found out."""
        if self.bound_of(node) == self.bound_of(other):
            return self.origin_of(node).depth > self.origin_of(other).depth
        return self.bound_of(node) < self.bound_of(other)

    cdef void heap_push(self, int node) noexcept nogil:
        cdef int place = self.heap_size
        self.heap_size += 1
        while place and self.precedes(node, self.heap[(place - 1) // 2]):
            self.heap[place], place = self.heap[(place - 1) // 2], (place - 1) // 2
        self.heap[place] = node

    cdef int heap_pop(self) noexcept nogil:
        self.heap_size -= 1
        cdef int top = self.heap[0], last = self.heap[self.heap_size], place = 0, child = 1
        while child < self.heap_size:
            if child + 1 < self.heap_size:
                child += self.precedes(self.heap[child + 1], self.heap[child])
            if not self.precedes(self.heap[child], last):
                break
            self.heap[place], place, child = self.heap[child], child, 2 * child + 1
        self.heap[place] = last
        return top

    cdef dict state(self):
        nodes = view(self, self.nodes, self.used * self.length, "float64").reshape(-1, self.length)
        return {
            "heap": nodes[view(self, self.heap, self.heap_size, "int32")],
            "stack": nodes[view(self, self.stack, self.stack_size, "int32")],
        }

    cdef int restore(self, state) except -1:
        """A heap's nodes, pushed in its order, make the same heap."""
        nodes = np.concatenate([state["heap"], state["stack"]])
        cdef int heap_size = len(state["heap"]), node
        has_columns = ((-1 <= nodes[:, 0]) & (nodes[:, 0] < self.count)).all()
        if len(nodes) > self.capacity or np.isnan(nodes).any() or not has_columns:
            raise ValueError("the open nodes do not fit the problem")
        self.clear()
        self.used = len(nodes)
        view(self, self.nodes, self.used * self.length, "float64").reshape(-1, self.length)[:] = nodes
        for node in range(heap_size):
            self.heap_push(node)
        for node in range(heap_size, self.used):
            self.stack[node - heap_size], self.stack_size = node, self.stack_size + 1
        return 0
