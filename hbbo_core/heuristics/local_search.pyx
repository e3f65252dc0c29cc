"""A local solve, then steps in the discrete variables, with the real ones optimised again after each."""

cimport cython

from hbbo_core.evaluate.run cimport Run, beats, has_turn
from hbbo_core.linalg.dense cimport clip
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.random cimport Random, below
from hbbo_core.tree.branching cimport just_below

cdef double POLISHING_REACH = 1e-3  # of a local solve from a good point
cdef int MOST_SWEEPS = 50           # over the discrete variables
cdef int PAIRS_A_VARIABLE = 4       # tried in a sweep where all are discrete; otherwise a pair is dear, and 1

cdef Move NO_MOVE = Move(0, 0)


@cython.final
cdef class LocalSearch(Heuristic):
    def __init__(
        self, Run run not None, SubNlp sub_nlp not None, SearchBox search_box not None, Random random not None
    ):
        self.run, self.name, self.space = run, "local search", run.space
        self.sub_nlp, self.search_box, self.random = sub_nlp, search_box, random
        if run.space.discrete_count:
            self.trial = Point(run.space.variable_count, run.space.constraint_count)

    cdef int improve(self, Point point) except -1 nogil:
        self.sub_nlp.settle(point, -1)
        if self.space.discrete_count:
            self.descend(point)
        return True

    cdef int polish(self, Point point, bint takes_steps=True) except -1 nogil:
        self.sub_nlp.reach = POLISHING_REACH
        return self.call(point) if takes_steps else self.sub_nlp.settle(point, -1)

    cdef int descend(self, Point point) except -1 nogil:
        cdef int count = self.space.discrete_count, offset, other, i, j, _
        cdef int pairs = count if count < point.n else PAIRS_A_VARIABLE * count
        cdef bint improved
        for _ in range(MOST_SWEEPS):
            improved, offset = False, below(self.random, count)
            for i in range(count):
                j = self.space.discrete[(offset + i) % count]
                improved |= self.slide(point, Move(j, 1), NO_MOVE) or self.slide(point, Move(j, -1), NO_MOVE)
            # A pair can move along a constraint that blocks each of the two alone.
            for i in range(0 if improved or count < 2 else pairs):
                j = below(self.random, count)
                other = (j + 1 + below(self.random, count - 1)) % count
                improved |= self.slide(  # half of the pairs move in opposite directions
                    point,
                    Move(self.space.discrete[j], -1 if i % 4 == 3 else 1),
                    Move(self.space.discrete[other], 1 if i % 4 == 2 else -1),
                )
            if not improved or not has_turn(self.run):
                break
        return 0

    cdef int slide(self, Point point, Move first, Move second) except -1 nogil:
        """Repeat a move, twice as far each time, for as long as it helps. Returns whether it did."""
        cdef double stride = 1
        while has_turn(self.run):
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
            self.space.place_of(variable, self.search_box.bounds.lower[variable]),
            self.space.place_of(variable, self.search_box.bounds.upper[variable]),
        ))
        return x[variable] != before
