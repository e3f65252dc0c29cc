"""Lets a local solver work on a rewritten problem, on the real run's budget."""

from libc.math cimport INFINITY

from hbbo_core.evaluate.formulas cimport FormulaEvaluator
from hbbo_core.evaluate.run cimport Run
from hbbo_core.evaluate.space cimport Space
from hbbo_core.support.vector cimport padded

from hbbo_core.problem import Constraint, Variable


cdef class _PointEvaluator(FormulaEvaluator):
    """Only local solvers use it, a point at a time."""

    cdef double* x

    def __init__(self, Tape tape):
        super().__init__("portable", tape)
        self.x, self.work = self.memory.doubles(tape.variable_count), tape.work / 4

    cdef int evaluate(
        self, const double* points, Py_ssize_t stride, int count, double* values
    ) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.variable_count):
            self.x[k] = points[k * stride]
        self.derivatives.move_to(self.x)
        for k in range(self.output_count):
            values[k * padded(self.block)] = self.derivatives.values[self.tape.outputs[k]]
        return 0


cdef class _Subrun(Run):
    cdef Run host

    cdef int spend(self, double work) except -1 nogil:
        self.host.tally.evaluations += self.tally.evaluations
        self.host.tally.gradient_evaluations += self.tally.gradient_evaluations
        self.tally.evaluations = self.tally.gradient_evaluations = self.tally.history_length = 0
        self.host.spend(work)
        self.state = self.host.state
        return 0

    def has_time(self):
        return self.host.has_time()


cdef Nlp nlp_of(Nlp host, Tape tape, int shared):
    variables = [Variable("", -INFINITY, INFINITY)] * tape.variable_count
    cdef Space space = Space(variables, [Constraint("", -INFINITY, 0)] * (tape.output_count - 1))
    cdef _Subrun subrun = _Subrun(space, _PointEvaluator(tape), host.run.sign < 0, (0, 0))
    cdef int k
    subrun.host, subrun.log = host.run, host.run.log
    for k in range(shared):
        space.constraint_lower[k] = host.run.space.constraint_lower[k]
        space.constraint_upper[k] = host.run.space.constraint_upper[k]
        subrun.tolerance[k] = host.run.tolerance[k]
        subrun.tolerance_is_stated[k] = host.run.tolerance_is_stated[k]
    cdef Nlp nlp = Nlp(subrun)
    cdef int j
    for j in range(nlp.n):
        nlp.span[j], nlp.size[j] = (host.span[j], host.size[j]) if j < host.n else (1.0, 1.0)
    return nlp
