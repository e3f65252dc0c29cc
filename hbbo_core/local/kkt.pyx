"""Sparse first and second derivatives of a Tape.

The Hessian is a sum over the nonlinear operations: each one's adjoint, times its own curvature, times the
outer product of its operands' gradients.
"""

cimport cython
from libc.math cimport fabs, isfinite

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_SELECT, HBBO_VARIABLE, SMOOTH, Row, hbbo_apply, hbbo_operation, hbbo_operations, hbbo_slopes,
    operand,
)
from hbbo_core.linalg.dense cimport clear
from hbbo_core.linalg.sparse_ldl cimport sparse_ldl

cdef double MOST_PRODUCTS = 2e6     # of two slopes, in one Hessian
cdef double MOST_SWEEPS = 30        # the work of all the spans, in passes over the Tape
cdef double STEP = 1e-5             # relative to an operand: of the difference that gives a curvature
cdef double DISCERNIBLE = 1e-9      # the share by which two slopes must differ for that


@cython.final
cdef class Kkt:
    def __init__(self, Derivatives derivatives not None):
        cdef Tape tape = derivatives.tape
        cdef int r, n = tape.variable_count
        self.memory, self.derivatives, self.tape = Memory(), derivatives, tape
        rows, span_of, bends = [r for r in tape.outputs[:tape.output_count]], {}, []
        for r in tape.steps[:tape.step_count]:
            for pair in _curved_pairs(tape.rows[r], tape.shape):
                sources = [operand(&tape.rows[r], which) for which in pair]
                for source in sources:
                    if source not in span_of:
                        span_of[source] = len(rows)
                        rows.append(source)
                bends.append((r, *pair, *map(span_of.get, sources)))
        supports = _supports(tape, rows)
        if supports is None:
            return
        products = sum([len(supports[left]) * len(supports[right]) for *_, left, right in bends])
        if products > MOST_PRODUCTS:
            return
        self.matrix = sparse_ldl(_neighbours(n, tape.output_count - 1, supports, bends))
        spans, variables = [], []
        for r, support in zip(rows, supports):
            spans.append((r, len(variables), len(variables) + len(support)))
            variables += support
        self.span_count, self.bend_count, self.product_count = len(spans), len(bends), products
        self.spans = <Span*>self.memory.copy_of(spans, "intc")
        self.bends = <Bend*>self.memory.copy_of(bends, "intc")
        self.variables = <int*>self.memory.copy_of(variables, "intc")
        self.slopes = self.memory.doubles(len(variables))
        self.slots = self.memory.ints(len(variables) + products)
        self.gradient, self.adjoints = self.memory.doubles(n), self.memory.doubles(tape.row_count)
        if self.matrix is not None:
            self.place_entries()

    cdef int place_entries(self) except -1:
        cdef int* slot = self.slots
        cdef Bend bend
        cdef int i, j, k
        for k in range(1, self.tape.output_count):
            for i in range(self.spans[k].first, self.spans[k].last):
                slot[0] = self.matrix.slot(self.variables[i], self.tape.variable_count + k - 1)
                slot += 1
        for bend in self.bends[:self.bend_count]:
            for i in range(self.spans[bend.left].first, self.spans[bend.left].last):
                for j in range(self.spans[bend.right].first, self.spans[bend.right].last):
                    slot[0] = self.matrix.slot(self.variables[i], self.variables[j])
                    slot += 1
        return 0

    cdef double move_to(self, const double* x, const double* scale) noexcept nogil:
        cdef Py_ssize_t visits = self.derivatives.visits
        cdef Span span
        cdef int i, j
        self.derivatives.move_to(x)
        for span in self.spans[:self.span_count]:
            self.derivatives.add_row_gradient(span.row, self.gradient)
            for i in range(span.first, span.last):
                j = self.variables[i]
                self.slopes[i] = self.gradient[j] * scale[j] if isfinite(self.gradient[j]) else 0
                self.gradient[j] = 0
        return self.tape.work + 12.0 * (self.derivatives.visits - visits) + 20.0 * self.span_count

    cdef double assemble(self, const double* units, const double* weights, double* scratch) noexcept nogil:
        cdef double* entries = self.matrix.entries
        cdef const double* values = self.derivatives.values
        cdef const int* slot = self.slots
        cdef double size, product
        cdef Bend bend
        cdef int i, j, k
        clear(entries, self.matrix.entry_count)
        for k in range(self.tape.output_count):
            scratch[k] = units[k] * weights[k]
            for i in range(self.spans[k].first, self.spans[k].last if k > 0 else 0):
                entries[slot[0]] = units[k] * self.slopes[i]
                slot += 1
        self.derivatives.find_adjoints(scratch, self.adjoints)
        for bend in self.bends[:self.bend_count]:
            size = self.adjoints[bend.row] * _curvature(self.tape.rows[bend.row], bend, values)
            size = 0 if not isfinite(size) else size if bend.by != bend.then_by else size / 2
            for i in range(self.spans[bend.left].first, self.spans[bend.left].last):
                for j in range(self.spans[bend.right].first, self.spans[bend.right].last):
                    product = size * self.slopes[i] * self.slopes[j]  # and its mirror image, in the same slot
                    entries[slot[0]] += 2 * product if self.variables[i] == self.variables[j] else product
                    slot += 1
        return 3 * self.tape.work + 50.0 * self.bend_count + 3.0 * self.product_count


cdef list _curved_pairs(Row row, const int* shape):
    """The pairs of operands by which an operation may have a second derivative."""
    cdef hbbo_operation facts = hbbo_operations[row.operation]
    if facts.shape != SMOOTH or row.operation == HBBO_SELECT:
        return []
    moving = [which for which in range(facts.arity) if shape[operand(&row, which)] != FIXED]
    return [(a, b) for a in moving for b in moving if a < b or a == b and not facts.is_linear_in[a]]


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


cdef list _supports(Tape tape, list rows):
    """The variables that each row depends on, or None if finding their slopes would take too long."""
    cdef Memory memory = Memory()
    cdef int* seen_by = memory.ints(tape.row_count)
    cdef int* stack = memory.ints(tape.row_count)
    cdef double visits = 0
    cdef int height, number, r, k, source
    supports = []
    for number, r in enumerate(rows, 1):
        found, stack[0], height = set(), r, tape.shape[r] != FIXED
        while height:
            height, visits = height - 1, visits + 1
            r = stack[height]
            if tape.rows[r].operation == HBBO_VARIABLE:
                found.add(tape.rows[r].a)
            for k in range(hbbo_operations[tape.rows[r].operation].arity):
                source = operand(&tape.rows[r], k)
                if seen_by[source] != number and tape.shape[source] != FIXED:
                    seen_by[source], stack[height] = number, source
                    height += 1
        if visits > MOST_SWEEPS * tape.step_count:
            return None
        supports.append(sorted(found))
    return supports


cdef list _neighbours(int n, int m, list supports, list bends):
    neighbours = [set() for _ in range(n)] + [set(support) for support in supports[1:m + 1]]
    for k, support in enumerate(supports[1:m + 1], n):
        for j in support:
            neighbours[j].add(k)
    for *_, left, right in bends:
        for one, other in {(left, right), (right, left)}:
            for j in supports[one]:
                neighbours[j].update(supports[other])
    for j in range(n):
        neighbours[j].discard(j)
    return neighbours
