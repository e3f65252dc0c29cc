"""Sparse first and second derivatives of a Tape.

The Hessian is a sum over the nonlinear operations: each one's adjoint, times its own curvature, times the
outer product of its operands' gradients.

The square of a long sum would fill the matrix. So its gradient g borders the matrix instead, times the root
of the curvature and with -1 on the diagonal: eliminating that row adds the same outer product.
"""

cimport cython
from libc.math cimport fabs, isfinite, sqrt

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_SELECT, HBBO_VARIABLE, LINEAR, SMOOTH, Row, hbbo_apply, hbbo_operation, hbbo_operations,
    hbbo_slopes, operand,
)
from hbbo_core.linalg.dense cimport clear
from hbbo_core.linalg.ordering cimport Places
from hbbo_core.linalg.sparse_ldl cimport sparse_ldl

cdef double MOST_PRODUCTS = 2e6     # of two slopes, in one Hessian
cdef double MOST_SWEEPS = 30        # the work of all the spans, in passes over the Tape
cdef int WIDE = 100                 # variables, in a span that borders the matrix
cdef double STEP = 1e-5             # relative to an operand: of the difference that gives a curvature
cdef double DISCERNIBLE = 1e-9      # the share by which two slopes must differ for that


@cython.final
cdef class Kkt:
    def __init__(self, Derivatives derivatives not None, has_time):
        cdef Tape tape = derivatives.tape
        cdef double products = 0
        cdef Bend bend
        self.memory, self.derivatives, self.tape = Memory(), derivatives, tape
        self.find_bends()
        cdef int slope_count = self.find_supports() if has_time() else 0
        if slope_count == 0:
            return
        self.variables = self.memory.ints(slope_count)
        self.find_supports()
        for bend in self.bends[:self.bend_count]:
            products += <double>_length(self.spans[bend.left]) * (
                1 if self.is_wide(bend) else _length(self.spans[bend.right])
            )
            self.border_count += self.is_wide(bend)
        if products > MOST_PRODUCTS or not has_time():
            return
        self.product_count, self.slopes = <int>products, self.memory.doubles(slope_count)
        self.raw_slopes, self.revision = self.memory.doubles(slope_count), -1
        self.gradient = self.memory.doubles(tape.variable_count)
        self.adjoints = self.memory.doubles(tape.row_count)
        self.place_entries(has_time)

    cdef inline bint is_wide(self, Bend bend) noexcept nogil:
        return bend.left == bend.right and _length(self.spans[bend.left]) > WIDE

    cdef int find_bends(self) except -1:
        """Give a span to each output, and to each operand by which an operation may be curved."""
        cdef Tape tape = self.tape
        cdef Memory scratch = Memory()
        cdef int* span_of = scratch.ints(tape.row_count)
        cdef int count = 0, r, pair, by, then_by, k
        for r in tape.steps[:tape.step_count]:
            for pair in range(3):  # of operands: (0, 0), (0, 1) and (1, 1)
                count += _is_curved(tape.rows[r], tape.shape, pair // 2, pair > 0)
        self.bends = <Bend*>self.memory.take(count, sizeof(Bend))
        self.spans = <Span*>self.memory.take(tape.output_count + min(2 * count, tape.row_count), sizeof(Span))
        for k in range(tape.output_count):
            self.spans[k].row = tape.outputs[k]
        self.span_count = tape.output_count
        cdef int[2] sources
        for r in tape.steps[:tape.step_count]:
            for pair in range(3):
                by, then_by = pair // 2, pair > 0
                if not _is_curved(tape.rows[r], tape.shape, by, then_by):
                    continue
                sources[0], sources[1] = operand(&tape.rows[r], by), operand(&tape.rows[r], then_by)
                for k in sources:
                    if not span_of[k]:
                        span_of[k], self.spans[self.span_count].row = self.span_count, k
                        self.span_count += 1
                self.bends[self.bend_count] = Bend(r, by, then_by, span_of[sources[0]], span_of[sources[1]])
                self.bend_count += 1
        return 0

    cdef int find_supports(self) except -1:
        """Count the variables that each span depends on, and list them once there is room.

        Return how many there are in all, or 0 if finding their slopes would take too long.
        """
        cdef Tape tape = self.tape
        cdef Memory scratch = Memory()
        cdef int* seen_by = scratch.ints(tape.row_count)
        cdef int* stack = scratch.ints(tape.row_count)
        cdef double visits = 0
        cdef int count = 0, height, number, r, k, source
        for number in range(self.span_count):
            stack[0], self.spans[number].first = self.spans[number].row, count
            height = tape.shape[stack[0]] != FIXED
            while height:
                height, visits = height - 1, visits + 1
                r = stack[height]
                if tape.rows[r].operation == HBBO_VARIABLE:
                    if self.variables != NULL:
                        self.variables[count] = tape.rows[r].a
                    count += 1
                for k in range(hbbo_operations[tape.rows[r].operation].arity):
                    source = operand(&tape.rows[r], k)
                    if seen_by[source] != number + 1 and tape.shape[source] != FIXED:
                        seen_by[source], stack[height] = number + 1, source
                        height += 1
            if visits > MOST_SWEEPS * tape.step_count:
                return 0
            self.spans[number].last = count
        return count

    cdef int place_entries(self, object has_time) except -1:
        cdef Memory scratch = Memory()
        cdef int n = self.tape.variable_count, m = self.tape.output_count - 1, border = n + m, i, j, k
        cdef int count = self.spans[m].last - self.spans[0].last + self.product_count
        cdef Places places = Places(n + m + self.border_count, 0, scratch.ints(count), scratch.ints(count))
        cdef Bend bend
        for k in range(1, m + 1):
            for i in self.variables[self.spans[k].first:self.spans[k].last]:
                _add_place(&places, i, n + k - 1)
        for bend in self.bends[:self.bend_count]:
            for i in self.variables[self.spans[bend.left].first:self.spans[bend.left].last]:
                if self.is_wide(bend):
                    _add_place(&places, i, border)
                    continue
                for j in self.variables[self.spans[bend.right].first:self.spans[bend.right].last]:
                    _add_place(&places, i, j)
            border += self.is_wide(bend)
        self.matrix, self.slots = sparse_ldl(places, has_time), self.memory.ints(count)
        for k in range(0 if self.matrix is None else count):
            self.slots[k] = self.matrix.slot(places.rows[k], places.columns[k])
        return 0

    cdef double move_to(self, const double* x, const double* scale) noexcept nogil:
        cdef double work = self.tape.work + 20.0 * self.span_count + self.spans[self.span_count - 1].last
        cdef Span span
        cdef int i
        self.derivatives.move_to(x)
        for span in self.spans[:self.span_count]:
            if self.tape.shape[span.row] > LINEAR:
                work += self.sweep(span)
            elif self.revision != self.tape.revision:
                self.sweep(span)  # free, or a resumed run would pay twice
            for i in range(span.first, span.last):
                self.slopes[i] = self.raw_slopes[i] * scale[self.variables[i]]
        self.revision = self.tape.revision
        return work

    cdef double sweep(self, Span span) noexcept nogil:
        cdef Py_ssize_t visits = self.derivatives.visits
        cdef int i, j
        self.derivatives.add_row_gradient(span.row, self.gradient)
        for i in range(span.first, span.last):
            j = self.variables[i]
            self.raw_slopes[i], self.gradient[j] = self.gradient[j] if isfinite(self.gradient[j]) else 0, 0
        return 12.0 * (self.derivatives.visits - visits)

    cdef double assemble(self, const double* units, const double* weights, double* scratch) noexcept nogil:
        cdef double* entries = self.matrix.entries
        cdef const double* values = self.derivatives.values
        cdef const int* slot = self.slots
        cdef double size, product
        cdef Bend bend
        cdef int border = self.matrix.size - self.border_count, i, j, k
        clear(entries, self.matrix.entry_count)
        self.negative_count = self.tape.output_count - 1
        for k in range(self.tape.output_count):
            scratch[k] = units[k] * weights[k]
            for i in range(self.spans[k].first, self.spans[k].last if k > 0 else 0):
                entries[slot[0]] += units[k] * self.slopes[i]
                slot += 1
        self.derivatives.find_adjoints(scratch, self.adjoints)
        for bend in self.bends[:self.bend_count]:
            size = self.adjoints[bend.row] * _curvature(self.tape.rows[bend.row], bend, values)
            size = 0 if not isfinite(size) else size if bend.by != bend.then_by else size / 2
            if self.is_wide(bend):
                for i in range(self.spans[bend.left].first, self.spans[bend.left].last):
                    entries[slot[0]] = sqrt(2 * fabs(size)) * self.slopes[i]
                    slot += 1
                entries[border], border = -1 if size >= 0 else 1, border + 1
                self.negative_count += size >= 0
                continue
            for i in range(self.spans[bend.left].first, self.spans[bend.left].last):
                for j in range(self.spans[bend.right].first, self.spans[bend.right].last):
                    product = size * self.slopes[i] * self.slopes[j]  # and its mirror image, in the same slot
                    entries[slot[0]] += 2 * product if self.variables[i] == self.variables[j] else product
                    slot += 1
        return 3 * self.tape.work + 50.0 * self.bend_count + 3.0 * self.product_count


cdef inline int _length(Span span) noexcept nogil:
    return span.last - span.first


cdef inline void _add_place(Places* places, int row, int column) noexcept:
    places.rows[places.count], places.columns[places.count] = row, column
    places.count += 1


cdef bint _is_curved(Row row, const int* shape, int by, int then_by) noexcept:
    """Whether an operation may have a second derivative by these two of its operands."""
    cdef const hbbo_operation* facts = &hbbo_operations[row.operation]
    if facts.shape != SMOOTH or row.operation == HBBO_SELECT or then_by >= facts.arity:
        return False
    if shape[operand(&row, by)] == FIXED or shape[operand(&row, then_by)] == FIXED:
        return False
    return by != then_by or not facts.is_linear_in[by]


cdef double _curvature(Row row, Bend bend, const double* values) noexcept nogil:
    """A difference of one operation's exact slopes, which spares the table a column for each pair."""
    cdef double step = STEP * fabs(values[row.b if bend.then_by else row.a])
    cdef double above = _slope(row, bend, values, step), below = _slope(row, bend, values, -step)
    if step < STEP and not fabs(above - below) > DISCERNIBLE * fabs(above):  # near 0, and not singular there
        step = STEP
        above, below = _slope(row, bend, values, step), _slope(row, bend, values, -step)
    return (above - below) / (2 * step)


cdef inline double _slope(Row row, Bend bend, const double* values, double step) noexcept nogil:
    cdef double a = values[row.a] + step * (1 - bend.then_by), b = values[row.b] + step * bend.then_by
    cdef double by_a, by_b
    hbbo_slopes(row.operation, a, b, hbbo_apply(row.operation, a, b, 0), &by_a, &by_b)
    return by_b if bend.by else by_a
