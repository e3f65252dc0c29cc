"""What a heuristic is, and how several share the work.

Nothing tells in advance which suits a model, and their costs differ a thousandfold. So each gets its share of
the work, not of the calls.
"""

cimport cython

from hbbo_core.evaluate.run cimport Run, enter, leave
from hbbo_core.local.nlp cimport Point
from hbbo_core.support.memory cimport view


cdef class Heuristic:
    cdef int call(self, Point point) except -1 nogil:
        enter(self.run, self.name)
        cdef int landed = self.improve(point)
        leave(self.run)
        return landed

    cdef int improve(self, Point point) except -1 nogil:
        return False


@cython.final
cdef class Scheduler:
    def __init__(self, Run run not None, list members not None):
        """Each member is a heuristic and its share. One that does not suit the problem is None."""
        cdef Heuristic heuristic
        if len(members) > MOST_HEURISTICS:
            raise ValueError(f"a scheduler takes at most {MOST_HEURISTICS} heuristics")
        self.run, self.members = run, members
        for heuristic, share in members:
            if heuristic is not None:
                self.heuristics[self.count], self.shares[self.count] = <void*>heuristic, share
                self.count += 1

    cdef int call(self, Point point) except -1 nogil:
        cdef double work = self.run.work
        cdef int chosen = 0, i
        for i in range(1, self.count):
            if self.spent[i] / self.shares[i] < self.spent[chosen] / self.shares[chosen]:
                chosen = i
        cdef int landed = (<Heuristic>self.heuristics[chosen]).call(point)
        self.spent[chosen] += self.run.work - work
        return landed

    cdef dict state(self, str name):
        """With no choice to make, there is none."""
        return {name: view(self, self.spent, self.count, "float64")} if self.count > 1 else {}
