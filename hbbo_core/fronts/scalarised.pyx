"""Problems with one objective, whose optima lie on the front.

    hinge(z) = z + sqrt(z^2 + 1) - 1 = expm1(asinh(z))

is smooth and always rises, so each local minimum of a sum of hinges is locally Pareto-optimal. With small
weights that sum is a weighted sum. With large ones it is a corner, which reaches concave parts too.
"""

from libc.math cimport INFINITY, asinh, expm1
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from hbbo_core.evaluate.evaluator cimport Evaluator
from hbbo_core.evaluate.formulas cimport FormulaEvaluator
from hbbo_core.evaluate.operations cimport (
    HBBO_ADD, HBBO_CONSTANT, HBBO_MULTIPLY, HBBO_NEGATE, HBBO_SUBTRACT, HBBO_VARIABLE,
)
from hbbo_core.evaluate.run cimport EFFORT, RUNNING, Tally
from hbbo_core.evaluate.space cimport Space
from hbbo_core.fronts.volume cimport MOST_OBJECTIVES
from hbbo_core.support.vector cimport padded

import numpy as np

from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Formulas, Program
from hbbo_core.problem import Constraint, Variable


cdef Run weighted_run(FrontRun host, weights, limits, start, double share):
    variables = host.problem.variables
    if start is not None:
        variables = [variable._replace(start=x) for variable, x in zip(variables, start.tolist())]
    return _Guest(host, variables, limits.tolist(), weights.tolist(), share)


cdef Run hinged_run(FrontRun host):
    cdef int k = host.objective_count
    variables = [*host.problem.variables, *[Variable("", 0, 1)] * (2 * k)]
    return _Guest(host, variables, [INFINITY] * k, None, INFINITY)


cdef class _Guest(Run):
    cdef FrontRun host
    cdef Tally passed_on
    cdef double own_work, own_evaluations   # its share

    def __init__(self, FrontRun host, variables, list limits, list weights, double share):
        cdef int first = host.first_objective - 1, k
        cdef Evaluator evaluator
        rows = list(host.problem._rows)
        for k, limit in enumerate(limits):
            ends = (-INFINITY, limit) if host.signs[k] > 0 else (-limit, INFINITY)
            rows[first + k] = Constraint("", *ends)
        if isinstance(host.evaluator, FormulaEvaluator):
            evaluator = _formulas(host, weights).evaluator()
        else:
            evaluator = _BlackBox(host, weights)
        super().__init__(Space(variables, rows, host.problem._gaps), evaluator, False, (0, 0))
        for k in range(first):
            self.tolerance[k], self.tolerance_is_stated[k] = host.tolerance[k], host.tolerance_is_stated[k]
        self.host = host
        self.own_work, self.own_evaluations = share * host.budget, share * host.max_evaluations
        if host.evaluator_is_opaque:    # only a cap on evaluations falls on the same point with any workers
            self.own_evaluations = min(self.own_evaluations, self.own_work / evaluator.work)
            self.own_work = INFINITY
        self.spend(0)

    cdef int spend(self, double work) except -1 nogil:
        cdef Tally* total = &self.host.tally
        total.evaluations += self.tally.evaluations - self.passed_on.evaluations
        total.gradient_evaluations += self.tally.gradient_evaluations - self.passed_on.gradient_evaluations
        total.undefined += self.tally.undefined - self.passed_on.undefined
        self.passed_on, self.work = self.tally, self.work + work
        self.max_evaluations = self.tally.evaluations + (self.host.max_evaluations - total.evaluations)
        if self.own_evaluations < self.max_evaluations:
            self.max_evaluations = <int64_t>self.own_evaluations + 1
        self.host.spend(work)
        if self.state == RUNNING:
            self.state = self.host.state
        cdef bint is_spent = self.tally.evaluations >= self.max_evaluations
        is_spent |= self.work >= min(self.most_work, self.own_work)
        if self.state == RUNNING and is_spent:
            self.state = EFFORT
        return 0

    def has_time(self):
        return self.host.has_time()


cdef object _formulas(FrontRun host, list weights):
    """Without weights, hinges."""
    cdef int k = host.objective_count, n = host.space.variable_count, i
    program, rows, constants, total = host.problem._functions.program, [], [], None

    def emit(operation, a, b=0):
        rows.append((operation, a, b, 0))
        return len(program.code) + len(rows) - 1

    for i in range(k):
        term = program.outputs[host.first_objective + i]
        term = term if host.signs[i] > 0 else emit(HBBO_NEGATE, term)
        if weights is None:
            term = emit(HBBO_SUBTRACT, term, emit(HBBO_VARIABLE, n + i))
            term = emit(HBBO_MULTIPLY, term, emit(HBBO_VARIABLE, n + k + i))
            term = emit(OPERATIONS["EXPM1"].code, emit(OPERATIONS["ASINH"].code, term))
        elif weights[i] == 0:
            continue
        elif weights[i] != 1:
            term = emit(HBBO_MULTIPLY, term, emit(HBBO_CONSTANT, len(program.constants) + len(constants)))
            constants.append(weights[i])
        total = term if total is None else emit(HBBO_ADD, total, term)
    scalarised = Program(
        n + 2 * k * (weights is None),
        program.input_count,
        np.concatenate([program.code, np.array(rows, np.int32).reshape(-1, 4)]),
        np.append(program.constants, constants),
        np.array([total, *program.outputs[1:]], np.int32),
    )
    return Formulas(scalarised, host.problem._functions.inputs)


cdef class _BlackBox(Evaluator):
    """The same for the host's black box. The slopes of the new objective come from differences."""

    cdef FrontRun host
    cdef double weights[MOST_OBJECTIVES]
    cdef double* slopes     # of the host

    def __init__(self, FrontRun host, list weights):
        cdef Evaluator box = host.evaluator
        cdef int n = box.variable_count, k = host.objective_count, i
        super().__init__(box.kind, n + 2 * k * (weights is None), box.output_count, box.block, box.work)
        self.host, self.slopes = host, self.memory.doubles(<Py_ssize_t>box.output_count * n)
        self.is_guard, self.wants_central = box.is_guard, box.wants_central
        for i in range(k if weights else 0):
            self.weights[i] = weights[i]
        for i in range(1, box.output_count):
            self.has_slopes[i] = box.has_slopes[i]
        if box.relative_steps != NULL:
            self.relative_steps = self.memory.doubles(self.variable_count)
            memcpy(self.relative_steps, box.relative_steps, n * sizeof(double))

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        cdef Py_ssize_t n = self.host.space.variable_count, k = self.host.objective_count, point, i
        cdef const double* anchors = points + n * stride
        cdef const double* weights = anchors + k * stride
        cdef double costs[MOST_OBJECTIVES]
        self.host.call(points, stride, count, values)
        for point in range(count):
            self.host.read_costs(values + point, padded(self.block), costs)
            values[point] = 0
            for i in range(k):
                if self.variable_count == n:
                    values[point] += self.weights[i] * costs[i]
                else:
                    values[point] += expm1(asinh(
                        weights[i * stride + point] * (costs[i] - anchors[i * stride + point])
                    ))
        return 0

    cdef int jacobian(self, const double* x, double* rows) except -1 nogil:
        cdef Py_ssize_t n = self.host.space.variable_count, k
        self.host.evaluator.jacobian(x, self.slopes)
        for k in range(self.output_count):
            if self.has_slopes[k]:
                memcpy(rows + k * self.variable_count, self.slopes + k * n, n * sizeof(double))
        return 0
