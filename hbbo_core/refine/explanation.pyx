"""Why the answer is what it is: its multipliers, or the constraints that rule a feasible one out."""

from libc.math cimport NAN, fabs

from hbbo_core.evaluate.memory cimport Memory, address_of
from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.refine.dense cimport clip
from hbbo_core.refine.landscape cimport Box, Point, new_box
from hbbo_core.refine.refiner cimport Refiner
from hbbo_core.refine.sqp cimport Sqp

import numpy as np


cdef object multipliers_at(Refiner refiner, Point answer, bint solved):
    """d(objective)/d(end) for each constraint, and NaN where no such number exists.

    Formulas allow a fresh estimate in the problem's own box. Otherwise the local solver's last one
    serves, if the answer is `solved`, that is, came from it.
    """
    result = np.empty(refiner.m)
    cdef double* multipliers = <double*>address_of(result)
    cdef Memory memory = Memory()
    cdef Box box = new_box(memory, refiner.n)
    cdef int j, k
    if refiner.m and refiner.landscape.derivatives is not None and isinstance(refiner.solver, Sqp):
        for j in range(refiner.n):
            box.lower[j] = answer.x[j] if refiner.space.is_discrete[j] else refiner.space.lower[j]
            box.upper[j] = answer.x[j] if refiner.space.is_discrete[j] else refiner.space.upper[j]
        (<Sqp>refiner.solver).estimate_multipliers(answer, box)
        solved = True
    for k in range(refiner.m):
        multipliers[k] = refiner.run.sign * answer.multipliers[k] + 0.0 if solved else NAN
    return result


cdef tuple conflict_at(Refiner refiner, Point answer):
    """The violated constraints, and those that stand in the way of mending them."""
    cdef double total = _largest_multiplier(answer)
    blamed = {
        k for k in range(refiner.m)
        if _excess(refiner, answer.values, k) > 0 or fabs(answer.multipliers[k]) > 1e-6 * total
    }
    if refiner.landscape.derivatives is not None:
        blamed |= _blocking_steps(refiner, answer)
    return tuple(sorted(blamed))


cdef double _largest_multiplier(Point point):
    return max([fabs(point.multipliers[k]) for k in range(point.m)], default=0)


cdef inline double _excess(Refiner refiner, const double* values, int k) noexcept:
    cdef double excess = hbbo_excess(values[k + 1], refiner.space.constraint_lower[k], refiner.space.constraint_upper[k])
    return max(excess - refiner.run.tolerance[k], 0)


cdef set _blocking_steps(Refiner refiner, Point answer):
    """Discrete variables have no multipliers, so see which constraints a step that mends another would break."""
    cdef Point moved = Point(refiner.n, refiner.m)
    cdef int j, k, direction
    blamed = set()
    if refiner.space.discrete_count * refiner.landscape.derivatives.tape.work > 5e7:
        return blamed
    for j in refiner.space.discrete[:refiner.space.discrete_count]:
        for direction in (-1, 1):
            moved.assign(answer)
            moved.x[j] = refiner.space.value_at(j, clip(
                refiner.space.place_of(j, answer.x[j]) + direction,
                refiner.space.ladders[j].first, refiner.space.ladders[j].last,
            ))
            refiner.landscape.derivatives.move_to(moved.x)
            for k in range(refiner.m + 1):
                moved.values[k] = refiner.landscape.derivatives.values[refiner.landscape.derivatives.tape.outputs[k]]
            changes = [_excess(refiner, moved.values, k) - _excess(refiner, answer.values, k) for k in range(refiner.m)]
            if any([change < 0 for change in changes]):
                blamed.update([k for k in range(refiner.m) if changes[k] > 0])
    return blamed
