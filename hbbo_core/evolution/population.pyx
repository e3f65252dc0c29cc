"""The population that every method evolves: its box, its evaluation and its order of merit."""

from libc.math cimport INFINITY, isfinite, isnan, rint
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from hbbo_core.evaluate.run cimport RUNNING
from hbbo_core.evaluate.space cimport Ladder, Space
from hbbo_core.evolution.kernels cimport transpose
from hbbo_core.evolution.operators cimport genes_of, quads, scatter
from hbbo_core.evolution.ranking cimport RUN_LENGTH, merge, sort_run
from hbbo_core.evolution.selection cimport nominate
from hbbo_core.support.memory cimport address_of, view
from hbbo_core.support.paths cimport path_names
from hbbo_core.support.random cimport random_bits
from hbbo_core.support.vector cimport LANES, Out, fill_uniform, padded, vectorised

import numpy as np

ctypedef double (*BatchStep)(Population, Batch) noexcept nogil

cdef extern from "hbbo_core/support/vector.h":
    double by_width "HBBO_VECTORISED_BY_WIDTH" (int path, BatchStep step, Population p, Batch batch) nogil

cdef enum:
    GENES_IN_A_BATCH = 1024     # few enough to stay in the fastest cache
    MOST_GENES = 10_000_000     # about 400 MB, with the trials

# Half a place, so that the end values get their full share; a hair less, so that it never rounds beyond them.
cdef double END_MARGIN = 0.5 - 2.0 ** -20


cdef class Population:
    def __init__(self, Run run not None, Py_ssize_t capacity, Py_ssize_t most_trials):
        """Reserve memory without touching it, so that a large capacity costs nothing until it is used."""
        cdef Py_ssize_t n = run.space.variable_count
        if capacity * n > MOST_GENES:
            raise ValueError(
                f"a population of {capacity:,} is too large for {n:,} variables: "
                f"the limit is {MOST_GENES:,} numbers, or a population of {MOST_GENES // n // 2 * 2:,}"
            )
        cdef Memory memory = Memory()
        cdef Py_ssize_t width = max(n + QUAD - 1, QUAD) // QUAD * QUAD
        cdef Py_ssize_t rows = capacity + padded(most_trials)
        cdef Py_ssize_t overrun = LANES     # of a contest, which fills whole vectors
        self.memory, self.run, self.path = memory, run, run.path
        self.capacity, self.width, self.age = capacity, width, -1
        self.batch_size = max(GENES_IN_A_BATCH // width, 1)

        self.genes = <double*>memory.reserve(rows * width, sizeof(double))
        self.cost = <double*>memory.reserve(rows + overrun, sizeof(double))
        self.violation = <double*>memory.reserve(rows + overrun, sizeof(double))
        self.lower, self.upper = memory.doubles(LANES * width), memory.doubles(LANES * width)
        cdef Py_ssize_t most_draws = 3 * padded(max(self.batch_size, LANES) * width)
        self.draws = <double*>memory.reserve(most_draws, sizeof(double))
        self.picks = <int*>memory.reserve(most_draws, sizeof(int))
        self.floats = <float*>memory.reserve(most_draws, sizeof(float))
        self.heir = <int64_t*>memory.reserve(capacity + overrun, sizeof(int64_t))
        self.heir_cost = <double*>memory.reserve(capacity + overrun, sizeof(double))
        self.heir_violation = <double*>memory.reserve(capacity + overrun, sizeof(double))
        self.seats = <Entry*>memory.reserve(capacity, sizeof(Entry))
        self.spare_seats = <Entry*>memory.reserve(capacity, sizeof(Entry))
        self.spare = <double*>memory.reserve(capacity * width, sizeof(double))
        self.stride = padded(min(run.evaluator.block, most_trials))
        self.points = <double*>memory.reserve(width * self.stride + LANES, sizeof(double))

    cdef void seed(self, Random random) noexcept nogil:
        cdef uint64_t* state = <uint64_t*>&self.stream
        cdef size_t i
        for i in range(sizeof(Stream) // sizeof(uint64_t)):
            state[i] = random_bits(random)

    cdef int populate(
        self, Py_ssize_t size, const double* lower, const double* upper, const double* given, int given_count
    ) except -1 nogil:
        cdef Py_ssize_t first = 0, i
        self.size, self.age = size, -1
        _set_box(self, lower, upper)
        while first < size and self.run.state == RUNNING:
            self.run.spend(vectorised(self.path, _scatter(self, batch_at(self, first, size))))
            first += self.batch_size
        for i in range(min(given_count, size)):
            _encode(self, given + i * self.run.space.variable_count, trial(self, i))
        self.evaluate(size)
        nominate(self, 0, size, size)
        return self.succeed()

    cdef int evaluate(self, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t first = 0, size
        # Evaluators work on whole vectors, so even the points that fill the last one must be legal.
        memcpy(trial(self, count), self.lower, (padded(count) - count) * self.width * sizeof(double))
        while first < count and self.run.state == RUNNING:
            size = min(self.stride, count - first)
            block = Batch(first, padded(size), self.width)
            self.run.spend(by_width(self.path, _prepare, self, block))
            self.grade(self.points, self.stride, size, self.size + first)
            first += size
        return 0

    cdef int grade(self, const double* points, Py_ssize_t stride, int count, Py_ssize_t row) except -1 nogil:
        if self.run.evaluator.is_guard == NULL:
            return self.run.evaluate(points, stride, count, self.cost + row, self.violation + row)
        return self.run.evaluate_guarded(points, stride, count, self.cost + row, self.violation + row)

    cdef int sort(self, Entry* entries, Entry* spare, Py_ssize_t count) except -1 nogil:
        cdef Entry* source = spare
        cdef Entry* target = entries
        cdef Py_ssize_t length = RUN_LENGTH, i = 0, middle, end
        while i < count:
            end = min(i + length, count)
            self.run.spend(vectorised(self.path, sort_run(self.path, source + i, target + i, end - i)))
            i += length
        while length < count and self.run.state == RUNNING:
            i = 0
            while i < count:
                middle, end = min(i + length, count), min(i + 2 * length, count)
                merge(target + i, source + i, source + middle, source + end)
                i = end
            source, target, length = target, source, 2 * length
            self.run.spend(4 * count)
        if source == spare:
            memcpy(target, source, count * sizeof(Entry))
        return 0

    cdef int succeed(self) except -1 nogil:
        cdef Py_ssize_t first = 0, feasible
        if self.run.state != RUNNING:
            return False
        feasible = <Py_ssize_t>vectorised(self.path, _seat_feasible_first(self))
        self.sort(self.seats, self.spare_seats, feasible)
        self.sort(self.seats + feasible, self.spare_seats, self.size - feasible)
        while first < self.size and self.run.state == RUNNING:
            ranks = batch_at(self, first, self.size)
            self.run.spend(by_width(self.path, _gather_heirs, self, ranks))
            first += self.batch_size
        if self.run.state != RUNNING:
            return False
        memcpy(self.genes, self.spare, self.size * self.width * sizeof(double))
        _gather_grades(self)
        self.age += 1
        self.run.tally.iterations += self.age > 0
        return True

    cdef void carry(self, double* trait) noexcept nogil:
        cdef Py_ssize_t rank
        memcpy(self.spare, trait, self.size * sizeof(double))
        for rank in range(self.size):
            trait[rank] = self.spare[self.seats[rank].item]

    cdef Grade copy_parent(self, Py_ssize_t rank, double* x) noexcept nogil:
        cdef const double* genes = parent(self, rank) if self.age >= 0 else self.lower
        cdef int k, j
        memcpy(x, genes, self.run.space.variable_count * sizeof(double))
        for k in range(self.run.space.discrete_count):
            j = self.run.space.discrete[k]
            _decode(self, j, x + j, 1)
        _leave_gaps(self.run.space, x, 1, 1)
        return Grade(self.cost[rank], self.violation[rank]) if self.age >= 0 else Grade(INFINITY, INFINITY)

    cdef object view_of(self, double* data, Py_ssize_t each):
        cdef Py_ssize_t parents = self.size if self.age >= 0 and 0 <= self.size <= self.capacity else 0
        memset(data + parents * each, 0, (self.capacity - parents) * each * sizeof(double))
        return view(self, data, self.capacity * each, "float64")

    @property
    def instructions(self):
        return path_names()[self.path]

    def parents(self):
        """Return their legal points, best first, or None if the first population is not complete."""
        cdef Py_ssize_t n = self.run.space.variable_count, rank
        if self.age < 0:
            return None
        points = np.empty((self.size, n))
        cdef double* rows = <double*>address_of(points)
        for rank in range(self.size):
            self.copy_parent(rank, rows + rank * n)
        return points

    def arrays(self):
        """Return writable views of the parents, the box and the random stream."""
        return {
            "size": view(self, &self.size, 1, "intp"),
            "age": view(self, &self.age, 1, "int64"),
            "stream": view(self, &self.stream, sizeof(Stream) // sizeof(uint64_t), "uint64"),
            "lower": view(self, self.lower, self.width, "float64"),
            "upper": view(self, self.upper, self.width, "float64"),
            "genes": self.view_of(self.genes, self.width),
            "cost": self.view_of(self.cost, 1),
            "violation": self.view_of(self.violation, 1),
        }

    def check_restored(self):
        """Raise ValueError unless what was written through `arrays` is safe to go on from."""
        cdef Py_ssize_t rank, j
        if self.age == -1:
            return
        if not (self.age >= 0 and 4 <= self.size <= self.capacity):
            raise ValueError("the population's counts are out of range")
        if not all(_box_is_legal(self, j) for j in range(self.width)):
            raise ValueError("the population's box is not within the problem's")
        for rank in range(self.size):
            if isnan(self.cost[rank]) or not self.violation[rank] >= 0:
                raise ValueError("the population's grades are out of range")
            if not _is_inside(self, parent(self, rank)):
                raise ValueError("the population lies outside its box")
        _repeat_box(self)


def require_finite_box(Space space not None, str method):
    """Raise ValueError, naming the variable, unless points can be drawn from the whole of the space."""
    cdef int j
    for j in range(space.variable_count):
        if not isfinite(space.upper[j] - space.lower[j]):
            raise ValueError(
                f"the method {method} needs a finite box, but {space.variables[j].name} lies in "
                f"[{space.lower[j]:g}, {space.upper[j]:g}]; give it bounds, or use the method auto"
            )


# Genes and values


cdef void _set_box(Population p, const double* lower, const double* upper) noexcept nogil:
    cdef int j
    for j in range(p.run.space.variable_count):
        if p.run.space.is_discrete[j]:
            p.lower[j] = p.run.space.place_of(j, lower[j]) - END_MARGIN
            p.upper[j] = p.run.space.place_of(j, upper[j]) + END_MARGIN
        else:
            p.lower[j], p.upper[j] = lower[j], upper[j]
    _repeat_box(p)


cdef void _repeat_box(Population p) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(1, LANES):
        memcpy(p.lower + row * p.width, p.lower, p.width * sizeof(double))
        memcpy(p.upper + row * p.width, p.upper, p.width * sizeof(double))


cdef bint _box_is_legal(Population p, int j) noexcept:
    cdef Space space = p.run.space
    cdef double lowest = 0, highest = 0
    if j < space.variable_count:
        lowest, highest = space.lower[j], space.upper[j]
        if space.is_discrete[j]:
            lowest, highest = space.ladders[j].first - END_MARGIN, space.ladders[j].last + END_MARGIN
    return lowest <= p.lower[j] <= p.upper[j] <= highest and isfinite(p.upper[j] - p.lower[j])


cdef bint _is_inside(Population p, const double* genes) noexcept:
    cdef Py_ssize_t j
    for j in range(p.width):
        if not p.lower[j] <= genes[j] <= p.upper[j]:
            return False
    return True


cdef void _encode(Population p, const double* x, double* genes) noexcept nogil:
    cdef int j
    cdef double gene
    for j in range(p.run.space.variable_count):
        if not isnan(x[j]):
            gene = p.run.space.place_of(j, x[j]) if p.run.space.is_discrete[j] else x[j]
            genes[j] = min(max(gene, p.lower[j]), p.upper[j])


cdef inline void _decode(Population p, int j, double* genes, Py_ssize_t count) noexcept nogil:
    # Space.value_at, for many genes of one variable at once.
    cdef Ladder ladder = p.run.space.ladders[j]
    cdef double highest = p.run.space.upper[j]
    cdef Py_ssize_t i
    for i in range(count):
        genes[i] = min(max(rint(genes[i]), ladder.first), ladder.last)
    if ladder.values != NULL:
        for i in range(count):
            genes[i] = ladder.values[<int>genes[i]]
    else:
        for i in range(count):
            genes[i] = min((ladder.origin + genes[i] * ladder.pitch) / ladder.divisor, highest)


cdef inline void _leave_gaps(Space space, double* points, Py_ssize_t stride, Py_ssize_t count) noexcept nogil:
    # As with rounding, a gene in a gap stands for the nearer end. No search could hit a lone value otherwise.
    cdef double* values
    cdef Py_ssize_t i
    cdef int k
    for k in range(space.gapped_count):
        values = points + space.gaps[k].variable * stride
        for i in range(count):
            values[i] = space.leave_gap(k, values[i])


# From genes to grades


cdef inline double _scatter(Population p, Batch batch) noexcept nogil:
    scatter(p, batch.count, trial(p, batch.first))
    return 0.6 * batch.count * p.width


cdef inline double _prepare(Population p, Batch block) noexcept nogil:
    cdef Py_ssize_t n = p.run.space.variable_count, count = block.count, stride = p.stride, k
    cdef int j
    rows = trial(p, block.first)
    for k in range(count // LANES):
        group, columns = rows + k * LANES * block.width, p.points + k * LANES
        if not transpose(p.path, columns, stride, n, group, block.width, p.lower, p.upper):
            _bring_inside(p, group)
            transpose(p.path, columns, stride, n, group, block.width, p.lower, p.upper)
    for k in range(p.run.space.discrete_count):
        j = p.run.space.discrete[k]
        _decode(p, j, p.points + j * stride, count)
    _leave_gaps(p.run.space, p.points, stride, count)
    return count * (0.7 * p.width + 0.8 * p.run.space.discrete_count + 4 * p.run.space.gapped_count)


cdef inline void _bring_inside(Population p, double* group) noexcept nogil:
    cdef Py_ssize_t count = LANES * p.width
    if p.clips:
        _clip(group, p.lower, p.upper, count)
    else:
        fill_uniform(&p.stream, p.draws, count)
        _repair(group, p.lower, p.upper, p.draws, count)


cdef inline void _repair(
    Out genes, const double* lower, const double* upper, const double* draws, Py_ssize_t count
) noexcept nogil:
    # Eq. (14).
    cdef Py_ssize_t i
    cdef double fresh
    for i in range(count):
        fresh = lower[i] + (upper[i] - lower[i]) * draws[i]
        genes[i] = genes[i] if (lower[i] <= genes[i]) & (genes[i] <= upper[i]) else fresh


cdef inline void _clip(Out genes, const double* lower, const double* upper, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        genes[i] = min(genes[i], upper[i]) if genes[i] >= lower[i] else lower[i]


# From heirs to parents


cdef inline Py_ssize_t _seat_feasible_first(Population p) noexcept nogil:
    # Deb's rule as two plain sorts: the feasible by cost, and the rest by violation.
    cdef Py_ssize_t size = p.size, feasible = 0, ahead = 0, seat
    cdef double* violation = p.heir_violation
    cdef Entry* seats = p.seats
    for seat in range(size):
        feasible += violation[seat] <= 0
    cdef double* keys = p.heir_cost if feasible else violation
    if feasible == 0 or feasible == size:   # as in most generations, and then this vectorises
        for seat in range(size):
            seats[seat] = Entry(keys[seat], seat)
        return feasible
    for seat in range(size):
        seats[ahead] = Entry(keys[seat], seat)
        p.spare_seats[seat - ahead] = Entry(violation[seat], seat)
        ahead += violation[seat] <= 0
    memcpy(seats + feasible, p.spare_seats, (size - feasible) * sizeof(Entry))
    return feasible


cdef inline double _gather_heirs(Population p, Batch batch) noexcept nogil:
    cdef Py_ssize_t rank, j
    for rank in range(batch.first, batch.first + batch.count):
        heir, seat = genes_of(p, batch, p.heir[p.seats[rank].item]), quads(batch, p.spare, rank)
        for j in range(batch.width // QUAD):
            seat[j] = heir[j]
    return batch.count * (6 + 0.3 * p.width)


cdef inline void _gather_grades(Population p) noexcept nogil:
    cdef Py_ssize_t rank
    for rank in range(p.size):
        seat = p.seats[rank].item
        p.cost[rank], p.violation[rank] = p.heir_cost[seat], p.heir_violation[seat]
