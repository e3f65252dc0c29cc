"""Recognises convex quadratics by their Hessians' inertia. No rule of composition can, with cross terms."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs

from hbbo_core.evaluate.operations cimport HBBO_MULTIPLY, HBBO_SQUARE, LINEAR, Row, acts_linearly
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.local.interior cimport InteriorPoint
from hbbo_core.local.kkt cimport Kkt
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.support.memory cimport Memory

cdef int MOST_QUADRATICS = 8    # each takes a factorisation
cdef double SHIFT = 1e-9        # of the diagonal, so that a semidefinite matrix passes


cdef bint is_convex_quadratic(LocalSolver solver) except -1:
    cdef Nlp nlp = solver.nlp
    cdef Tape tape = nlp.derivatives.tape
    cdef int k
    if not _is_quadratic(tape):
        return False
    signs = {k: _sign(nlp, k) for k in range(tape.output_count) if tape.shape[tape.outputs[k]] > LINEAR}
    if len(signs) > MOST_QUADRATICS or 0 in signs.values():
        return False
    cdef Kkt kkt = (<InteriorPoint>solver).kkt if isinstance(solver, InteriorPoint) else None
    kkt = kkt or Kkt(nlp.derivatives, nlp.run.has_time)
    if kkt.matrix is None or kkt.border_count:
        return False
    for k, sign in signs.items():
        if not _is_semidefinite(kkt, nlp, k, sign):
            return False
    return True


cdef bint _is_quadratic(Tape tape) noexcept:
    cdef Row row
    cdef int r
    for r in tape.steps[:tape.step_count]:
        row = tape.rows[r]
        if tape.shape[r] > LINEAR and not acts_linearly(row, tape.shape):
            if row.operation not in (HBBO_MULTIPLY, HBBO_SQUARE) or tape.shape[row.a] > LINEAR:
                return False
            if row.operation == HBBO_MULTIPLY and tape.shape[row.b] > LINEAR:
                return False
    return True


cdef double _sign(Nlp nlp, int output) noexcept:
    """1 if the output must be convex, -1 if concave, and 0 if both."""
    if output == 0:
        return nlp.run.sign
    return (nlp.floor[output - 1] == -INFINITY) - (nlp.ceiling[output - 1] == INFINITY)


cdef bint _is_semidefinite(Kkt kkt, Nlp nlp, int output, double sign) except -1:
    """Rows of zeros stand for the constraints, so that only the Hessian has a say."""
    cdef Memory memory = Memory()
    cdef int n = nlp.n, m = nlp.m, i
    cdef double* origin = memory.doubles(n)
    cdef double* ones = memory.doubles(max(n, m + 1))
    cdef double* weights = memory.doubles(m + 1)
    for i in range(max(n, m + 1)):
        ones[i] = 1
    weights[output] = sign
    nlp.run.spend(kkt.move_to(origin, ones) + kkt.matrix.work)
    nlp.run.spend(kkt.assemble(ones, weights, memory.doubles(m + 1)))
    for i in range(kkt.spans[m].last - kkt.spans[0].last):
        kkt.matrix.entries[kkt.slots[i]] = 0
    for i in range(n + m):
        kkt.matrix.entries[i] += SHIFT * fabs(kkt.matrix.entries[i]) + DBL_MIN
    return kkt.matrix.factorise() == 0
