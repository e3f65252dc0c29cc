# xoshiro256++ (Blackman and Vigna 2021), seeded through SplitMix64.
from libc.math cimport M_PI, cos, log, sqrt
from libc.stdint cimport uint64_t


cdef struct Random:
    uint64_t state[4]


cdef inline uint64_t scramble(uint64_t z) noexcept nogil:
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline void seed_random(Random* random, uint64_t seed) noexcept nogil:
    cdef int i
    seed = scramble(seed)
    for i in range(4):
        seed += 0x9E3779B97F4A7C15ULL
        random.state[i] = scramble(seed)


cdef inline uint64_t rotate(uint64_t bits, int by) noexcept nogil:
    return (bits << by) | (bits >> (64 - by))


cdef inline uint64_t random_bits(Random* random) noexcept nogil:
    cdef uint64_t* s = random.state
    cdef uint64_t bits = rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17
    s[2] ^= s[0]
    s[3] ^= s[1]
    s[1] ^= s[2]
    s[0] ^= s[3]
    s[2] ^= shifted
    s[3] = rotate(s[3], 45)
    return bits


cdef inline double uniform(Random* random) noexcept nogil:
    return <double>(random_bits(random) >> 11) / 9007199254740992.0


cdef inline int below(Random* random, int count) noexcept nogil:
    return <int>(((random_bits(random) >> 32) * <uint64_t>count) >> 32)


cdef inline double normal(Random* random) noexcept nogil:
    cdef double radius = sqrt(-2 * log(1 - uniform(random)))
    return radius * cos(2 * M_PI * uniform(random))
