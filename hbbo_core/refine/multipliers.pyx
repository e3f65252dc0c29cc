"""What each constraint costs at the answer."""

from libc.math cimport INFINITY, NAN

from hbbo_core.linalg.dense cimport clear, clip, largest
from hbbo_core.linalg.qp cimport Qp
from hbbo_core.local.choice cimport sqp_behind
from hbbo_core.local.sqp cimport Sqp
from hbbo_core.support.memory cimport address_of

import numpy as np

cdef double TOUCHING = 1e-7     # a constraint this near is active, in scaled variables
cdef double NEARBY = 1e-4       # how far off the slopes are taken again, likewise
cdef double ASKEW = -0.7        # every third variable moves by this much of that, to leave any symmetry
cdef double LEVEL = 1e-2        # an objective with this share of its slope nearby is level by itself
cdef double MISFIT = 1e-3       # the share of the objective's slope that the fit may leave unexplained
cdef double VANISHING = 100     # a constraint that is this much steeper nearby has no multiplier


cdef object multipliers_at(SubNlp sub_nlp, Point answer, bint refined):
    """Formulas allow a fresh fit, free of the search's bounds. At a kink, only the pieces know."""
    result = np.empty(answer.m)
    cdef double* multipliers = <double*>address_of(result)
    cdef Subproblem model = None
    cdef int k
    if answer.m and not (refined and sub_nlp.piecewise is not None):
        model = exact_model_at(sub_nlp, answer, False, 1)
    if model is not None:
        _fit(model, answer)
    for k in range(answer.m):
        multipliers[k] = sub_nlp.run.sign * answer.multipliers[k] + 0.0
    cdef bint is_priced = refined and (answer.is_priced or sub_nlp.nlp.derivatives is not None)
    if model is None and not is_priced and sub_nlp.space.discrete_count < answer.n:
        result[:] = NAN
    return result


cdef Subproblem exact_model_at(SubNlp sub_nlp, Point point, bint relaxed, double reach):
    cdef Sqp sqp = sqp_behind(sub_nlp.solver)
    cdef int j
    if sub_nlp.nlp.derivatives is None or sqp is None:
        return None
    for j in range(point.n):
        is_fixed = sub_nlp.space.is_discrete[j] and not relaxed
        sub_nlp.box.lower[j] = point.x[j] if is_fixed else sub_nlp.space.lower[j]
        sub_nlp.box.upper[j] = point.x[j] if is_fixed else sub_nlp.space.upper[j]
    sqp.choose_scales(point.x)
    return sqp.model if sqp.model.open(point, sub_nlp.box, False, reach) else None


cdef int _fit(Subproblem model, Point point) except -1:
    """With a unit Hessian and only the active constraints, the QP is a least-squares fit of the slopes."""
    cdef Qp qp = model.qp
    cdef int i, k
    clear(point.multipliers, model.m)
    for i in range(qp.n + model.m):
        qp.lower[i] = 0 if qp.lower[i] > -TOUCHING else -INFINITY
        qp.upper[i] = 0 if qp.upper[i] < TOUCHING else INFINITY
        qp.cap[i] = INFINITY
    qp.solve()
    cdef double slope = model.largest_slope(0), residual = largest(qp.step, qp.n) * model.unit
    _differentiate_nearby(model, point)
    if slope <= LEVEL * model.largest_slope(0) < INFINITY:
        return 0
    for k in range(model.m):
        if qp.lower[qp.n + k] == 0 or qp.upper[qp.n + k] == 0:
            vanishes = model.largest_slope(k + 1) > VANISHING * model.norms[k]
            exists = residual <= MISFIT * slope and not vanishes
            point.multipliers[k] = qp.multipliers[qp.n + k] * model.unit / model.norms[k] if exists else NAN
    return 0


cdef int _differentiate_nearby(Subproblem model, Point point) except -1:
    """Slopes a little way off tell whether those at the point are small by nature, or only vanish there."""
    cdef int j
    model.nudged.assign(point)
    for j in model.free[:model.qp.n]:
        offset = NEARBY * model.scale[j] * (1 if j % 3 else ASKEW)
        model.nudged.x[j] = clip(point.x[j] + offset, model.box.lower[j], model.box.upper[j])
    return model.nlp.jacobian(model.nudged, model.box, model.scale, model.jacobian)
