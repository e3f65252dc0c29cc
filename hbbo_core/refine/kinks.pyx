"""Finds the kinks and steps that can stop a local solver.

A minimum often lies on the kink of a max, but never on that of a min. Which of the two a row is like depends
on whether the outputs want it low or high, so that "pressure" is traced down the Tape.
"""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.operations cimport (
    HBBO_ABS, HBBO_LOOKUP, HBBO_MAX, HBBO_MIN, HBBO_VARIABLE, KINKED, STEPPED, Row, hbbo_operations, operand,
)
from hbbo_core.evaluate.space cimport Space
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.interval.rules cimport DOWN, UP, reversed_by, slope_signs


@cython.final
cdef class Kinks:
    def __init__(self, Fbbt fbbt not None):
        """The fbbt's last ranges tell which way each operation slopes."""
        cdef Tape tape = fbbt.tape
        cdef Space space = fbbt.run.space
        cdef int i, k, r
        self.memory, self.tape, self.ranges = Memory(), tape, fbbt.ranges
        self.treatments, self.pressures = self.memory.ints(tape.row_count), self.memory.ints(tape.row_count)
        self.readers, self.continuous = self.memory.ints(tape.row_count), self.memory.ints(tape.row_count)
        for r in tape.steps[:tape.step_count]:
            if tape.rows[r].operation == HBBO_VARIABLE:
                self.continuous[r] = not space.is_discrete[tape.rows[r].a]
            for k in range(hbbo_operations[tape.rows[r].operation].arity):
                self.readers[operand(&tape.rows[r], k)] += 1
                self.continuous[r] |= self.continuous[operand(&tape.rows[r], k)]
        self.pressures[tape.outputs[0]] = DOWN if fbbt.run.sign > 0 else UP
        for k in range(space.constraint_count):
            self.pressures[tape.outputs[k + 1]] |= (
                DOWN * (space.constraint_upper[k] < INFINITY) | UP * (space.constraint_lower[k] > -INFINITY)
            )
        for r in tape.outputs[:tape.output_count]:
            self.readers[r] += 1
        for i in reversed(range(tape.step_count)):
            r = tape.steps[i]
            if self.treatments[r] != ABSORB:
                self.treatments[r] = self.choose_treatment(r)
            self.held += self.treatments[r] == HOLD
            self.enclosed += self.treatments[r] == ENCLOSE
            self.pass_on(r)

    cdef int choose_treatment(self, int r) noexcept:
        cdef Row row = self.tape.rows[r]
        cdef int shape = hbbo_operations[row.operation].shape
        cdef int into_kink = UP if row.operation == HBBO_MIN else DOWN
        if shape < KINKED or row.operation == HBBO_LOOKUP or not self.continuous[r]:
            return KEEP
        if shape == STEPPED:
            return HOLD
        if not self.pressures[r] & into_kink:
            return KEEP
        if self.pressures[r] == into_kink and row.operation != HBBO_ABS:
            if self.can_absorb(row.operation, row.a) or self.can_absorb(row.operation, row.b):
                return ENCLOSE
        return HOLD

    cdef bint can_absorb(self, int operation, int r) noexcept:
        cdef int inner = self.tape.rows[r].operation
        return (
            self.readers[r] == 1 and self.continuous[r]
            and (inner == operation or inner == HBBO_ABS and operation == HBBO_MAX)
        )

    cdef void pass_on(self, int r) noexcept:
        cdef Row* row = &self.tape.rows[r]
        cdef int k, source
        for k in range(hbbo_operations[row.operation].arity):
            source = operand(row, k)
            self.pressures[source] |= reversed_by(slope_signs(row[0], k, self.ranges), self.pressures[r])
            if self.treatments[r] in (ENCLOSE, ABSORB) and row.operation != HBBO_ABS:
                if self.can_absorb(row.operation, source):
                    self.treatments[source] = ABSORB
