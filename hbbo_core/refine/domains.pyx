"""Rewrites a Tape so that its domain is a set of constraints, and it is defined beyond them too."""

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.operations cimport HBBO_CONSTANT, HBBO_MAX, HBBO_MIN, Row, hbbo_operations
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.interval.rules cimport domain_of
from hbbo_core.local.choice cimport solver_for
from hbbo_core.refine.subrun cimport nlp_of
from hbbo_core.support.memory cimport view

import numpy as np

from hbbo_core.evaluate.program import Program


cdef class Domains:
    def __init__(self, Nlp host not None, Fbbt fbbt not None, list risky_rows, bint keeps_outputs):
        """Without the host's outputs, the problem has no objective."""
        cdef int k
        self.memory, self.host = Memory(), host
        self.first, self.count = host.m * keeps_outputs, len(risky_rows)
        self.domains = <Interval*>self.memory.take(self.count, sizeof(Interval))
        for k in range(self.count):
            self.domains[k] = domain_of(fbbt.tape.rows[<int>risky_rows[k]], fbbt.ranges)
        self.clamps = self.memory.ints(self.count)
        self.nlp = nlp_of(host, _rewritten(fbbt.tape, risky_rows, keeps_outputs, self.clamps), self.first)
        self.solver, self.point = solver_for(self.nlp), Point(host.n, self.nlp.m)
        self.slopes = self.memory.doubles(self.nlp.m + 1)

    cdef void clamp(self, int number, double low, double high) noexcept nogil:
        cdef double* ends = self.nlp.derivatives.values + self.clamps[number]
        ends[0], ends[1] = low, high

    cdef int measure_slopes(self) except -1 nogil:
        self.solver.choose_scales(self.point.x)
        return self.nlp.largest_slopes(self.point, Box(NULL, NULL), self.solver.scale, NULL, self.slopes)


cdef Tape _rewritten(Tape tape, list risky_rows, bint keeps_outputs, int* clamps):
    """A clamp comes first in its max or min, so that at a tie the function's infinite slope is cut off."""
    cdef Row row
    cdef int r, arity
    code, constants, moved, arguments = [(HBBO_CONSTANT, 0, 0, 0)], [0.0], [], []

    def emit(operation, a, b=0, c=0):
        code.append((operation, a, b, c))
        return len(code) - 1

    def constant(value):
        constants.append(value)
        return emit(HBBO_CONSTANT, len(constants) - 1)

    for r in range(tape.row_count):
        row, arity = tape.rows[r], hbbo_operations[tape.rows[r].operation].arity
        operands = [row.a, row.b, row.c]
        operands[:arity] = [moved[source] for source in operands[:arity]]
        if len(arguments) < len(risky_rows) and r == risky_rows[len(arguments)]:
            low, high = constant(-np.inf), constant(np.inf)
            clamps[len(arguments)] = low
            arguments.append(operands[0])
            operands[0] = emit(HBBO_MIN, high, emit(HBBO_MAX, low, operands[0]))
        is_constant = row.operation == HBBO_CONSTANT
        moved.append(constant(tape.fixed_values[r]) if is_constant else emit(row.operation, *operands))
    outputs = [moved[r] for r in tape.outputs[:tape.output_count]] if keeps_outputs else [0]
    arrays = map(np.array, (code, constants, outputs + arguments))
    program = Program(tape.variable_count, tape.input_count, *arrays)
    return Tape(program, view(tape, tape.inputs, tape.input_count, "float64"))
