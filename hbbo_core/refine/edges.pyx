"""Local solves at the edge of the domain, where a solver that sees only undefined steps comes to a halt.

A root is infinitely steep there. So the edge itself is tried first, with the root held at its value and its
argument constrained: that problem is smooth. Then the argument may go inside again.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport beats, enter, leave
from hbbo_core.interval.rules cimport Interval
from hbbo_core.linalg.dense cimport copy

cdef double NEAR = 1e-3     # an argument this near an edge has been stopped by it, in scaled variables
cdef double BAND = 1e-14    # and on the edge it lies this near
cdef double REACH = 0.03


@cython.final
cdef class Edges(Domains):
    def __init__(self, host, fbbt, risky_rows):
        super().__init__(host, fbbt, risky_rows, True)
        self.trial = Point(self.host.n, self.host.m)

    cdef int descend(self, Point point, Box box, Goal goal) except -1 nogil:
        cdef bint is_near = False, on_edges
        enter(self.host.run, "domain edges")
        goal.reach, goal.warm = min(goal.reach, REACH), False
        for on_edges in (True, False):
            copy(self.point.x, point.x, point.n)
            self.choose_ends(False)
            self.measure_slopes()
            if not self.choose_ends(on_edges):
                break
            is_near = True
            self.nlp.evaluate(self.point)
            self.solver.descend(self.point, box, goal)
            copy(self.trial.x, self.point.x, point.n)
            copy(self.trial.multipliers, self.point.multipliers, point.m)
            self.host.evaluate(self.trial)
            if beats(self.trial.grade, point.promise):
                point.assign(self.trial)
        leave(self.host.run)
        return is_near

    cdef int choose_ends(self, bint on_edges) noexcept nogil:
        """Return how many arguments were near an edge when the slopes were last measured."""
        cdef const int* arguments = self.nlp.derivatives.tape.outputs + self.first + 1
        cdef double argument, slope
        cdef Interval ends
        cdef int near = 0, k
        for k in range(self.count):
            argument, slope = self.nlp.derivatives.values[arguments[k]], self.slopes[self.first + k + 1]
            ends = self.domains[k]
            ends.low += DBL_MIN  # for a finite logarithm
            self.clamp(k, ends.low, ends.high)
            if min(argument - ends.low, ends.high - argument) <= NEAR * slope < INFINITY:
                near += 1
                if on_edges and argument - ends.low < ends.high - argument:
                    self.clamp(k, ends.low, ends.low)
                    ends.high = ends.low + BAND * slope
                elif on_edges:
                    self.clamp(k, ends.high, ends.high)
                    ends.low = ends.high - BAND * slope
            self.nlp.move_ends(self.first + k, ends.low, ends.high)
        return near
