"""Feasibility-based bound tightening (FBBT).

Intervals go up the Tape from the box, and back down from the constraints, by the table of operations.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.evaluate.formulas cimport FormulaEvaluator
from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_LOOKUP, HBBO_SELECT, HBBO_VARIABLE, hbbo_operations, operand,
)
from hbbo_core.evaluate.space cimport Space
from hbbo_core.interval.rules cimport ANY, between, domain_of, invert, may_leave_domain, outward, range_of
from hbbo_core.support.memory cimport view

# Another pass is earned by a real variable that loses this share of its range, or of the size of an end.
cdef double WORTHWHILE = 0.02, WORTHWHILE_AT_AN_END = 0.5


@cython.final
cdef class Fbbt:
    def __init__(self, Run run not None):
        cdef Tape tape = (<FormulaEvaluator?>run.evaluator).tape
        cdef int r, k, i
        self.memory, self.run, self.tape = Memory(), run, tape
        self.ranges = <Interval*>self.memory.take(tape.row_count, sizeof(Interval))
        self.required, self.changed_in = self.memory.ints(tape.row_count), self.memory.ints(tape.row_count)
        self.pressed, self.risky = self.memory.ints(tape.row_count), self.memory.ints(tape.row_count)
        for r in range(tape.row_count):
            self.ranges[r] = between(tape.fixed_values[r], tape.fixed_values[r])
        for k in range(tape.output_count):
            self.required[tape.outputs[k]] = True
        for i in reversed(range(tape.step_count)):
            r = tape.steps[i]
            for k in range(hbbo_operations[tape.rows[r].operation].arity):
                if self.required[r] and (k == 0 or tape.rows[r].operation != HBBO_SELECT):
                    self.required[operand(&tape.rows[r], k)] = True

    cdef bint tighten(self, Box box, double cutoff, int passes) except -1 nogil:
        cdef int r
        self.reset()
        for r in range(passes):
            self.current_pass = r + 1
            self.forward(box)
            if self.current_pass == 1:
                self.press_outputs(cutoff)
            if self.empty or not self.backward(box):
                break
        self.run.spend(100 + 5.0 * self.current_pass * self.tape.step_count + 14.0 * self.visits)
        return not self.empty

    cdef int confine_to_domain(self, Box box) except -1 nogil:
        self.bound_rows(box)
        self.backward(box)
        return 0

    cdef void bound_rows(self, Box box) noexcept nogil:
        memset(self.risky, 0, self.tape.row_count * sizeof(int))
        self.reset()
        self.forward(box)

    cdef list risky_rows(self, Box box):
        cdef int r
        self.bound_rows(box)
        return [r for r in range(self.tape.row_count) if self.risky[r]]

    cdef void reset(self) noexcept nogil:
        cdef int r
        self.empty, self.visits, self.current_pass = False, 0, 1
        for r in self.tape.steps[:self.tape.step_count]:
            self.ranges[r], self.changed_in[r], self.pressed[r] = ANY, 0, False

    cdef void forward(self, Box box) noexcept nogil:
        cdef Row* row
        cdef int r
        for r in self.tape.steps[:self.tape.step_count]:
            row = &self.tape.rows[r]
            if row.operation == HBBO_VARIABLE:
                self.narrow(r, Interval(box.lower[row.a] + 0.0, box.upper[row.a] + 0.0))
            elif self.current_pass == 1 or self.operands_changed(row):
                self.narrow(r, range_of(row[0], self.ranges, self.tape.inputs))
                if self.required[r] and may_leave_domain(row[0], self.ranges):
                    self.press(row.a, domain_of(row[0], self.ranges))
                    self.risky[r] = True

    cdef void press_outputs(self, double cutoff) noexcept nogil:
        cdef int k
        self.press(
            self.tape.outputs[0],
            Interval(-INFINITY, cutoff) if self.run.sign > 0 else Interval(-cutoff, INFINITY),
        )
        for k in range(self.run.space.constraint_count):
            self.press(self.tape.outputs[k + 1], Interval(
                self.run.space.constraint_lower[k] - self.run.tolerance[k],
                self.run.space.constraint_upper[k] + self.run.tolerance[k],
            ))

    cdef bint backward(self, Box box) noexcept nogil:
        """Return whether the box shrank by enough for another pass."""
        cdef bint worthwhile = False
        cdef Row* row
        cdef int i, r
        for i in reversed(range(self.tape.step_count)):
            r = self.tape.steps[i]
            if not self.pressed[r]:
                continue
            if self.empty:
                return False
            row = &self.tape.rows[r]
            if row.operation == HBBO_VARIABLE:
                worthwhile |= self.narrow_variable(box, row.a, self.ranges[r])
            elif self.changed_in[r] == self.current_pass or self.operands_changed(row):
                self.press_operands(row[0], self.ranges[r])
        return worthwhile

    cdef inline bint operands_changed(self, Row* row) noexcept nogil:
        """The last pass counts too, since it may have narrowed an operand after it left this row."""
        cdef int since = self.current_pass - 1
        if row.operation == HBBO_LOOKUP:
            return self.changed_in[row.a] >= since
        return (
            self.changed_in[row.a] >= since
            or hbbo_operations[row.operation].arity > 1 and self.changed_in[row.b] >= since
            or row.operation == HBBO_SELECT and self.changed_in[row.c] >= since
        )

    cdef inline void narrow(self, int row, Interval bounds) noexcept nogil:
        cdef Interval* known = &self.ranges[row]
        self.visits += 1
        if bounds.low > known.low:
            known.low, self.changed_in[row] = bounds.low, self.current_pass
        if bounds.high < known.high:
            known.high, self.changed_in[row] = bounds.high, self.current_pass
        if known.low > known.high:
            self.empty = self.empty or self.required[row]
            known[0] = ANY

    cdef inline void press(self, int row, Interval bounds) noexcept nogil:
        bounds = outward(bounds)
        if self.tape.shape[row] == FIXED:
            self.empty |= bounds.low > self.ranges[row].high or bounds.high < self.ranges[row].low
        elif bounds.low > self.ranges[row].low or bounds.high < self.ranges[row].high:
            self.pressed[row] = True
            self.narrow(row, bounds)

    cdef void press_operands(self, Row row, Interval y) noexcept nogil:
        cdef Interval[2] operands
        if invert(row, self.ranges, y, operands):
            self.press(row.a, operands[0])
            if hbbo_operations[row.operation].arity > 1:
                self.press(row.b, operands[1])

    cdef bint narrow_variable(self, Box box, int variable, Interval bounds) noexcept nogil:
        cdef double lower = box.lower[variable], upper = box.upper[variable]
        if self.run.space.is_discrete[variable]:
            if bounds.low > lower:
                bounds.low = self.run.space.snap_up(variable, bounds.low)
            if bounds.high < upper:
                bounds.high = self.run.space.snap_down(variable, bounds.high)
        bounds = Interval(max(bounds.low, lower), min(bounds.high, upper))
        if bounds.low > bounds.high:
            self.empty = True
            return False
        box.lower[variable], box.upper[variable] = bounds.low + 0.0, bounds.high + 0.0   # never -0
        if self.run.space.is_discrete[variable]:
            return bounds.low > lower or bounds.high < upper
        return bounds.high - bounds.low < (1 - WORTHWHILE) * (upper - lower) or (
            fabs(bounds.low) < (1 - WORTHWHILE_AT_AN_END) * fabs(lower)
            or fabs(bounds.high) < (1 - WORTHWHILE_AT_AN_END) * fabs(upper)
        )

    def survey(self):
        """Return the steps, each row's range in the problem's box, the domains of the rows that need not be
        defined, and the outputs. A step is its row's number, and then the row.
        """
        cdef Space space = self.run.space
        cdef Tape tape = self.tape
        cdef Row row
        cdef int r
        self.bound_rows(Box(space.lower, space.upper))
        steps, optional = [], {}
        for r in tape.steps[:tape.step_count]:
            row = tape.rows[r]
            steps.append((r, row.operation, row.a, row.b, row.c))
            if not self.required[r]:
                optional[r] = domain_of(row, self.ranges).low, domain_of(row, self.ranges).high
        ranges = [(self.ranges[r].low, self.ranges[r].high) for r in range(tape.row_count)]
        return steps, ranges, optional, [r for r in tape.outputs[:tape.output_count]]

    def tightened(self, double cutoff=INFINITY, int passes=20):
        """Return the problem's own box after tightening, as (lower, upper), or None if it is empty."""
        cdef Space space = self.run.space
        cdef int n = space.variable_count
        cdef Box box = new_box(self.memory, n)
        copy_box(box, Box(space.lower, space.upper), n)
        if not self.tighten(box, cutoff, passes):
            return None
        return view(self, box.lower, n, "float64"), view(self, box.upper, n, "float64")
