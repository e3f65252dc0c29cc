from hbbo_core.evaluate.run cimport Run
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random


cdef class Search:
    # A method, as a sequence of steps. Between two steps, `arrays()` is its whole state.
    cdef Memory memory
    cdef readonly Run run
    cdef Random random

    # One generation, or one refinement. The method ends itself by setting `run.state`.
    cdef int step(self) except -1 nogil

    # Whether differences have shown a black box to be smooth, which a stochastic one is not.
    cdef bint is_smooth(self) noexcept nogil
