"""The constraints to blame when nothing is feasible."""

from libc.math cimport INFINITY, fabs

from hbbo_core.evaluate.derivatives cimport Derivatives
from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.evaluate.space cimport Space
from hbbo_core.refine.dense cimport clip, largest
from hbbo_core.refine.multipliers cimport exact_model_at
from hbbo_core.refine.qp cimport Qp
from hbbo_core.refine.subproblem cimport Subproblem

cdef double MOST_WORK = 5e7     # for each of the two tests below


cdef tuple conflict_at(Refiner refiner, Point answer):
    cdef double strongest = largest(answer.multipliers, answer.m)
    violated = {k for k in range(answer.m) if _excess(refiner, answer.values[k + 1], k) > 0}
    blamed = violated | {k for k in range(answer.m) if fabs(answer.multipliers[k]) > 1e-6 * strongest}
    cdef Subproblem model = exact_model_at(refiner, answer, True, 1e6)
    if model is not None:
        blamed = _without_bystanders(model, violated, blamed)
    if refiner.landscape.derivatives is not None:
        blamed |= _blocking_steps(refiner, answer)
    return tuple(sorted(blamed))


cdef double _excess(Refiner refiner, double body, int k) noexcept:
    cdef double lower = refiner.space.constraint_lower[k], upper = refiner.space.constraint_upper[k]
    return max(hbbo_excess(body, lower, upper) - refiner.run.tolerance[k], 0)


cdef set _without_bystanders(Subproblem model, set violated, set blamed):
    """Acquit each met constraint without which, to first order, the violated ones would stay violated."""
    cdef Qp qp = model.qp
    cdef double work = 0
    cdef int k
    ends = [(qp.lower[qp.n + k], qp.upper[qp.n + k]) for k in range(model.m)]
    for suspect in sorted(blamed - violated):
        for k in range(model.m):
            qp.lower[qp.n + k], qp.upper[qp.n + k] = (
                ends[k] if k in blamed and k != suspect else (-INFINITY, INFINITY)
            )
        qp.solve()
        if all([_is_missed(qp, qp.n + k) for k in violated]):
            blamed = blamed - {suspect}
        work += qp.work + 100 * model.m
        if work > MOST_WORK:
            break
    return blamed


cdef bint _is_missed(Qp qp, int constraint) noexcept:
    cdef double lower = qp.lower[constraint], upper = qp.upper[constraint]
    return hbbo_excess(qp.value_of(constraint, qp.step), lower, upper) > 1e-3 * hbbo_excess(0, lower, upper)


cdef set _blocking_steps(Refiner refiner, Point answer):
    """Discrete variables have no multipliers, so see what a step that mends one constraint would break."""
    cdef Derivatives formulas = refiner.landscape.derivatives
    cdef Space space = refiner.space
    cdef Point moved = Point(answer.n, answer.m)
    cdef double place
    cdef int j, k, direction
    blamed = set()
    if space.discrete_count * (formulas.tape.work + 100.0 * answer.m) > MOST_WORK:
        return blamed
    for j in space.discrete[:space.discrete_count]:
        for direction in (-1, 1):
            moved.assign(answer)
            place = space.place_of(j, answer.x[j]) + direction
            moved.x[j] = space.value_at(j, clip(place, space.ladders[j].first, space.ladders[j].last))
            formulas.move_to(moved.x)
            changes = [
                _excess(refiner, formulas.values[formulas.tape.outputs[k + 1]], k)
                - _excess(refiner, answer.values[k + 1], k)
                for k in range(answer.m)
            ]
            if any([change < 0 for change in changes]):
                blamed.update([k for k in range(answer.m) if changes[k] > 0])
    return blamed
