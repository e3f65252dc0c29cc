"""Moves one variable, and updates in place just the terms, sums and constraints that depend on it."""

cimport cython
from libc.math cimport fabs, isfinite
from libc.string cimport memcpy

from hbbo_core.evaluate.operations cimport HBBO_MULTIPLY, Row, hbbo_operations
from hbbo_core.interval.rules cimport ANY
from hbbo_core.linalg.dense cimport clip

cdef int CHANGES_A_USE = 4      # that the journal has room for
cdef double DRIFT = 1e-10       # of a constraint's largest entry: what updates may lose by rounding


@cython.final
cdef class Moves:
    def __init__(self, Terms terms not None, wanted):
        cdef int count = terms.count + terms.run.space.constraint_count, relation, place, j
        memory = terms.memory
        self.terms, self.relation_count, self.values = terms, count, memory.doubles(count)
        self.ends, self.units = <Interval*>memory.take(count, sizeof(Interval)), memory.doubles(count)
        self.violated, self.places = memory.ints(count), memory.ints(count)
        uses, wanted = [[] for _ in range(count)], set(wanted)
        for relation in reversed(range(count)):
            self.ends[relation] = ANY
            for j, entry in terms.read_by(relation) if uses[relation] or relation in wanted else ():
                uses[j].append(Use(relation, entry))
        self.capacity = CHANGES_A_USE * (sum(map(len, uses)) + count)
        self.journal = <Change*>memory.reserve(self.capacity, sizeof(Change))
        self.uses, self.use_starts = <Use*>memory.reserve(self.capacity, sizeof(Use)), memory.ints(count + 1)
        for j in range(count):
            self.use_starts[j + 1] = self.use_starts[j] + len(uses[j])
            for place, use in enumerate(uses[j], self.use_starts[j]):
                self.uses[place] = use

    cdef int watch(self, int relation) except -1:
        cdef Interval ends = self.terms.loose_ends[self.terms.row_of(relation)]
        cdef double unit = max([fabs(entry) for _, entry in self.terms.read_by(relation)], default=1)
        self.units[relation] = unit
        self.ends[relation] = Interval(ends.low - DRIFT * unit, ends.high + DRIFT * unit)
        return 0

    cdef void start_at(self, const double* x) noexcept nogil:
        cdef double body
        cdef int relation, row, e
        memcpy(self.values, x, self.terms.n * sizeof(double))
        self.terms.lift(self.values)
        self.violation = self.violated_count = self.length = 0
        for relation in range(self.terms.count, self.relation_count):
            row, body = self.terms.row_of(relation), 0
            for e in range(self.terms.starts[row], self.terms.starts[row + 1]):
                body += self.terms.entries[e] * self.values[self.terms.columns[e]]
            self.values[relation] = clip(0, self.ends[relation].low, self.ends[relation].high)
            _store(self, relation, body)
        self.work += 5 * (self.relation_count + self.terms.starts[self.terms.row_count])

    cdef void change(self, int relation, double value) noexcept nogil:
        if _note(self, relation, value):
            _pass_on(self, relation)

    cdef void undo(self, int length) noexcept nogil:
        self.work += 2 * (self.length - length)
        while self.length > length:
            self.length -= 1
            _store(self, self.journal[self.length].relation, self.journal[self.length].before)


cdef void _pass_on(Moves moves, int column) noexcept nogil:
    """The change that was noted last."""
    cdef double step = moves.values[column] - moves.journal[moves.length - 1].before, value
    cdef Use use
    moves.work += 3 + 3 * (moves.use_starts[column + 1] - moves.use_starts[column])
    for use in moves.uses[moves.use_starts[column]:moves.use_starts[column + 1]]:
        value = moves.values[use.relation] + use.entry * step if use.entry else _value_of(moves, use.relation)
        if _note(moves, use.relation, value):
            _pass_on(moves, use.relation)


cdef inline double _value_of(Moves moves, int column) noexcept nogil:
    """An undefined term counts as 0, as it would under a branch that is not taken."""
    cdef Row row = moves.terms.definitions[column]
    if row.operation == HBBO_MULTIPLY:
        return moves.values[row.a] * moves.values[row.b]
    cdef double value = moves.terms.value_of(column, moves.values)
    moves.work += 3 + hbbo_operations[row.operation].cost
    return value if isfinite(value) else 0


cdef inline bint _note(Moves moves, int relation, double value) noexcept nogil:
    """Return whether there is a change to pass on."""
    if value == moves.values[relation] or moves.length == moves.capacity:
        return False
    moves.journal[moves.length], moves.length = Change(relation, moves.values[relation]), moves.length + 1
    _store(moves, relation, value)
    return moves.use_starts[relation] < moves.use_starts[relation + 1]


cdef inline void _store(Moves moves, int relation, double value) noexcept nogil:
    if moves.units[relation]:
        _judge(moves, relation, value)
    moves.values[relation] = value


cdef inline void _judge(Moves moves, int relation, double body) noexcept nogil:
    cdef Interval ends = moves.ends[relation]
    cdef double old = _excess(moves.values[relation], ends), new = _excess(body, ends)
    if old == new:
        return
    if old == 0:
        moves.violated[moves.violated_count], moves.places[relation] = relation, moves.violated_count
        moves.violated_count += 1
    elif new == 0:
        moves.violated_count -= 1
        moves.violated[moves.places[relation]] = moves.violated[moves.violated_count]
        moves.places[moves.violated[moves.violated_count]] = moves.places[relation]
    moves.violation = moves.violation + (new - old) / moves.units[relation] if moves.violated_count else 0


cdef inline double _excess(double body, Interval ends) noexcept nogil:
    return body - ends.high if body > ends.high else ends.low - body if body < ends.low else 0
