"""A random walk in the last digits, for what only some roundings can meet: an equation in billions, say."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, pow

from hbbo_core.evaluate.run cimport RUNNING, beats, enter, hbbo_excess, leave
from hbbo_core.linalg.dense cimport clear, clip
from hbbo_core.support.random cimport below, uniform

cdef double LONGEST_MOVE = 1e4      # in roundings; moves are log-uniform from 1
cdef int PATIENCE = 60              # failed moves in a row,
cdef int PATIENCE_A_VARIABLE = 20
cdef int MOST_MOVES = 2000


@cython.final
cdef class Dither:
    def __init__(self, Nlp nlp not None, Random random not None):
        self.memory, self.nlp, self.random, self.trial = Memory(), nlp, random, Point(nlp.n, nlp.m)
        self.terms = self.memory.doubles(nlp.m + 1)

    cdef int is_near_miss(self, Point point) except -1 nogil:
        cdef double excess, size
        cdef int j, k
        if not 0 < point.grade.violation < INFINITY:
            return False
        clear(self.terms, point.m + 1)
        if self.nlp.derivatives is not None:
            for j in range(point.n):
                self.trial.x[j] = fabs(point.x[j])
            self.nlp.largest_slopes(point, Box(NULL, NULL), self.trial.x, NULL, self.terms)
        for k in range(point.m):
            excess = hbbo_excess(point.values[k + 1], self.nlp.floor[k], self.nlp.ceiling[k])
            size = self.terms[k + 1] + fabs(point.values[k + 1])
            if excess > self.nlp.forgiveness[k] + LONGEST_MOVE * DBL_EPSILON * size:
                return False
        return True

    cdef int improve(self, Point point, Box box) except -1 nogil:
        """An infeasible point stops once it is feasible. A tie is taken, to get across level stretches."""
        cdef int patience = PATIENCE + PATIENCE_A_VARIABLE * point.n, failures = 0, j, _
        cdef bint seeks_feasibility = point.grade.violation > 0
        cdef double move
        enter(self.nlp.run, "dither")
        for _ in range(MOST_MOVES):
            if failures == patience or seeks_feasibility and point.grade.violation == 0:
                break
            failures, j = failures + 1, below(self.random, point.n)
            if not box.lower[j] < point.x[j] < box.upper[j] or self.nlp.run.state != RUNNING:
                continue
            move = (below(self.random, 2) - 0.5) * DBL_EPSILON * pow(LONGEST_MOVE, uniform(self.random))
            self.trial.assign(point)
            self.trial.x[j] = clip(point.x[j] + move * point.x[j], box.lower[j], box.upper[j])
            self.nlp.evaluate(self.trial)
            if beats(self.trial.grade, point.grade):
                failures = 0
            if not beats(point.grade, self.trial.grade):
                point.assign(self.trial)
        return leave(self.nlp.run)
