cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.local.nlp cimport Point

cdef enum:
    MOST_HEURISTICS = 16


cdef class Heuristic:
    # A way from one point to another that may be better. It keeps nothing from one call to the next.
    cdef Run run            # its constructor sets this,
    cdef const char* name   # and what the log calls it

    # Starts from point.x, and returns whether the point now holds a result, evaluated and legal.
    cdef int call(self, Point point) except -1 nogil

    # The same, unseen by the log. It is all that a heuristic must define.
    cdef int improve(self, Point point) except -1 nogil


@cython.final
cdef class Scheduler:
    cdef Run run
    cdef list members   # keeps the heuristics alive
    cdef int count
    cdef void* heuristics[MOST_HEURISTICS]
    cdef double[MOST_HEURISTICS] shares, spent

    # Calls the heuristic that is furthest behind its share of the work; of several, the first.
    cdef int call(self, Point point) except -1 nogil

    cdef dict state(self, str name)
