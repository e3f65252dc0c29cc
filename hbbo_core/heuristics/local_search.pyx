"""Local search over the discrete variables, with the real ones optimised again after each move."""

cimport cython

from hbbo_core.evaluate.run cimport RUNNING, beats
from hbbo_core.linalg.dense cimport clip
from hbbo_core.support.random cimport below
from hbbo_core.tree.branching cimport just_below

cdef int MOST_SWEEPS = 50
cdef Move NO_MOVE = Move(0, 0)


@cython.final
cdef class Neighbours:
    def __init__(self, SubNlp sub_nlp not None):
        self.sub_nlp, self.space, self.trial = sub_nlp, sub_nlp.space, Point(sub_nlp.n, sub_nlp.m)

    cdef int descend(self, Point point) except -1 nogil:
        cdef int count = self.space.discrete_count, offset, other, i, j, _
        cdef bint improved
        for _ in range(MOST_SWEEPS):
            improved, offset = False, below(self.random, count)
            for i in range(count):
                j = self.space.discrete[(offset + i) % count]
                improved |= self.slide(point, Move(j, 1), NO_MOVE) or self.slide(point, Move(j, -1), NO_MOVE)
            # A pair can move along a constraint that blocks each of the two alone.
            for i in range(0 if improved or count < 2 else count if count < self.sub_nlp.n else 4 * count):
                j = below(self.random, count)
                other = (j + 1 + below(self.random, count - 1)) % count
                improved |= self.slide(  # half of the pairs move in opposite directions
                    point,
                    Move(self.space.discrete[j], -1 if i % 4 == 3 else 1),
                    Move(self.space.discrete[other], 1 if i % 4 == 2 else -1),
                )
            if not improved or self.sub_nlp.run.state != RUNNING:
                break
        return 0

    cdef int slide(self, Point point, Move first, Move second) except -1 nogil:
        """Repeat a move, twice as far each time, for as long as it helps. Returns whether it did."""
        cdef double stride = 1
        while self.sub_nlp.run.state == RUNNING:
            self.trial.assign(point)
            if not self.shift(self.trial.x, first.variable, stride * first.places):
                break
            if second.places and not self.shift(self.trial.x, second.variable, stride * second.places):
                break
            if not self.sub_nlp.settle_if_hopeful(self.trial, point.promise):
                break
            if not beats(self.trial.promise, point.promise) or (
                point.promise.violation == 0 and self.trial.promise.cost > just_below(point.promise.cost)
            ):
                break
            point.assign(self.trial)
            stride *= 2
        return stride > 1

    cdef bint shift(self, double* x, int variable, double places) noexcept nogil:
        cdef double before = x[variable]
        x[variable] = self.space.value_at(variable, clip(
            self.space.place_of(variable, before) + places,
            self.space.place_of(variable, self.sub_nlp.search_box.box.lower[variable]),
            self.space.place_of(variable, self.sub_nlp.search_box.box.upper[variable]),
        ))
        return x[variable] != before
