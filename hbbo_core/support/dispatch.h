/* HBBO_CLONED compiles a function once for each instruction set, and the loader picks this CPU's. */
#ifndef HBBO_DISPATCH_H
#define HBBO_DISPATCH_H

#include <limits.h> /* defines __GLIBC__, whose loader does the picking */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define HBBO_CLONED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define HBBO_CLONED
#endif

/* Where the caller picks instead, it names one of these paths. */
enum { HBBO_BASELINE, HBBO_AVX2, HBBO_AVX512 };

#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
#define HBBO_HAS_PATHS

static inline int hbbo_widest_path(void) {
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) return HBBO_AVX512;
    return __builtin_cpu_supports("avx2") ? HBBO_AVX2 : HBBO_BASELINE;
}

/* Calls a function that each_path.h has compiled. */
#define HBBO_ON_PATH(path, name, ...) \
    (path == HBBO_AVX512 ? name##_avx512(__VA_ARGS__) \
     : path == HBBO_AVX2 ? name##_avx2(__VA_ARGS__) : name##_baseline(__VA_ARGS__))

#else
static inline int hbbo_widest_path(void) { return HBBO_BASELINE; }
#define HBBO_ON_PATH(path, name, ...) name##_baseline(__VA_ARGS__)
#endif

#endif
