"""Lifting: rewrites a Tape without its kinks and steps, as a smooth problem with more constraints."""

cimport cython

from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_ABS, HBBO_CEIL, HBBO_CONSTANT, HBBO_DIVIDE, HBBO_FLOOR, HBBO_INPUT, HBBO_LOOKUP, HBBO_MAX,
    HBBO_MIN, HBBO_MOD, HBBO_MULTIPLY, HBBO_NEGATE, HBBO_ROUND, HBBO_SELECT, HBBO_SIGN, HBBO_SUBTRACT,
    HBBO_VARIABLE, hbbo_operations, operand,
)
from hbbo_core.refine.kinks cimport ABSORB, ENCLOSE, HOLD, KEEP, Kinks
from hbbo_core.support.memory cimport view

import numpy as np

from hbbo_core.evaluate.program import Program


@cython.final
cdef class Lifting:
    def __init__(self, Kinks kinks not None):
        cdef Tape original = kinks.tape
        cdef int r
        self.memory, self.original, self.treatments = Memory(), original, kinks.treatments
        self.moved = self.memory.ints(original.row_count)
        self.switches = <Switch*>self.memory.take(kinks.held, sizeof(Switch))
        self.envelopes = <Envelope*>self.memory.take(kinks.enclosed, sizeof(Envelope))
        self.code, self.constants, self.margins, self.arguments = [], [], [], []
        self.first_unit = original.input_count + kinks.held
        for r in range(original.row_count):
            self.moved[r] = self.translate(r)
        outputs = [self.moved[r] for r in original.outputs[:original.output_count]]
        inputs = np.ones(self.first_unit + self.envelope_count)
        inputs[:original.input_count] = view(original, original.inputs, original.input_count, "float64")
        program = Program(
            variable_count=original.variable_count + self.envelope_count,
            input_count=len(inputs),
            code=np.array(self.code),
            constants=np.array(self.constants),
            outputs=np.array(outputs + self.margins + self.arguments),
        )
        self.tape = Tape(program, inputs)

    cdef int emit(self, int operation, int a, int b=0, int c=0) except -1:
        self.code.append((operation, a, b, c))
        return len(self.code) - 1

    cdef int translate(self, int r) except -1:
        cdef Row row = self.moved_row(self.original.rows[r])
        if self.original.shape[r] == FIXED:
            self.constants.append(self.original.fixed_values[r])
            return self.emit(HBBO_CONSTANT, len(self.constants) - 1)
        if self.treatments[r] == HOLD:
            return self.hold(row.operation, row.a, row.b)
        if self.treatments[r] == ENCLOSE:
            return self.enclose(r)
        return self.emit(row.operation, row.a, row.b, row.c) if self.treatments[r] == KEEP else 0

    cdef Row moved_row(self, Row row) noexcept:
        cdef int arity = hbbo_operations[row.operation].arity
        row.a = self.moved[row.a] if arity > 0 else row.a
        if row.operation != HBBO_LOOKUP:
            row.b, row.c = self.moved[row.b] if arity > 1 else 0, self.moved[row.c] if arity > 2 else 0
        return row

    cdef int hold(self, int operation, int a, int b) except -1:
        cdef int argument = a
        if operation not in (HBBO_ABS, HBBO_SIGN, HBBO_FLOOR, HBBO_CEIL, HBBO_ROUND):
            argument = self.emit(HBBO_DIVIDE if operation == HBBO_MOD else HBBO_SUBTRACT, a, b)
        cdef int side = self.emit(HBBO_INPUT, self.original.input_count + self.switch_count)
        self.switches[self.switch_count] = Switch(operation, argument, side)
        self.switch_count += 1
        self.arguments.append(argument)
        if operation == HBBO_ABS:
            return self.emit(HBBO_MULTIPLY, side, a)
        if operation in (HBBO_MAX, HBBO_MIN):
            return self.emit(HBBO_SELECT, side, a, b)
        if operation == HBBO_MOD:
            return self.emit(HBBO_SUBTRACT, a, self.emit(HBBO_MULTIPLY, side, b))
        return side

    cdef int enclose(self, int r) except -1:
        cdef int number = self.envelope_count, first = len(self.margins), envelope, member, k
        cdef bint is_largest = self.original.rows[r].operation == HBBO_MAX
        envelope = self.emit(HBBO_VARIABLE, self.original.variable_count + number)
        envelope = self.emit(HBBO_MULTIPLY, envelope, self.emit(HBBO_INPUT, self.first_unit + number))
        pending, members = [r], []
        while pending:
            member = pending.pop()
            if member != r and self.treatments[member] != ABSORB:
                members.append(self.moved[member])
            elif self.original.rows[member].operation == HBBO_ABS:
                member = self.moved[self.original.rows[member].a]
                members += [member, self.emit(HBBO_NEGATE, member)]
            else:
                pending += [operand(&self.original.rows[member], k) for k in range(2)]
        for member in members:
            ends = (member, envelope) if is_largest else (envelope, member)
            self.margins.append(self.emit(HBBO_SUBTRACT, ends[0], ends[1]))
        first += self.original.output_count - 1
        self.envelopes[number] = Envelope(r, first, first + len(members))
        self.envelope_count += 1
        return envelope
