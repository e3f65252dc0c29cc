"""Reads the problem around an answer, for runaway.py: formulas for free, a black box on the budget."""

cimport cython
from libc.math cimport NAN, isfinite

from hbbo_core.evaluate.operations cimport SMOOTH
from hbbo_core.evaluate.run cimport hbbo_excess
from hbbo_core.evaluate.space cimport Space
from hbbo_core.linalg.dense cimport clear
from hbbo_core.support.memory cimport address_of, array_of

import numpy as np


@cython.final
cdef class Probe:
    def __init__(self, Nlp nlp not None, SearchBox search_box not None):
        self.nlp, self.search_box = nlp, search_box
        self.centre, self.trial = Point(nlp.n, nlp.m), Point(nlp.n, nlp.m)

    cdef object examine(self, Point point, bint is_stationary, bint thoroughly):
        cdef SearchBox box = self.search_box
        cdef Space space = box.space
        cdef int n = point.n, j
        cdef bint is_bounded = isfinite(box.least_cost)
        far = [j for j in range(n) if box.is_runaway(j, point.x[j], is_stationary)]
        if not (far or thoroughly and (not is_bounded or box.is_cut_short())):
            return (), (), ()
        from hbbo_core.refine.runaway import Reading, Surroundings, judge_each, judge_far

        self.centre.assign(point)
        slopes = np.ones(n)
        if self.nlp.derivatives is not None:
            clear(<double*>address_of(slopes), n)
            self.nlp.derivatives.move_to(point.x)
            self.nlp.derivatives.add_gradient(0, <double*>address_of(slopes))
        here = Reading(point.grade.cost, point.grade.cost, True)
        near = Surroundings(
            lambda x: Reading(*self.read(x)), array_of(point.x, n), here,
            array_of(space.lower, n), array_of(space.upper, n), slopes, is_bounded,
            self.nlp.derivatives is not None and self.nlp.derivatives.tape.roughest <= SMOOTH,
        )
        is_cut_short = any([point.x[j] in (box.bounds.lower[j], box.bounds.upper[j]) for j in far])
        found = judge_far(near, far, is_cut_short) if far else ((), (), ())
        return judge_each(near) if thoroughly and not any(found) else found

    def read(self, x):
        """Return the cost, the Lagrangian, and whether the constraints hold."""
        cdef Space space = self.search_box.space
        cdef double* values = self.trial.values
        cdef double priced = 0, excess
        cdef bint is_feasible = True
        cdef int j, k
        if not np.isfinite(x).all():
            return NAN, NAN, False
        for j in range(self.nlp.n):
            self.trial.x[j] = space.snap(j, x[j])
        if self.nlp.derivatives is None:
            self.nlp.run.evaluate_point(self.trial.x, False, values, &self.trial.grade)
        else:
            self.nlp.derivatives.move_to(self.trial.x)
            for k in range(self.nlp.m + 1):
                values[k] = self.nlp.derivatives.values[self.nlp.derivatives.tape.outputs[k]]
        for k in range(self.nlp.m):
            excess = hbbo_excess(values[k + 1], space.constraint_lower[k], space.constraint_upper[k])
            is_feasible &= excess <= self.nlp.run.tolerance[k]
            if self.centre.multipliers[k] != 0:
                priced += self.centre.multipliers[k] * (values[k + 1] - self.centre.values[k + 1])
        return self.nlp.run.sign * values[0], self.nlp.run.sign * values[0] - priced, is_feasible
