"""Domain restoration: leads an undefined point into the domain, which random points may never hit.

The domains of `log`, `sqrt` and the like become the constraints of a problem with no objective.
"""

cimport cython
from libc.math cimport INFINITY, isfinite

from hbbo_core.evaluate.run cimport RUNNING, enter, leave
from hbbo_core.linalg.dense cimport copy
from hbbo_core.local.solver cimport Goal

cdef double[3] DEPTHS = [1e-3, 1e-6, 1e-10]     # how far inside to aim, in scaled variables, in turn
cdef double CLAMP = 1e-12                       # keeps what depends on an argument outside its domain finite
cdef double MOST_INSET = 0.25                   # of a domain's width
cdef Goal GOAL = Goal(
    cutoff=-INFINITY, accuracy=1e-3, reach=0.3, least_violation=False, warm=False, fine=False, brief=True
)


@cython.final
cdef class Restoration(Domains):
    def __init__(self, host, fbbt, risky_rows):
        cdef int k
        super().__init__(host, fbbt, risky_rows, False)
        for k in range(self.count):
            self.clamp(k, self.domains[k].low + CLAMP, self.domains[k].high - CLAMP)

    cdef int enter_domain(self, Point point, Box box) except -1 nogil:
        cdef double depth
        enter(self.host.run, "domain restoration")
        copy(self.point.x, point.x, point.n)
        for depth in DEPTHS:
            if point.grade.violation < INFINITY or self.host.run.state != RUNNING:
                break
            self.measure_slopes()
            self.aim_inside(depth)
            self.nlp.evaluate(self.point)
            self.solver.descend(self.point, box, GOAL)
            copy(point.x, self.point.x, point.n)
            self.host.evaluate(point)
        return leave(self.host.run)

    cdef void aim_inside(self, double depth) noexcept nogil:
        cdef double inset
        cdef int k
        for k in range(self.nlp.m):
            inset = depth * self.slopes[k + 1] if isfinite(self.slopes[k + 1]) else 0
            inset = min(inset, MOST_INSET * (self.domains[k].high - self.domains[k].low))
            self.nlp.move_ends(k, self.domains[k].low + inset, self.domains[k].high - inset)
