"""The constraints to blame when nothing is feasible."""

from libc.math cimport INFINITY, fabs

from hbbo_core.evaluate.derivatives cimport Derivatives
from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.evaluate.space cimport Space
from hbbo_core.linalg.dense cimport clear, clip, largest
from hbbo_core.linalg.qp cimport Qp
from hbbo_core.local.subproblem cimport Subproblem
from hbbo_core.refine.multipliers cimport exact_model_at

cdef double MOST_WORK = 5e7     # for each of the two tests below
cdef double REACH = 1e8         # so long that the QP is all but a linear program
cdef double WITNESS = 100       # a multiplier of this many times 1 / REACH takes part in a conflict
cdef double FAINTEST = 1e-12    # a local solver's multiplier counts from this share of the strongest


cdef tuple conflict_at(SubNlp sub_nlp, Point answer):
    cdef double strongest = largest(answer.multipliers, answer.m)
    violated = {k for k in range(answer.m) if _excess(sub_nlp, answer.values[k + 1], k) > 0}
    blamed = _linear_conflicts(exact_model_at(sub_nlp, answer, True, REACH), violated)
    if not blamed:
        blamed = {k for k in range(answer.m) if fabs(answer.multipliers[k]) > FAINTEST * strongest}
        if sub_nlp.nlp.derivatives is not None:
            blamed |= _blocking_steps(sub_nlp, answer)
    return tuple(sorted(violated | blamed))


cdef double _excess(SubNlp sub_nlp, double body, int k) noexcept:
    cdef double lower = sub_nlp.space.constraint_lower[k], upper = sub_nlp.space.constraint_upper[k]
    return max(hbbo_excess(body, lower, upper) - sub_nlp.run.tolerance[k], 0)


cdef set _linear_conflicts(Subproblem model, set violated):
    """Find a conflict among the linearised constraints, with no member to spare. Set it aside, and repeat."""
    blamed = set()
    if model is None:
        return blamed
    cdef _Trial trial = _Trial(model)
    suspects = set(range(model.m))
    while trial.work < MOST_WORK and (conflict := trial.witnesses(suspects)):
        for k in sorted(conflict, key=violated.__contains__):  # the met ones are acquitted first
            if k in conflict and trial.work < MOST_WORK:
                conflict = trial.witnesses(conflict - {k}) or conflict
        blamed |= conflict
        suspects -= conflict & violated or conflict
    return blamed


cdef class _Trial:
    """Tests sets of linearised constraints for consistency."""

    cdef Qp qp
    cdef list ends
    cdef double work

    def __init__(self, Subproblem model):
        cdef Qp qp = model.qp
        cdef int i
        self.qp, self.ends = qp, [(qp.lower[i], qp.upper[i]) for i in range(qp.n, qp.n + model.m)]
        clear(qp.gradient, qp.n)
        for i in range(qp.n, qp.n + model.m):
            qp.cap[i] = 1

    cdef set witnesses(self, set constraints):
        """Those of the constraints that prove them inconsistent: none if they are not."""
        cdef Qp qp = self.qp
        cdef int n = qp.n, k
        for k in range(qp.row_count):
            qp.lower[n + k], qp.upper[n + k] = self.ends[k] if k in constraints else (-INFINITY, INFINITY)
        qp.solve()
        self.work += qp.work + 100 * qp.row_count
        if all([fabs(qp.multipliers[n + k]) < 1 for k in constraints]):
            return set()
        return {k for k in constraints if fabs(qp.multipliers[n + k]) > WITNESS / REACH}


cdef set _blocking_steps(SubNlp sub_nlp, Point answer):
    """Discrete variables have no multipliers, so see what a step that mends one constraint would break."""
    cdef Derivatives formulas = sub_nlp.nlp.derivatives
    cdef Space space = sub_nlp.space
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
                _excess(sub_nlp, formulas.values[formulas.tape.outputs[k + 1]], k)
                - _excess(sub_nlp, answer.values[k + 1], k)
                for k in range(answer.m)
            ]
            if any([change < 0 for change in changes]):
                blamed.update([k for k in range(answer.m) if changes[k] > 0])
    return blamed
