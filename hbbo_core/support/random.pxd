cimport cython
from libc.math cimport M_PI, cos, log, sqrt
from libc.stdint cimport uint64_t


@cython.final
cdef class Random:
    # The parts of a method share one, so the order of their draws belongs to the method.
    cdef uint64_t state[4]


cdef inline uint64_t rotate(uint64_t bits, int by) noexcept nogil:
    return (bits << by) | (bits >> (64 - by))


cdef inline uint64_t random_bits(Random random) noexcept nogil:
    cdef uint64_t* s = random.state
    cdef uint64_t bits = rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17
    s[2] ^= s[0]
    s[3] ^= s[1]
    s[1] ^= s[2]
    s[0] ^= s[3]
    s[2] ^= shifted
    s[3] = rotate(s[3], 45)
    return bits


cdef inline double uniform(Random random) noexcept nogil:
    return <double>(random_bits(random) >> 11) / 9007199254740992.0


cdef inline int below(Random random, int count) noexcept nogil:
    return <int>(((random_bits(random) >> 32) * <uint64_t>count) >> 32)


cdef inline double normal(Random random) noexcept nogil:
    cdef double radius = sqrt(-2 * log(1 - uniform(random)))
    return radius * cos(2 * M_PI * uniform(random))
