"""Domain restoration: leads an undefined point into the domain, which random points may never hit.

The domains of `log`, `sqrt` and the like become the constraints of a problem with no objective.
"""

cimport cython
from libc.math cimport INFINITY, isfinite

from hbbo_core.evaluate.operations cimport HBBO_CONSTANT, HBBO_MAX, HBBO_MIN, Row, hbbo_operations
from hbbo_core.evaluate.run cimport RUNNING, enter, leave
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.interval.rules cimport domain_of
from hbbo_core.linalg.dense cimport copy
from hbbo_core.local.choice cimport solver_for
from hbbo_core.local.solver cimport Goal
from hbbo_core.refine.subrun cimport subrun_of
from hbbo_core.support.memory cimport view

import numpy as np

from hbbo_core.evaluate.program import Program

cdef double[3] DEPTHS = [1e-3, 1e-6, 1e-10]     # how far inside to aim, in scaled variables, in turn
cdef double CLAMP = 1e-12                       # keeps what depends on an argument outside its domain finite
cdef double MOST_INSET = 0.25                   # of a domain's width
cdef Goal GOAL = Goal(
    cutoff=-INFINITY, accuracy=1e-3, reach=0.3, least_violation=False, warm=False, fine=False, brief=True
)


@cython.final
cdef class Restoration:
    def __init__(self, Nlp host not None, Fbbt fbbt not None, list risky_rows):
        cdef Tape tape = fbbt.tape
        cdef int count = len(risky_rows), k
        self.memory, self.host = Memory(), host
        self.domains = <Interval*>self.memory.take(count, sizeof(Interval))
        for k in range(count):
            self.domains[k] = domain_of(tape.rows[<int>risky_rows[k]], fbbt.ranges)
        self.nlp = Nlp(subrun_of(host.run, _arguments_of(tape, risky_rows, self.domains)))
        copy(self.nlp.span, host.span, host.n)
        self.solver, self.point = solver_for(self.nlp), Point(host.n, count)
        self.slopes = self.memory.doubles(count + 1)

    cdef int enter_domain(self, Point point, Box box) except -1 nogil:
        cdef double depth
        enter(self.host.run, "domain restoration")
        copy(self.point.x, point.x, point.n)
        for depth in DEPTHS:
            if point.grade.violation < INFINITY or self.host.run.state != RUNNING:
                break
            self.solver.choose_scales(self.point.x)
            self.nlp.largest_slopes(self.point, box, self.solver.scale, NULL, self.slopes)
            self.aim_inside(depth)
            self.nlp.evaluate(self.point)
            self.solver.descend(self.point, box, GOAL)
            copy(point.x, self.point.x, point.n)
            self.host.evaluate(point)
        return leave(self.host.run)

    cdef void aim_inside(self, double depth) noexcept nogil:
        cdef double inset
        cdef int k
        for k in range(self.nlp.m):
            inset = depth * self.slopes[k + 1] if isfinite(self.slopes[k + 1]) else 0
            inset = min(inset, MOST_INSET * (self.domains[k].high - self.domains[k].low))
            self.nlp.move_ends(k, self.domains[k].low + inset, self.domains[k].high - inset)


cdef Tape _arguments_of(Tape tape, list risky_rows, const Interval* domains):
    """The Tape with each risky row's argument as an output, and clamped for the row itself."""
    cdef Row row
    cdef int r, arity
    code, constants, moved, outputs = [(HBBO_CONSTANT, 0, 0, 0)], [0.0], [], [0]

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
        if len(outputs) <= len(risky_rows) and r == risky_rows[len(outputs) - 1]:
            domain = domains[len(outputs) - 1]
            outputs.append(operands[0])
            operands[0] = emit(HBBO_MAX, operands[0], constant(domain.low + CLAMP))
            operands[0] = emit(HBBO_MIN, operands[0], constant(domain.high - CLAMP))
        is_constant = row.operation == HBBO_CONSTANT
        moved.append(constant(tape.fixed_values[r]) if is_constant else emit(row.operation, *operands))
    program = Program(tape.variable_count, tape.input_count, *map(np.array, (code, constants, outputs)))
    return Tape(program, view(tape, tape.inputs, tape.input_count, "float64"))
