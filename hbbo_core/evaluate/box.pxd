from hbbo_core.linalg.dense cimport copy
from hbbo_core.support.memory cimport Memory


cdef extern from *:
    const double HORIZON "1e20"     # a bound this far out, or further, may stand in for an infinite one


cdef struct Box:
    double* lower
    double* upper


cdef inline Box new_box(Memory memory, int n) except *:
    cdef double* ends = memory.doubles(2 * n)
    return Box(ends, ends + n)


cdef inline void copy_box(Box target, Box source, int n) noexcept nogil:
    copy(target.lower, source.lower, n)
    copy(target.upper, source.upper, n)
