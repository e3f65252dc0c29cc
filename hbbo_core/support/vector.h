/* What the vectorised loop needs and Cython cannot say: a choice of instruction set, and bit tricks. */
#ifndef HBBO_VECTOR_H
#define HBBO_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "hbbo_core/support/dispatch.h"

/* HBBO_VECTORISED(path, call) compiles `call`, and all that it calls, once for each instruction set, and
   runs the chosen copy. Unlike HBBO_CLONED it can be told which, so a test can show that they agree. */
#ifdef HBBO_HAS_PATHS

#define HBBO_COPY(name, instructions, call) \
    __attribute__((target(instructions), flatten, noinline)) double name(void) { return call; }

#define HBBO_COPIES(path, plain_call, call) ({ \
    HBBO_COPY(baseline, "sse2", plain_call) \
    HBBO_COPY(avx2, "avx2", call) \
    HBBO_COPY(avx512, "avx512f,avx512dq,avx512vl", call) \
    path == HBBO_AVX512 ? avx512() : path == HBBO_AVX2 ? avx2() : baseline(); \
})

#else
#define HBBO_COPIES(path, plain_call, call) (plain_call)
#endif

#define HBBO_VECTORISED(path, call) HBBO_COPIES(path, call, call)

/* The same for a step that can raise, whose call Cython would move out of the macro to check it. */
#define HBBO_VECTORISED_STEP(path, step, owner) ((int)HBBO_VECTORISED(path, step(owner)))

/* The same for a step on a batch of rows, with further copies in which a narrow `batch.width` is a constant.
   A loop along such a row costs more than its arithmetic. */
#define HBBO_VECTORISED_BY_WIDTH(path, step, owner, batch) HBBO_COPIES(path, step(owner, batch), \
    HBBO_IF_WIDTH(4, step, owner, batch) : HBBO_IF_WIDTH(8, step, owner, batch) \
    : HBBO_IF_WIDTH(12, step, owner, batch) : HBBO_IF_WIDTH(16, step, owner, batch) \
    : HBBO_IF_WIDTH(20, step, owner, batch) : step(owner, batch))
#define HBBO_IF_WIDTH(constant, step, owner, batch) \
    batch.width == constant ? step(owner, (__typeof__(batch)){batch.first, batch.count, constant})

/* Four neighbouring genes, on which + - * act at once. */
typedef double hbbo_quad __attribute__((vector_size(32), aligned(8)));

/* An array that a function writes, and that overlaps none of its other arguments. */
typedef double *restrict hbbo_doubles_out;
typedef int64_t *restrict hbbo_longs_out;

/* Eight xoshiro256+ generators (Blackman and Vigna 2021) in step, however wide the CPU's vectors are. */
typedef struct {
    uint64_t state[4][8];
} hbbo_stream;

/* Writes uniform numbers in [0, 1), eight at a time, until there are at least `count`. */
static inline void hbbo_fill_uniform(hbbo_stream *restrict stream, double *restrict out, ptrdiff_t count) {
    uint64_t(*s)[8] = stream->state;
    for (ptrdiff_t i = 0; i < count; i += 8) {
#pragma omp simd
        for (int lane = 0; lane < 8; lane++) {
            uint64_t a = s[0][lane], b = s[1][lane], c = s[2][lane] ^ a, d = s[3][lane];
            union { uint64_t bits; double value; } one_to_two = {(a + d) >> 12 | 0x3FF0000000000000};
            out[i + lane] = one_to_two.value - 1;
            d ^= b;
            s[0][lane] = a ^ d;
            s[1][lane] = b ^ c;
            s[2][lane] = c ^ b << 17;
            s[3][lane] = d << 45 | d >> 19;
        }
    }
}

/* Keeps each of four genes if its draw is under the rate, and takes the other's gene if not. */
static inline void hbbo_keep_below(
    double *restrict genes, const double *other, const double *draws, double rate
) {
#pragma omp simd
    for (int k = 0; k < 4; k++) {
        double kept = genes[k], taken = other[k];
        genes[k] = draws[k] < rate ? kept : taken;
    }
}

/* Lists first + k for each k below `count`, at most 4, whose draw is under the rate, and returns how many.
   It reads four draws and writes four places, whatever the count. */
static inline int hbbo_list_below(int *listed, int first, const double *draws, double rate, int count) {
    typedef int four __attribute__((vector_size(16), aligned(4)));
    static const four places[16] = {
        {0}, {0}, {1}, {0, 1}, {2}, {0, 2}, {1, 2}, {0, 1, 2},
        {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3},
    };
    static const unsigned char sizes[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
#ifdef __SSE2__
    int below = _mm_movemask_pd(_mm_cmplt_pd(_mm_loadu_pd(draws), _mm_set1_pd(rate)))
        | _mm_movemask_pd(_mm_cmplt_pd(_mm_loadu_pd(draws + 2), _mm_set1_pd(rate))) << 2;
#else
    int below = (draws[0] < rate) | (draws[1] < rate) << 1 | (draws[2] < rate) << 2 | (draws[3] < rate) << 3;
#endif
    below &= (1 << count) - 1;
    *(four *)listed = first + places[below];
    return sizes[below];
}

/* Least-squares polynomials for log2 and exp2, so that they vectorise and round alike everywhere, unlike the C
   library. Together they give a power to five digits, for a positive base and a result of ordinary size. */
static inline float hbbo_rough_log2(float base) {
    union { float value; int32_t bits; } number = {base};
    int32_t octave = (number.bits - 0x3F3504F3) >> 23; /* leaves a mantissa from sqrt(1/2) to sqrt(2) */
    number.bits -= octave * (1 << 23);
    float s = (number.value - 1) / (number.value + 1), s2 = s * s;
    return (octave + s * 2.88539008f) + (s * s2) * (0.96160241f + s2 * 0.59577864f);
}

static inline float hbbo_rough_exp2(float power) {
    int32_t whole = (int32_t)(power + 127.5f); /* the nearest integer, biased as an exponent is */
    float t = power - (whole - 127), t2 = t * t;
    union { int32_t bits; float value; } number = {whole << 23};
    return number.value * ((1 + t * 0.69312103f) + t2 * ((0.24022228f + t * 0.05592204f) + t2 * 0.00967217f));
}

#endif
