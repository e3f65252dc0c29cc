/* The vectors of one instruction set, for each_path.h, and what C's operators cannot do with them. */
typedef double Doubles __attribute__((vector_size(VECTOR_BYTES), aligned(8)));
typedef int32_t Ints __attribute__((vector_size(VECTOR_BYTES), aligned(4)));

#if VECTOR_BYTES == 16 /* The portable forms, which also say what the others mean. */

static inline Ints lane_numbers(void) { return (Ints){0, 1, 2, 3}; }

/* The wider forms of these two are fast only if `test` and `flip` are constants. */
static inline Ints blend(Ints test, Ints a, Ints b) { return (test & a) | (~test & b); }
static inline Ints flipped(Ints a, int flip) { return (Ints){a[flip], a[1 ^ flip], a[2 ^ flip], a[3 ^ flip]}; }

static inline Ints lesser_ints(Ints a, Ints b) { return blend(a < b, a, b); }
static inline Ints greater_ints(Ints a, Ints b) { return blend(a < b, b, a); }

/* If either is NaN, these give b. */
static inline Doubles lesser(Doubles a, Doubles b) { return (Doubles)blend((Ints)(a < b), (Ints)a, (Ints)b); }
static inline Doubles greater(Doubles a, Doubles b) { return (Doubles)blend((Ints)(a > b), (Ints)a, (Ints)b); }

/* Bit k tells whether lane k of a is below that of b, or at most that. Neither holds for NaN. */
static inline unsigned are_below(Doubles a, Doubles b) { return (a[0] < b[0]) | (a[1] < b[1]) << 1; }
static inline unsigned are_at_most(Doubles a, Doubles b) { return (a[0] <= b[0]) | (a[1] <= b[1]) << 1; }

/* As many pairs of neighbours as fit, each `step` beyond the last. */
static inline Doubles pairs(const double *at, ptrdiff_t step) { return *(const Doubles *)at; }

/* The first number of each pair, or the second, from a and b in turn. */
static inline Doubles firsts(Doubles a, Doubles b) { return (Doubles){a[0], b[0]}; }
static inline Doubles seconds(Doubles a, Doubles b) { return (Doubles){a[1], b[1]}; }

#elif VECTOR_BYTES == 32

static inline Ints lane_numbers(void) { return (Ints){0, 1, 2, 3, 4, 5, 6, 7}; }
static inline Ints blend(Ints test, Ints a, Ints b) {
    return __builtin_shuffle(b, a, lane_numbers() + (test & 8));
}
static inline Ints flipped(Ints a, int flip) { return __builtin_shuffle(a, lane_numbers() ^ flip); }
static inline Ints lesser_ints(Ints a, Ints b) { return (Ints)_mm256_min_epi32((__m256i)a, (__m256i)b); }
static inline Ints greater_ints(Ints a, Ints b) { return (Ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }
static inline Doubles lesser(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
static inline Doubles greater(Doubles a, Doubles b) { return _mm256_max_pd(a, b); }
static inline unsigned are_below(Doubles a, Doubles b) { return _mm256_movemask_pd((__m256d)(a < b)); }
static inline unsigned are_at_most(Doubles a, Doubles b) { return _mm256_movemask_pd((__m256d)(a <= b)); }
static inline Doubles firsts(Doubles a, Doubles b) { return _mm256_unpacklo_pd(a, b); }
static inline Doubles seconds(Doubles a, Doubles b) { return _mm256_unpackhi_pd(a, b); }

static inline Doubles pairs(const double *at, ptrdiff_t step) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(at)), _mm_loadu_pd(at + step), 1);
}

#else

static inline Ints lane_numbers(void) { return (Ints){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}; }
static inline Ints blend(Ints test, Ints a, Ints b) {
    return __builtin_shuffle(b, a, lane_numbers() + (test & 16));
}
static inline Ints flipped(Ints a, int flip) { return __builtin_shuffle(a, lane_numbers() ^ flip); }
static inline Ints lesser_ints(Ints a, Ints b) { return (Ints)_mm512_min_epi32((__m512i)a, (__m512i)b); }
static inline Ints greater_ints(Ints a, Ints b) { return (Ints)_mm512_max_epi32((__m512i)a, (__m512i)b); }
static inline Doubles lesser(Doubles a, Doubles b) { return _mm512_min_pd(a, b); }
static inline Doubles greater(Doubles a, Doubles b) { return _mm512_max_pd(a, b); }
static inline unsigned are_below(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
static inline unsigned are_at_most(Doubles a, Doubles b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
static inline Doubles firsts(Doubles a, Doubles b) { return _mm512_unpacklo_pd(a, b); }
static inline Doubles seconds(Doubles a, Doubles b) { return _mm512_unpackhi_pd(a, b); }

static inline Doubles pairs(const double *at, ptrdiff_t step) {
    __m512d half = _mm512_castpd256_pd512(hbbo_pairs_avx2(at, step));
    return _mm512_insertf64x4(half, hbbo_pairs_avx2(at + 2 * step, step), 1);
}

#endif
