"""Diving: a short search of the whole tree, guided by a rough point, for any good leaf."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport Run
from hbbo_core.heuristics.scheduler cimport Heuristic
from hbbo_core.local.nlp cimport Point
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.tree.branching cimport Tactics, Tree

cdef int BACKTRACKS = 10        # and one more for each discrete variable, or for every two with relaxations
cdef double LOYALTY = 0.5       # how often a branch follows the point


@cython.final
cdef class Diving(Heuristic):
    cdef Tree tree
    cdef SearchBox search_box
    cdef Heuristic fallback     # for when there is no leaf
    cdef Tactics tactics

    def __init__(
        self, Run run not None, Tree tree not None, SearchBox search_box not None,
        Heuristic fallback not None, bint relax,
    ):
        self.run, self.name = run, b"NLP diving" if relax else b"FBBT diving"
        self.tree, self.search_box, self.fallback = tree, search_box, fallback
        cdef int backtracks = BACKTRACKS + run.space.discrete_count // (2 if relax else 1)
        self.tactics = Tactics(relax, backtracks, INFINITY, LOYALTY, False)

    cdef int improve(self, Point point) except -1 nogil:
        return self.tree.search(point, self.search_box.bounds, self.tactics) or self.fallback.call(point)
