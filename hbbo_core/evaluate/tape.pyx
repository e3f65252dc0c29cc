"""A Program made ready to run: checked, with its constant part computed and its dead rows left out."""

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_CONSTANT, HBBO_INPUT, HBBO_LOOKUP, HBBO_OPERATION_COUNT, HBBO_VARIABLE, acts_linearly,
    hbbo_apply, hbbo_lookup, hbbo_operation, hbbo_operations, operand,
)
from hbbo_core.evaluate.strips cimport SHORTEST_STRIP, compute_strip, find_strips
from hbbo_core.support.memory cimport address_of, array_of

import numpy as np

cdef double STEP_WORK = 2           # besides that of the operation
cdef double STRIP_SHARE = 0.25      # of a step's work, within a strip


cdef class Tape:
    def __init__(self, program, inputs):
        if len(inputs) != program.input_count or program.code.size != 4 * len(program.code):
            raise ValueError("the program and its inputs do not fit together")
        self.memory = Memory()
        self.variable_count, self.input_count = program.variable_count, program.input_count
        self.output_count, self.row_count = len(program.outputs), len(program.code)
        self.rows = <Row*>self.memory.copy_of(program.code, "int32")
        self.outputs = <int*>self.memory.copy_of(program.outputs, "int32")
        self.inputs = <double*>self.memory.copy_of(inputs, "float64")
        _check(self, self.input_count, len(program.constants))
        _fold(self, <double*>self.memory.copy_of(program.constants, "float64"))
        _list_steps(self)
        _list_legs(self)

    cdef void forward(self, const double* x, double* values) noexcept nogil:
        cdef Leg leg
        cdef int r
        for leg in self.legs[:self.leg_count]:
            for r in self.steps[leg.first:leg.first + leg.count]:
                if self.rows[r].operation == HBBO_VARIABLE:
                    values[r] = x[self.rows[r].a]
                else:
                    values[r] = _compute(self.rows[r], values, self.inputs)
            if leg.strip.count:
                compute_strip(&leg.strip, self.rows[leg.strip.first], values)

    cdef const Strip* strip_before(self, int row) noexcept nogil:
        cdef int low = 0, high = self.leg_count - 1, middle
        while low < high:
            middle = (low + high) // 2
            if self.legs[middle].strip.first <= row:
                low = middle + 1
            else:
                high = middle
        return &self.legs[low - 1].strip if low else NULL

    def row_values(self, x):
        """Return the value of each row at a point; 0 for a variable one that no output needs."""
        values, x = array_of(self.fixed_values, self.row_count), np.ascontiguousarray(x, float)
        self.forward(<double*>address_of(x.reshape(self.variable_count)), <double*>address_of(values))
        return values

    cdef void recompute(self, const double* x, int first, int last) noexcept nogil:
        cdef Row row
        cdef int r
        self.revision += 1
        for r in range(first, last):
            row = self.rows[r]
            if row.operation in (HBBO_VARIABLE, HBBO_INPUT):
                self.fixed_values[r] = x[row.a] if row.operation == HBBO_VARIABLE else self.inputs[row.a]
            elif row.operation != HBBO_CONSTANT:
                self.fixed_values[r] = _compute(row, self.fixed_values, self.inputs)


cdef inline double _compute(Row row, const double* values, const double* inputs) noexcept nogil:
    if row.operation == HBBO_LOOKUP:
        return hbbo_lookup(values[row.a], inputs + row.b, row.c)
    return hbbo_apply(row.operation, values[row.a], values[row.b], values[row.c])


cdef int _check(Tape tape, int input_count, int constant_count) except -1:
    """Refuse any index that is out of range, since programs also come from the cache."""
    cdef int r, k
    cdef Row row
    cdef bint valid
    for r in range(tape.row_count):
        row = tape.rows[r]
        if row.operation == HBBO_VARIABLE:
            valid = row.a < tape.variable_count
        elif row.operation == HBBO_INPUT:
            valid = row.a < input_count
        elif row.operation == HBBO_CONSTANT:
            valid = row.a < constant_count
        elif row.operation == HBBO_LOOKUP:
            valid = row.a < r and row.b <= input_count and 0 < row.c <= input_count - row.b
        else:
            valid = row.operation < HBBO_OPERATION_COUNT and max(row.a, row.b, row.c) < r
        if not valid or min(row.operation, row.a, row.b, row.c) < 0:
            raise ValueError(f"row {r} of the program is malformed")
    for k in range(tape.output_count):
        if not 0 <= tape.outputs[k] < tape.row_count:
            raise ValueError(f"output {k} of the program is malformed")
    return 0


cdef int _fold(Tape tape, const double* constants) except -1:
    cdef int r
    cdef Row row
    tape.shape = tape.memory.ints(tape.row_count)
    tape.fixed_values = tape.memory.doubles(tape.row_count)
    for r in range(tape.row_count):
        row = tape.rows[r]
        tape.shape[r] = _shape_of(row, tape.shape)
        if row.operation == HBBO_INPUT:
            tape.fixed_values[r] = tape.inputs[row.a]
        elif row.operation == HBBO_CONSTANT:
            tape.fixed_values[r] = constants[row.a]
        elif tape.shape[r] == FIXED:
            tape.fixed_values[r] = _compute(row, tape.fixed_values, tape.inputs)
    return 0


cdef int _shape_of(Row row, const int* shape) noexcept:
    cdef const hbbo_operation* facts = &hbbo_operations[row.operation]
    cdef int roughest = FIXED, k
    if facts.arity == 0:
        return facts.shape
    for k in range(facts.arity):
        roughest = max(roughest, shape[operand(&row, k)])
    return roughest if roughest == FIXED or acts_linearly(row, shape) else max(roughest, facts.shape)


cdef int _list_steps(Tape tape) except -1:
    cdef int* needed = tape.memory.ints(tape.row_count)
    cdef int r, k
    for k in range(tape.output_count):
        needed[tape.outputs[k]] = True
        tape.roughest = max(tape.roughest, tape.shape[tape.outputs[k]])
    for r in reversed(range(tape.row_count)):
        if needed[r]:
            for k in range(hbbo_operations[tape.rows[r].operation].arity):
                needed[operand(&tape.rows[r], k)] = True
    tape.steps = needed  # compacted in place
    for r in range(tape.row_count):
        if needed[r] and tape.shape[r] != FIXED:
            tape.steps[tape.step_count] = r
            tape.step_count += 1
            tape.scalar_work += _work_of(tape.rows[r])
    return 0


cdef int _list_legs(Tape tape) except -1:
    """Only a strip whose rows are all steps is taken as one."""
    cdef Strip* strips = <Strip*>tape.memory.take(tape.row_count // SHORTEST_STRIP, sizeof(Strip))
    cdef int strip_count = find_strips(tape.rows, tape.row_count, strips)
    cdef int first = 0, i = 0, in_strips = 0, last
    cdef Strip strip
    cdef Leg* leg
    tape.legs, tape.work = <Leg*>tape.memory.take(strip_count + 1, sizeof(Leg)), tape.scalar_work
    for strip in strips[:strip_count]:
        while i < tape.step_count and tape.steps[i] < strip.first:
            i += 1
        last = i + strip.count - 1
        if last >= tape.step_count or tape.steps[last] != strip.first + strip.count - 1:
            continue
        if tape.rows[strip.first].operation != HBBO_VARIABLE:
            leg = tape.legs + tape.leg_count
            leg.first, leg.count, leg.strip = first, i - first, strip
            tape.leg_count, in_strips = tape.leg_count + 1, in_strips + strip.count
            first = i = last + 1
            tape.work -= (1 - STRIP_SHARE) * strip.count * _work_of(tape.rows[strip.first])
    tape.legs[tape.leg_count].first, tape.legs[tape.leg_count].count = first, tape.step_count - first
    tape.leg_count, tape.is_stripped = tape.leg_count + 1, 4 * in_strips > 3 * tape.step_count
    return 0


cdef inline double _work_of(Row row) noexcept:
    return STEP_WORK + hbbo_operations[row.operation].cost
