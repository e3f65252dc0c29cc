"""Guards: constraints beyond which a black box's objective is not called, as SciPy's `keep_feasible` asks.

Their own values are known everywhere. So a point that breaks one is led back by the relaxation method
(Motzkin and Schoenberg 1954) on their linearisation, which needs no objective.
"""

cimport cython
from libc.math cimport fabs, isfinite

from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.linalg.dense cimport clip, copy

cdef int SWEEPS = 200           # over the guards, in one projection
cdef double RELAXATION = 1.5    # overshooting a boundary ends the sweeps, and allows for its curvature
cdef double MARGIN = 1.5        # times what a step of a difference can change a guard by
cdef double MOST_INSET = 0.25   # of the distance between its ends


cdef Guards guards_of(Space space, const int* is_guard, double* floor, double* ceiling):
    if is_guard == NULL:
        return None
    cdef Guards guards = Guards(space, [k for k in range(space.constraint_count) if is_guard[k + 1]])
    guards.floor, guards.ceiling = floor, ceiling
    return guards


@cython.final
cdef class Guards:
    def __init__(self, Space space not None, list constraints):
        self.memory, self.space, self.n, self.count = Memory(), space, space.variable_count, len(constraints)
        self.constraints = <int*>self.memory.copy_of(constraints, "intc")
        self.jacobian = self.memory.doubles(<Py_ssize_t>(space.constraint_count + 1) * self.n)
        self.origin = self.memory.doubles(self.n)

    cdef bint any_is_broken(self, const double* values) noexcept nogil:
        cdef int k
        for k in self.constraints[:self.count]:
            if hbbo_excess(values[k + 1], self.space.constraint_lower[k], self.space.constraint_upper[k]) > 0:
                return True
        return False

    cdef void aim_inside(self, Box box, const double* steps) noexcept nogil:
        cdef double lower, upper, change, inset
        cdef int j, k
        for k in self.constraints[:self.count]:
            lower, upper, inset = self.space.constraint_lower[k], self.space.constraint_upper[k], 0
            for j in range(self.n):
                change = fabs(self.jacobian[<Py_ssize_t>(k + 1) * self.n + j]) * steps[j]
                if box.lower[j] < box.upper[j] and isfinite(change):
                    inset = max(inset, min(MARGIN * change, MOST_INSET * (upper - lower)))
            self.floor[k], self.ceiling[k] = lower + inset, upper - inset

    cdef bint project(self, double* x, const double* values, Box box, const double* scale) noexcept nogil:
        cdef const double* row
        cdef double value, gap, norm
        cdef int moves = 0, earlier_moves, j, k, _
        copy(self.origin, x, self.n)
        for _ in range(SWEEPS):
            earlier_moves = moves
            for k in self.constraints[:self.count]:
                row, value, norm = self.jacobian + <Py_ssize_t>(k + 1) * self.n, values[k + 1], 0
                for j in range(self.n):
                    value += 0 if x[j] == self.origin[j] else row[j] * (x[j] - self.origin[j])
                gap = clip(value, self.floor[k], self.ceiling[k]) - value
                for j in range(self.n):
                    norm += (row[j] * scale[j]) ** 2 if _can_move(x, box, j, gap * row[j]) else 0
                if norm > 0 and isfinite(gap / norm) and isfinite(norm):
                    moves += 1
                    for j in range(self.n):
                        if _can_move(x, box, j, gap * row[j]):
                            x[j] += RELAXATION * gap / norm * (row[j] * scale[j]) * scale[j]
                            x[j] = clip(x[j], box.lower[j], box.upper[j])
            if moves == earlier_moves:
                break
        return moves > 0


cdef inline bint _can_move(const double* x, Box box, int j, double direction) noexcept nogil:
    return direction > 0 and x[j] < box.upper[j] or direction < 0 and x[j] > box.lower[j]
