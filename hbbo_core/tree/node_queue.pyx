"""The bookkeeping of a branching search."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.linalg.dense cimport copy
from hbbo_core.support.memory cimport view

cdef enum:
    CAPACITY = 65536    # the most nodes in one tree
    STARTS = 256        # the relaxed points that are kept, to start nodes from

cdef double LEAST_DISTANCE = 0.01   # a shorter branch counts as this long, or its rate would be wild
cdef double PRIOR_WEIGHT = 0.1      # the mean over all variables counts as this much of an observation
cdef double LEAST_RATE = 1e-150     # so that fractions still decide while nothing is known


@cython.final
cdef class NodeQueue:
    def __init__(self, int n):
        self.memory, self.n = Memory(), n
        self.nodes = <Node*>self.memory.reserve(CAPACITY, sizeof(Node))
        self.open_nodes = <int*>self.memory.reserve(CAPACITY, sizeof(int))
        self.estimates = <double*>self.memory.reserve(CAPACITY, sizeof(double))
        self.starts = <double*>self.memory.reserve(STARTS * n, sizeof(double))

    cdef void clear(self) noexcept nogil:
        self.count = self.open_count = 0

    cdef bint has_room(self, int count) noexcept nogil:
        return self.count + count <= CAPACITY

    cdef int add(self, Node node) noexcept nogil:
        self.nodes[self.count] = node
        self.count += 1
        return self.count - 1

    cdef void postpone(self, Node node, double estimate, const double* start) noexcept nogil:
        cdef int number = self.add(node)
        self.open_nodes[self.open_count], self.estimates[self.open_count] = number, estimate
        self.open_count += 1
        copy(self.starts + number // 2 % STARTS * self.n, start, self.n)

    cdef int resume(self, bint latest, double cutoff, double* start) noexcept nogil:
        cdef int chosen, number, i
        while self.open_count > 0:
            chosen = self.open_count - 1
            for i in reversed(range(0 if latest else chosen)):
                if self.estimates[i] < self.estimates[chosen]:
                    chosen = i
            number = self.open_nodes[chosen]
            self.open_count -= 1
            for i in range(chosen, self.open_count):
                self.open_nodes[i], self.estimates[i] = self.open_nodes[i + 1], self.estimates[i + 1]
            if self.nodes[number].bound < cutoff:
                copy(start, self.starts + number // 2 % STARTS * self.n, self.n)
                return number
        return ROOT

    cdef void narrow(self, int number, Box box) noexcept nogil:
        cdef Node node
        while number != ROOT:
            node = self.nodes[number]
            if node.upwards:
                box.lower[node.variable] = max(box.lower[node.variable], node.end)
            else:
                box.upper[node.variable] = min(box.upper[node.variable], node.end)
            number = node.parent


@cython.final
cdef class Pseudocosts:
    def __init__(self, int n):
        self.memory, self.n = Memory(), n
        self.table = self.memory.doubles(4 * n + 2)

    cdef void learn(self, Node node, double cost) noexcept nogil:
        cdef double rate = max(cost - node.bound, 0) / max(node.distance, LEAST_DISTANCE)
        cdef double* own = self.table + 4 * node.variable + 2 * node.upwards
        cdef double* overall = self.table + 4 * self.n
        if node.distance > 0 and rate < INFINITY:
            own[0], own[1] = own[0] + rate, own[1] + 1
            overall[0], overall[1] = overall[0] + rate, overall[1] + 1

    cdef double rate(self, int variable, bint upwards) noexcept nogil:
        cdef const double* own = self.table + 4 * variable + 2 * upwards
        cdef const double* overall = self.table + 4 * self.n
        cdef double prior = PRIOR_WEIGHT * overall[0] / max(overall[1], 1)
        return (own[0] + prior + LEAST_RATE) / (own[1] + PRIOR_WEIGHT)

    cdef object state(self):
        return view(self, self.table, 4 * self.n + 2, "float64")
