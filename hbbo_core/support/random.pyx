"""xoshiro256++ (Blackman and Vigna 2021), seeded through SplitMix64. The draws are inline, in the .pxd."""

cimport cython


@cython.final
cdef class Random:
    def __init__(self, uint64_t seed):
        cdef int i
        seed = _scramble(seed)
        for i in range(4):
            seed += 0x9E3779B97F4A7C15ULL
            self.state[i] = _scramble(seed)


cdef inline uint64_t _scramble(uint64_t z) noexcept:
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)
