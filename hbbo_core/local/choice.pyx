"""Which local solver suits a model."""

from hbbo_core.evaluate.operations cimport LINEAR
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.local.interior cimport InteriorPoint
from hbbo_core.local.kkt cimport Kkt
from hbbo_core.local.lagrangian cimport AugmentedLagrangian
from hbbo_core.local.levenberg cimport LevenbergMarquardt
from hbbo_core.local.squares cimport Squares, squares_in

cdef int FEW_VARIABLES = 80             # up to here, the SQP is quickest however sparse the model is
cdef int MOST_DENSE_VARIABLES = 300     # for the SQP at all,
cdef double MOST_DENSE_SLOPES = 2e6     # and the most entries in its Jacobian
cdef double MOST_FIT_SLOPES = 2e7       # and in a fit's
cdef double SPARSE = 15                 # a sparse model's factorisation costs at most this many evaluations,
cdef double MANY_VARIABLES = 120        # and beyond this, more by the square, as the SQP slows down
cdef int CROWDED = 8                    # with more constraints a variable, their barrier drowns the cost


cdef LocalSolver solver_for(Nlp nlp):
    cdef int n = nlp.n
    dense = n <= MOST_DENSE_VARIABLES and <double>n * nlp.m <= MOST_DENSE_SLOPES
    plain = Sqp(nlp) if dense else AugmentedLagrangian(nlp)
    cdef InteriorPoint interior = None if n <= FEW_VARIABLES else _interior_point(plain)
    cdef double most = SPARSE * max(1, n / MANY_VARIABLES) ** 2
    if interior is None or dense and interior.kkt.matrix.work > most * interior.kkt.tape.work:
        return plain
    return interior


cdef LocalSolver fitting_solver_for(Nlp nlp):
    cdef LocalSolver solver = solver_for(nlp)
    if nlp.derivatives is None or not isinstance(solver, Sqp):
        return solver
    cdef Tape tape = nlp.derivatives.tape
    cdef Squares squares = squares_in(tape, nlp.run.sign)
    if squares is None or <double>squares.count * nlp.n > MOST_FIT_SLOPES:
        return solver
    # With too few residuals to settle the variables, the curvature that matters is the constraints'.
    if squares.count <= nlp.n and any([tape.shape[r] > LINEAR for r in tape.outputs[1:tape.output_count]]):
        return solver
    return LevenbergMarquardt(squares, solver)


cdef LocalSolver second_solver_for(LocalSolver solver):
    return _interior_point(solver) if solver.fallback is None else sqp_behind(solver)


cdef Sqp sqp_behind(LocalSolver solver):
    solver = solver.fallback or solver
    return solver if isinstance(solver, Sqp) else None


cdef InteriorPoint _interior_point(LocalSolver fallback):
    cdef Nlp nlp = fallback.nlp
    if nlp.derivatives is None or nlp.m > CROWDED * nlp.n:
        return None
    cdef Kkt kkt = Kkt(nlp.derivatives, nlp.run.has_time)
    return None if kkt.matrix is None else InteriorPoint(nlp, kkt, fallback)
