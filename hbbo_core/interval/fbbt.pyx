"""Bound tightening: intervals go up the Tape from the box, and back down from the constraints.

An operation with no rule here is taken to have any value, which is always safe.
"""

cimport cython
from libc.math cimport INFINITY, copysign, exp, fabs, floor, isfinite, log, pow, sqrt
from libc.string cimport memset

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.evaluate.formulas cimport FormulaEvaluator
from hbbo_core.evaluate.operations cimport (
    HBBO_ABS, HBBO_ADD, HBBO_ASINH, HBBO_ATAN, HBBO_CBRT, HBBO_CEIL, HBBO_COS, HBBO_DIVIDE, HBBO_EQUAL,
    HBBO_ERF, HBBO_EXP, HBBO_FLOOR, HBBO_HYPOT, HBBO_LESS, HBBO_LESS_EQUAL, HBBO_LOG, HBBO_LOG2, HBBO_LOG10,
    HBBO_LOOKUP, HBBO_MAX, HBBO_MIN, HBBO_MULTIPLY, HBBO_NEGATE, HBBO_NOT_EQUAL, HBBO_POWER, HBBO_ROUND,
    HBBO_SELECT, HBBO_SIGN, HBBO_SIN, HBBO_SINH, HBBO_SQRT, HBBO_SQUARE, HBBO_SUBTRACT, HBBO_TANH,
    HBBO_VARIABLE, HBBO_WHOLE_POWER, hbbo_apply, hbbo_operations,
)
from hbbo_core.evaluate.space cimport Ladder, Space
from hbbo_core.evaluate.tape cimport FIXED, operand
from hbbo_core.interval.arithmetic cimport (
    between, everything, holds_zero, hull, magnitude, negated, product, reciprocal, widened,
)
from hbbo_core.interval.domains cimport domain_of, may_leave_domain
from hbbo_core.support.memory cimport view

cdef double ROUNDING = 1e-13    # every derived end moves outwards by this share
cdef double WORTHWHILE = 0.02   # the share of a real variable's range whose loss earns another pass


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
        self.reset()
        self.forward(box)

    cdef list risky_rows(self, Box box):
        cdef int r
        memset(self.risky, 0, self.tape.row_count * sizeof(int))
        self.bound_rows(box)
        return [r for r in range(self.tape.row_count) if self.risky[r]]

    cdef void reset(self) noexcept nogil:
        cdef int r
        self.empty, self.visits, self.current_pass = False, 0, 1
        for r in self.tape.steps[:self.tape.step_count]:
            self.ranges[r], self.changed_in[r], self.pressed[r] = everything(), 0, False

    cdef void forward(self, Box box) noexcept nogil:
        cdef Row* row
        cdef int r
        for r in self.tape.steps[:self.tape.step_count]:
            row = &self.tape.rows[r]
            if row.operation == HBBO_VARIABLE:
                self.narrow(r, Interval(box.lower[row.a], box.upper[row.a]))
            elif self.current_pass == 1 or self.operands_changed(row):
                self.narrow(r, _image(row[0], self.ranges, self.tape.inputs))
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
            known[0] = everything()

    cdef inline void press(self, int row, Interval bounds) noexcept nogil:
        bounds = widened(bounds, ROUNDING)
        if self.tape.shape[row] == FIXED:
            self.empty |= bounds.low > self.ranges[row].high or bounds.high < self.ranges[row].low
        elif bounds.low > self.ranges[row].low or bounds.high < self.ranges[row].high:
            self.pressed[row] = True
            self.narrow(row, bounds)

    cdef void press_operands(self, Row row, Interval y) noexcept nogil:
        cdef Interval a = self.ranges[row.a], b
        cdef int operation = row.operation
        if hbbo_operations[operation].arity > 1:
            b = self.ranges[row.b]
        if operation == HBBO_ADD:
            self.press(row.a, _difference(y, b))
            self.press(row.b, _difference(y, a))
        elif operation == HBBO_SUBTRACT:
            self.press(row.a, _difference(y, negated(b)))
            self.press(row.b, _difference(a, y))
        elif operation == HBBO_MULTIPLY:
            self.press(row.a, _factor(y, b))
            self.press(row.b, _factor(y, a))
        elif operation == HBBO_DIVIDE and isfinite(y.low) and isfinite(y.high) or (
            operation == HBBO_DIVIDE and not holds_zero(b)
        ):
            self.press(row.a, product(y, b))
            self.press(row.b, _factor(a, y))
        elif operation == HBBO_NEGATE:
            self.press(row.a, negated(y))
        elif operation == HBBO_SQUARE:
            self.press_magnitude(row.a, Interval(sqrt(max(y.low, 0)), sqrt(y.high)))
        elif operation == HBBO_ABS:
            self.press_magnitude(row.a, y)
        elif operation == HBBO_HYPOT:
            self.press_magnitude(row.a, Interval(0, y.high))
            self.press_magnitude(row.b, Interval(0, y.high))
        elif operation in (HBBO_WHOLE_POWER, HBBO_POWER) and b.low == b.high != 0:
            self.press_power(row.a, b.low, y)
        elif operation == HBBO_SQRT:
            self.press_power(row.a, 0.5, y)
        elif operation == HBBO_EXP:
            self.press(row.a, Interval(log(y.low) - ROUNDING, log(max(y.high, 1e-300)) + ROUNDING))
        elif operation == HBBO_LOG:
            self.press(row.a, Interval(exp(y.low), exp(y.high)))
        elif operation in (HBBO_MIN, HBBO_MAX):
            y = Interval(y.low, INFINITY) if operation == HBBO_MIN else Interval(-INFINITY, y.high)
            self.press(row.a, y)
            self.press(row.b, y)

    cdef void press_magnitude(self, int row, Interval size) noexcept nogil:
        size = widened(size, ROUNDING)
        if self.ranges[row].low > -size.low:
            self.press(row, size)
        elif self.ranges[row].high < size.low:
            self.press(row, negated(size))
        else:
            self.press(row, Interval(-size.high, size.high))

    cdef void press_power(self, int row, double exponent, Interval y) noexcept nogil:
        cdef Interval size = magnitude(y)
        if self.ranges[row].low < 0 and exponent > 0 and exponent % 2 == 1:
            self.press(row, Interval(
                copysign(pow(fabs(y.low), 1 / exponent), y.low),
                copysign(pow(fabs(y.high), 1 / exponent), y.high),
            ))
        else:
            self.press_magnitude(row, between(pow(size.low, 1 / exponent), pow(size.high, 1 / exponent)))

    cdef bint narrow_variable(self, Box box, int variable, Interval bounds) noexcept nogil:
        cdef double lower = box.lower[variable], upper = box.upper[variable], place
        cdef const Ladder* ladder = &self.run.space.ladders[variable]
        if self.run.space.is_discrete[variable]:
            if bounds.low > lower:
                place = self.run.space.place_of(variable, bounds.low)
                place += self.run.space.value_at(variable, place) < bounds.low
                bounds.low = self.run.space.value_at(variable, min(place, ladder.last))
            if bounds.high < upper:
                place = self.run.space.place_of(variable, bounds.high)
                place -= self.run.space.value_at(variable, place) > bounds.high
                bounds.high = self.run.space.value_at(variable, max(place, ladder.first))
        bounds = Interval(max(bounds.low, lower), min(bounds.high, upper))
        if bounds.low > bounds.high:
            self.empty = True
            return False
        box.lower[variable], box.upper[variable] = bounds.low, bounds.high
        if self.run.space.is_discrete[variable]:
            return bounds.low > lower or bounds.high < upper
        return bounds.high - bounds.low < (1 - WORTHWHILE) * (upper - lower) or (
            fabs(bounds.low) < 0.5 * fabs(lower) or fabs(bounds.high) < 0.5 * fabs(upper)
        )

    def tightened(self, double cutoff=INFINITY):
        """Return the problem's own box after tightening, as (lower, upper), or None if it is empty."""
        cdef Space space = self.run.space
        cdef int n = space.variable_count
        cdef Box box = new_box(self.memory, n)
        copy_box(box, Box(space.lower, space.upper), n)
        if not self.tighten(box, cutoff, 20):
            return None
        return view(self, box.lower, n, "float64"), view(self, box.upper, n, "float64")


cdef inline Interval _difference(Interval a, Interval b) noexcept nogil:
    """Widened by the operands' size, since that is what a cancelled result's error depends on."""
    a, b = widened(a, ROUNDING), widened(b, ROUNDING)
    return Interval(a.low - b.high, a.high - b.low)


cdef inline Interval _factor(Interval result, Interval other) noexcept nogil:
    return everything() if holds_zero(result) and holds_zero(other) else product(result, reciprocal(other))


cdef Interval _image(Row row, const Interval* ranges, const double* inputs) noexcept nogil:
    cdef Interval a = ranges[row.a], b
    cdef int operation = row.operation
    if operation == HBBO_LOOKUP:
        return _table_image(a, inputs + row.b, row.c)
    b = ranges[row.b]
    if operation == HBBO_ADD:
        return Interval(a.low + b.low, a.high + b.high)
    if operation == HBBO_SUBTRACT:
        return Interval(a.low - b.high, a.high - b.low)
    if operation == HBBO_MULTIPLY:
        return product(a, b)
    if operation == HBBO_DIVIDE:
        return widened(product(a, reciprocal(b)), ROUNDING)
    if operation == HBBO_NEGATE:
        return negated(a)
    if operation == HBBO_SQUARE:
        return product(magnitude(a), magnitude(a))
    if operation == HBBO_ABS:
        return magnitude(a)
    if operation in (HBBO_WHOLE_POWER, HBBO_POWER):
        return widened(_power_image(a, b), ROUNDING)
    if operation in (HBBO_SIN, HBBO_COS):
        return Interval(-1, 1)
    if operation in (HBBO_LESS, HBBO_LESS_EQUAL):
        return Interval(hbbo_apply(operation, a.high, b.low, 0), hbbo_apply(operation, a.low, b.high, 0))
    if operation in (HBBO_EQUAL, HBBO_NOT_EQUAL):
        if a.high < b.low or b.high < a.low or a.low == a.high == b.low == b.high:
            return between(hbbo_apply(operation, a.low, b.low, 0), hbbo_apply(operation, a.low, b.low, 0))
        return Interval(0, 1)
    if operation == HBBO_SELECT:
        return b if not holds_zero(a) else ranges[row.c] if a.low == a.high else hull(b, ranges[row.c])
    if operation in (HBBO_SQRT, HBBO_LOG, HBBO_LOG2, HBBO_LOG10):
        a.low = max(a.low, 0)
    elif operation == HBBO_HYPOT:
        a, b = magnitude(a), magnitude(b)
    elif operation not in (
        HBBO_EXP, HBBO_CBRT, HBBO_ATAN, HBBO_SINH, HBBO_TANH, HBBO_ASINH, HBBO_ERF, HBBO_SIGN, HBBO_FLOOR,
        HBBO_CEIL, HBBO_ROUND, HBBO_MIN, HBBO_MAX,
    ):
        return everything()
    # What is left never falls as an operand rises.
    a = Interval(hbbo_apply(operation, a.low, b.low, 0), hbbo_apply(operation, a.high, b.high, 0))
    return widened(a, ROUNDING)


cdef Interval _power_image(Interval a, Interval b) noexcept nogil:
    if a.low < 0:
        if b.low != b.high:
            return everything()
        if b.low != floor(b.low):
            a = Interval(0, max(a.high, 0))
        elif b.low % 2 == 0:
            a = magnitude(a)
        elif b.low < 0 and a.high >= 0:
            return everything()
    cdef Interval at_low = between(pow(a.low + 0.0, b.low), pow(a.high, b.low))
    return at_low if b.low == b.high else hull(at_low, between(pow(a.low + 0.0, b.high), pow(a.high, b.high)))


cdef Interval _table_image(Interval places, const double* table, int length) noexcept nogil:
    cdef Interval entries = Interval(INFINITY, -INFINITY)
    cdef int i
    for i in range(length):
        if places.low < i + 2 and i < places.high:
            entries = hull(entries, between(table[i], table[i]))
    return entries
