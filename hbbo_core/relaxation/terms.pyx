"""The columns and the linear rows that a proof works on."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan

from hbbo_core.evaluate.formulas cimport FormulaEvaluator
from hbbo_core.evaluate.operations cimport (
    HBBO_LOOKUP, STEPPED, hbbo_apply, hbbo_lookup, hbbo_operations, operand,
)
from hbbo_core.interval.rules cimport ANY, ROUNDING, between, outward
from hbbo_core.support.memory cimport view

from zlib import crc32

from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.relaxation.forms import ONE, Form


@cython.final
cdef class Terms:
    def __init__(self, Run run not None, reformulation):
        definitions, objective, relations, whole, positive, exact = reformulation
        places = {column: place for place, column in enumerate(definitions)}
        rows = [(form | {k: -1.0}, 0, 0, 0) for k, form in definitions.items() if type(form) is Form]
        cdef Memory memory = Memory()
        cdef int count = len(places), j
        self.memory, self.run, self.inputs = memory, run, (<FormulaEvaluator?>run.evaluator).tape.inputs
        self.count, self.n, self.objective = count, run.space.variable_count, places[objective]
        self.definitions = <Row*>memory.take(count, sizeof(Row))
        self.root = <Interval*>memory.take(count, sizeof(Interval))
        self.is_whole, self.is_operand = memory.ints(count), memory.ints(count)
        self.exact_rows = memory.ints(count)
        is_discrete = {ONE: True}
        for j, (column, definition) in enumerate(definitions.items()):
            self.is_whole[j], self.exact_rows[j] = column in whole, exact.get(column, -1)
            self.has_steps |= column in exact
            self.root[j] = Interval(0, INFINITY) if column in positive else ANY
            is_discrete[column] = all([is_discrete[each] for each in _define(self, j, definition, places)])
            if j < self.n:
                self.root[j] = Interval(run.space.lower[j] + 0.0, run.space.upper[j] + 0.0)
                is_discrete[column] = run.space.is_discrete[j]
                self.has_reals |= not run.space.is_discrete[j] and run.space.lower[j] < run.space.upper[j]
        _lay_rows(self, rows + relations, places, is_discrete)

    cdef double value_of(self, int column, const double* values) noexcept nogil:
        cdef Row row = self.definitions[column]
        if row.operation == HBBO_LOOKUP:
            return hbbo_lookup(values[row.a], self.inputs + row.b, row.c)
        return hbbo_apply(row.operation, values[row.a], values[row.b], values[row.c])

    cdef void lift(self, double* values) noexcept nogil:
        cdef Row row
        cdef int j, e
        for j in range(self.n, self.count):
            row = self.definitions[j]
            if row.operation == HBBO_ADD:
                values[j] = self.constant_in(j)
                for e in range(self.starts[row.a], self.starts[row.a + 1] - 1):
                    values[j] += self.entries[e] * values[self.columns[e]]
            elif row.operation == HBBO_CONSTANT:
                values[j] = 0.5 * self.root[j].low + 0.5 * self.root[j].high
            else:
                values[j] = self.value_of(j, values) if is_nonlinear(row) else NAN
            values[j] = 0 if isnan(values[j]) else values[j]    # as under a branch that is not taken

    cdef list pairs_in(self, int row):
        return [(self.columns[e], self.entries[e]) for e in range(self.starts[row], self.starts[row + 1])]

    cdef list read_by(self, int relation):
        if self.row_of(relation) >= 0:
            return [pair for pair in self.pairs_in(self.row_of(relation)) if pair[0] != relation]
        cdef Row row = self.definitions[relation]
        cdef int arity = hbbo_operations[row.operation].arity if is_nonlinear(row) else 0
        return [(operand(&row, k), 0) for k in range(arity)]

    cdef double constant_in(self, int column) noexcept nogil:
        return -self.plain_ends[self.definitions[column].a].low

    cdef bint is_discrete(self, int column) noexcept nogil:
        return self.run.space.is_discrete[column] if column < self.n else self.is_whole[column]

    cdef bint is_step(self, int column) noexcept nogil:
        return self.is_whole[column] and hbbo_operations[self.definitions[column].operation].shape == STEPPED

    def layout(self):
        """Checksums, by which a checkpoint knows that what it holds is about these columns."""
        parts = (
            view(self, self.definitions, 4 * self.count, "int32"),
            view(self, self.columns, self.starts[self.row_count], "int32"),
            view(self, self.entries, self.starts[self.row_count], "float64"),
        )
        return list(map(crc32, parts))


cdef object _define(Terms terms, int j, definition, dict places):
    """Return its operands."""
    if type(definition) is Form:
        terms.definitions[j] = Row(HBBO_ADD, terms.sum_count, 0, 0)
        terms.sum_count += 1
        return definition
    if isinstance(definition, float):
        terms.definitions[j], terms.root[j] = Row(HBBO_CONSTANT, 0, 0, 0), between(definition, definition)
        if not isfinite(definition):
            terms.root[j] = outward(terms.root[j])
        return ()
    name, operands, detail = definition
    a, b, c = ([places[each] for each in operands] * 3 or [j] * 3)[:3]
    terms.definitions[j] = Row(OPERATIONS[name].code, a, b, c)
    for each in operands:
        terms.is_operand[places[each]] = True
    if name == "LOOKUP":
        terms.definitions[j].b, terms.definitions[j].c = detail[:2]
    return operands


cdef int _lay_rows(Terms terms, list rows, dict places, dict is_discrete) except -1:
    """A row of discrete columns keeps its tolerance, since they cannot creep into it."""
    cdef int size = sum([len(row[0]) for row in rows]), e = 0, i
    cdef double lower, upper, forgiveness, constant
    terms.row_count, terms.starts = len(rows), terms.memory.ints(len(rows) + 1)
    terms.columns, terms.entries = terms.memory.ints(size), terms.memory.doubles(size)
    terms.ends = terms.loose_ends = <Interval*>terms.memory.take(3 * len(rows), sizeof(Interval))
    terms.strict_ends, terms.plain_ends = terms.ends + len(rows), terms.ends + 2 * len(rows)
    for i, (form, lower, upper, forgiveness) in enumerate(rows):
        for column, entry in form.items():
            if column != ONE:
                terms.columns[e], terms.entries[e] = places[column], entry
                e += 1
        terms.starts[i + 1], constant = e, form.get(ONE, 0)
        terms.ends[i] = _less(Interval(lower - forgiveness, upper + forgiveness), constant)
        terms.strict_ends[i] = terms.ends[i]
        terms.plain_ends[i] = Interval(lower - constant, upper - constant)
        if forgiveness and not all([is_discrete[column] for column in form]):
            terms.strict_ends[i] = _less(Interval(lower, upper), constant)
    return 0


cdef Interval _less(Interval ends, double constant) noexcept:
    cdef double margin = ROUNDING * fabs(constant)
    ends = outward(ends)
    return Interval(ends.low - constant - margin, ends.high - constant + margin)
