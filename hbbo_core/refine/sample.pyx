"""A fit of very many points goes most of the way on a sample of them, and only the last steps on all.

The sample has one random point from each stretch of the data, since an even spacing could alias.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.operations cimport (
    FIXED, HBBO_ADD, HBBO_CONSTANT, HBBO_MULTIPLY, HBBO_SQUARE, hbbo_operations, operand,
)
from hbbo_core.evaluate.run cimport beats
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.linalg.dense cimport copy
from hbbo_core.local.choice cimport fitting_solver_for
from hbbo_core.local.levenberg cimport LevenbergMarquardt
from hbbo_core.local.nlp cimport Point
from hbbo_core.local.solver cimport ABANDONED, SETTLED, Goal, LocalSolver
from hbbo_core.local.squares cimport Squares
from hbbo_core.refine.subrun cimport nlp_of
from hbbo_core.support.memory cimport Memory, view
from hbbo_core.support.random cimport Random, uniform

import numpy as np

from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Program

cdef int POINTS = 1000, POINTS_A_VARIABLE = 200     # in the sample
cdef double LEAST_GAIN = 4                          # the times less work that makes one worth having

# Shares of the sample's cost where it has led to the best fit.
cdef double SAME = 1e-10    # another solve that ends this close has found the same optimum
cdef double FAR = 0.25      # and one that ends this much higher is not worth finishing


def with_sample(LevenbergMarquardt solver not None):
    """Return the solver itself where a sample would save little."""
    cdef Squares squares = solver.model.squares
    cdef int size = POINTS + POINTS_A_VARIABLE * solver.n
    if squares.count < LEAST_GAIN * size:
        return solver
    cdef Tape whole = solver.nlp.derivatives.tape, sample = _sample_of(whole, squares, size, solver.run.sign)
    if whole.work < LEAST_GAIN * sample.work:  # as when each point rests on the one before
        return solver
    return SampledFit(solver, fitting_solver_for(nlp_of(solver.nlp, sample, solver.m)))


@cython.final
cdef class SampledFit(LocalSolver):
    cdef LocalSolver rough, exact
    cdef Point point            # of the sample's problem
    cdef Point start
    cdef Point best, key        # the best that `exact` has settled at, and the sample's optimum that led there

    def __init__(self, LocalSolver exact not None, LocalSolver rough not None):
        super().__init__(exact.nlp)
        self.name, self.rough, self.exact, self.fallback = "sampled fit", rough, exact, exact.fallback
        self.point, self.start, self.best, self.key = [Point(self.n, self.m) for _ in range(4)]

    cdef int solve(self, Point point, Box box, Goal goal) except -1 nogil:
        if point.grade.violation == INFINITY or goal.least_violation:
            return self.exact.descend(point, box, goal)
        copy(self.point.x, point.x, self.n)
        self.rough.nlp.evaluate(self.point)
        self.rough.descend(self.point, box, Goal(INFINITY, 0, goal.reach, False, False, goal.fine, True))
        if self.leads_to_best(box) and not beats(point.grade, self.best.grade):
            point.assign(self.best)
            return SETTLED
        self.start.assign(point)
        copy(point.x, self.point.x, self.n)
        self.nlp.evaluate(point)
        cdef bint has_misled = beats(self.start.grade, point.grade)  # it lacks what holds the fit there
        if has_misled:
            point.assign(self.start)
        cdef double lag = self.point.grade.cost - self.key.grade.cost
        if self.key.grade.violation == 0 and lag > FAR * fabs(self.key.grade.cost) and point.grade.cost > goal.cutoff:
            return ABANDONED
        cdef int outcome = self.exact.descend(point, box, goal)
        if outcome == SETTLED and beats(point.grade, self.best.grade):
            self.best.assign(point)
            self.key.assign(self.point)
            self.key.grade.violation = INFINITY if has_misled else self.key.grade.violation
        return outcome

    cdef bint leads_to_best(self, Box box) noexcept nogil:
        cdef int j
        for j in range(self.n):
            if not box.lower[j] <= self.best.x[j] <= box.upper[j]:
                return False
        if not self.key.grade.violation == self.point.grade.violation == self.best.grade.violation == 0:
            return False
        return fabs(self.point.grade.cost - self.key.grade.cost) <= SAME * fabs(self.key.grade.cost)

    cdef dict state(self):
        return {"best": self.best.state(), "key": self.key.state()}


cdef Tape _sample_of(Tape tape, Squares squares, int size, double sign):
    """The same constraints, and a cost that is the sum of some of the squares."""
    cdef Random random = Random(0)
    cdef int k
    chosen = [<int>((k + uniform(random)) * squares.count / size) for k in range(size)]
    rows = view(squares, squares.rows, squares.count, "intc")[chosen]
    outputs = view(tape, tape.outputs, tape.output_count, "intc")[1:]
    code, constants, renumbered = _needed_for(tape, np.append(rows, outputs))
    weights = sign * view(squares, squares.weights, squares.count, "float64")[chosen] ** 2
    each, first = np.arange(size), len(code)
    stages = [
        (HBBO_CONSTANT, len(constants) + each, 0),
        (HBBO_SQUARE, renumbered[rows], 0),
        (HBBO_MULTIPLY, first + each, first + size + each),
        (HBBO_ADD, np.append(first + 2 * size, first + 3 * size + each[:size - 2]), first + 2 * size + each[1:]),
    ]
    code = np.vstack([code, *[np.column_stack(np.broadcast_arrays(*stage, 0)) for stage in stages]])
    outputs = np.append(len(code) - 1, renumbered[outputs])
    program = Program(tape.variable_count, tape.input_count, code, np.append(constants, weights), outputs)
    return Tape(program, view(tape, tape.inputs, tape.input_count, "float64"))


cdef tuple _needed_for(Tape tape, object outputs):
    """Return the code and the constants of the rows that these need, and each old row's new number."""
    cdef Memory memory = Memory()
    cdef int* needed = memory.ints(tape.row_count)
    cdef int r, k
    is_needed = view(memory, needed, tape.row_count, "intc")
    is_needed[outputs] = True
    for r in reversed(range(tape.row_count)):
        for k in range(hbbo_operations[tape.rows[r].operation].arity if needed[r] and tape.shape[r] != FIXED else 0):
            needed[operand(&tape.rows[r], k)] = True
    kept, renumbered = np.flatnonzero(is_needed), np.zeros_like(is_needed)
    renumbered[kept] = np.arange(len(kept))
    code = view(tape, tape.rows, 4 * tape.row_count, "intc").reshape(-1, 4)[kept]
    is_fixed = view(tape, tape.shape, tape.row_count, "intc")[kept] == FIXED
    is_row = np.arange(-1, 3) < np.array([each.arity for each in OPERATIONS.values()])[code[:, :1]]
    is_row[:, 0] = False
    code[is_row] = renumbered[code[is_row]]
    code[is_fixed] = HBBO_CONSTANT, 0, 0, 0
    code[is_fixed, 1] = range(is_fixed.sum())
    return code, view(tape, tape.fixed_values, tape.row_count, "float64")[kept[is_fixed]], renumbered
