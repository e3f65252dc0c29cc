"""Bound tightening (FBBT) on the columns of a proof, rounded outward, with sums taken whole."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, fabs, floor
from libc.string cimport memcpy, memset

from hbbo_core.evaluate.box cimport new_box
from hbbo_core.evaluate.operations cimport Row, hbbo_operations, operand
from hbbo_core.interval.rules cimport ROUNDING, TINY, domain_of, invert, outward, range_of
from hbbo_core.relaxation.terms cimport is_nonlinear

cdef double WORTHWHILE = 0.05   # the share of a range, or of the size of its one end, that is passed on
cdef int SWEEPS = 12
cdef double WITNESS_SLACK = 1e-9


@cython.final
cdef class Domain:
    def __init__(self, Terms terms not None, Fbbt fbbt not None):
        cdef Memory memory = Memory()
        cdef int count = terms.count, relation, i, j
        self.memory, self.terms, self.fbbt, self.box = memory, terms, fbbt, new_box(memory, terms.n)
        self.ranges = <Interval*>memory.take(count, sizeof(Interval))
        self.relation_count = count + terms.row_count - terms.sum_count
        self.is_due, self.reader_starts = memory.ints(self.relation_count), memory.ints(count + 1)
        readers = [[] for _ in range(count)]
        for relation in range(self.relation_count):
            i = terms.row_of(relation)
            if i >= 0:
                for j in terms.columns[terms.starts[i]:terms.starts[i + 1]]:
                    readers[j].append(relation)
            elif is_nonlinear(terms.definitions[relation]):
                readers[relation].append(relation)
                for i in range(hbbo_operations[terms.definitions[relation].operation].arity):
                    readers[operand(&terms.definitions[relation], i)].append(relation)
        self.readers = memory.ints(sum(map(len, readers)))
        for j in range(count):
            self.reader_starts[j + 1] = self.reader_starts[j] + len(readers[j])
            for i, relation in enumerate(readers[j], self.reader_starts[j]):
                self.readers[i] = relation

    cdef void enter(self, const Interval* ranges) noexcept nogil:
        memcpy(self.ranges, ranges, self.terms.count * sizeof(Interval))
        memset(self.is_due, 0, self.relation_count * sizeof(int))
        self.is_empty, self.due_count = False, 0

    cdef bint enter_root(self, double cutoff) except -1 nogil:
        self.enter(self.terms.root)
        self.wake(-1)
        self.narrow(self.terms.objective, Interval(-INFINITY, cutoff))
        return self.propagate()

    cdef void wake(self, int column) noexcept nogil:
        cdef int relation
        if column < 0:
            for relation in range(self.relation_count):
                self.is_due[relation] = True
            self.due_count = self.relation_count
            return
        for relation in self.readers[self.reader_starts[column]:self.reader_starts[column + 1]]:
            self.due_count += not self.is_due[relation]
            self.is_due[relation] = True

    cdef void narrow(self, int column, Interval bounds) noexcept nogil:
        """An end that is NaN says nothing."""
        cdef Interval old = self.ranges[column], new = old
        if column >= self.terms.n:  # what has underflowed still has a logarithm
            bounds.low = -0.0 if 0 < bounds.low < TINY else bounds.low
            bounds.high = TINY if 0 <= bounds.high < TINY else bounds.high
        if not (bounds.low > old.low or bounds.high < old.high):
            return
        if bounds.low > old.low:
            new.low = bounds.low
        if bounds.high < old.high:
            new.high = bounds.high
        if new.low <= new.high:
            new = _legal(self.terms, column, new)
        if new.low > new.high or new.low == INFINITY or new.high == -INFINITY:
            self.is_empty = True
            return
        self.ranges[column] = new
        if _is_worthwhile(old, new):
            self.wake(column)

    cdef void impose(
        self, const int* columns, const double* entries, const double* doubts, int count, Interval ends
    ) noexcept nogil:
        if ends.high < INFINITY:
            _keep_below(self, columns, entries, doubts, count, 1, ends.high)
        if ends.low > -INFINITY:
            _keep_below(self, columns, entries, doubts, count, -1, -ends.low)

    cdef int propagate(self) except -1 nogil:
        """Sweeps go up the columns and back down."""
        cdef int sweep, relation, i
        for sweep in range(SWEEPS):
            for i in range(self.relation_count if self.due_count else 0):
                relation = self.relation_count - 1 - i if sweep % 2 else i
                if self.is_due[relation] and not self.is_empty:
                    self.visit(relation)
                    self.is_due[relation], self.due_count = False, self.due_count - 1
            self.work += 0.5 * self.relation_count if self.due_count else 0
            if sweep == 1 and self.terms.has_steps and not self.is_empty:
                self.consult_tape()
        self.terms.run.spend(self.work + self.relation_count)
        self.work = 0
        self.check("bound tightening")
        return not self.is_empty

    cdef int check(self, const char* step) except -1 nogil:
        cdef double x, slack
        cdef int j
        for j in range(self.terms.n if self.witness else 0):
            x, slack = self.witness[j], WITNESS_SLACK * (1 + fabs(self.witness[j]))
            if self.is_empty or not self.ranges[j].low - slack <= x <= self.ranges[j].high + slack:
                with gil:
                    raise AssertionError(f"{step.decode()} has cut the witness off")
        return 0

    cdef void visit(self, int relation) noexcept nogil:
        cdef int i = self.terms.row_of(relation), first
        cdef Interval[2] operands
        if i >= 0:
            first = self.terms.starts[i]
            self.impose(
                self.terms.columns + first, self.terms.entries + first, NULL,
                self.terms.starts[i + 1] - first, self.terms.ends[i],
            )
            return
        cdef Row row = self.terms.definitions[relation]
        if not is_nonlinear(row):
            return
        self.narrow(row.a, outward(domain_of(row, self.ranges)))
        self.narrow(relation, outward(range_of(row, self.ranges, self.terms.inputs)))
        if invert(row, self.ranges, self.ranges[relation], operands):
            self.narrow(row.a, outward(operands[0]))
            if hbbo_operations[row.operation].arity > 1:
                self.narrow(row.b, outward(operands[1]))
        self.work += 40 + 6 * hbbo_operations[row.operation].cost

    cdef void consult_tape(self) noexcept nogil:
        """Our margins leave floor(n/2) in doubt at n = 4, where the Tape's own rounding does not."""
        cdef int j
        for j in range(self.terms.n):
            self.box.lower[j], self.box.upper[j] = self.ranges[j].low, self.ranges[j].high
        self.fbbt.bound_rows(self.box)
        for j in range(self.terms.count):
            if self.terms.exact_rows[j] >= 0:
                self.narrow(j, self.fbbt.ranges[self.terms.exact_rows[j]])
        self.work += 20 * self.fbbt.tape.step_count


cdef inline Interval _legal(Terms terms, int column, Interval bounds) noexcept nogil:
    """A variable's zero is +0."""
    if column >= terms.n:
        return Interval(ceil(bounds.low), floor(bounds.high)) if terms.is_whole[column] else bounds
    if terms.run.space.is_discrete[column]:
        if bounds.low > -INFINITY:
            bounds.low = max(bounds.low, terms.run.space.snap_up(column, bounds.low))
        if bounds.high < INFINITY:
            bounds.high = min(bounds.high, terms.run.space.snap_down(column, bounds.high))
    return Interval(bounds.low + 0.0, bounds.high)


cdef inline bint _is_worthwhile(Interval old, Interval new) noexcept nogil:
    if old.high - old.low < INFINITY:
        return new.high - new.low < (1 - WORTHWHILE) * (old.high - old.low) or (old.low <= 0 < new.low)
    return new.low - old.low > WORTHWHILE * fabs(new.low) or old.high - new.high > WORTHWHILE * fabs(new.high)


cdef void _keep_below(
    Domain domain, const int* columns, const double* entries, const double* doubts, int count, double sign,
    double limit,
) noexcept nogil:
    """Each term may rise above its least value by no more than the room that all the least values leave.

    The largest of those is kept apart, since it may be infinite, or drown the rest in its rounding.
    """
    cdef double share = (0 if doubts else ROUNDING) + (count + 4) * DBL_EPSILON
    cdef double total = 0, size = fabs(limit), widest = 0, largest = 0, entry, doubt, least
    cdef int apart = 0, e
    cdef Interval x
    domain.work += 10 + 4 * count
    for e in range(count):
        x, entry = domain.ranges[columns[e]], sign * entries[e]
        least = _least(entry, doubts[e] if doubts else 0, x)
        if fabs(least) > fabs(largest):
            apart, largest, least = e, least, largest
        if not (fabs(least) < INFINITY and largest < INFINITY):
            return
        total, size = total + least, size + fabs(least)
        widest = max(widest, fabs(entry) * (x.high - x.low))
    cdef double own_room = limit - total + share * size, room = own_room - largest + share * fabs(largest)
    if room < 0:
        domain.is_empty = True
    if not (room >= 0 and own_room - largest <= widest):
        return
    domain.work += 6 * count
    for e in range(count):
        x, entry = domain.ranges[columns[e]], sign * entries[e]
        doubt = doubts[e] if doubts else 0
        if fabs(entry) > 2 * doubt and (e == apart or fabs(entry) * (x.high - x.low) > room):
            least = own_room if e == apart else room + _least(entry, doubt, x)
            least = least / (fabs(entry) - (doubt if least > 0 else -doubt))
            x = Interval(-INFINITY, least) if entry > 0 else Interval(-least, INFINITY)
            domain.narrow(columns[e], outward(x))


cdef inline double _least(double entry, double doubt, Interval x) noexcept nogil:
    cdef double end = x.low if entry > 0 else x.high
    if fabs(entry) > doubt:
        return entry * end - (doubt * fabs(end) if doubt else 0)
    return -2 * doubt * max(-x.low, x.high) if doubt else 0
