/* Compiles the file that HBBO_KERNELS names once for each instruction set, after lanes.h. That file names its
   functions with ON_PATH, and HBBO_ON_PATH calls them. A module can have only one such file.

   It is for the few loops that a compiler vectorises badly unless they are written with the CPU's own vectors. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "hbbo_core/support/dispatch.h"

/* The names of lanes.h. */
#define Doubles ON_PATH(hbbo_doubles)
#define Ints ON_PATH(hbbo_ints)
#define lane_numbers(...) ON_PATH(hbbo_lane_numbers)(__VA_ARGS__)
#define blend(...) ON_PATH(hbbo_blend)(__VA_ARGS__)
#define flipped(...) ON_PATH(hbbo_flipped)(__VA_ARGS__)
#define lesser_ints(...) ON_PATH(hbbo_lesser_ints)(__VA_ARGS__)
#define greater_ints(...) ON_PATH(hbbo_greater_ints)(__VA_ARGS__)
#define lesser(...) ON_PATH(hbbo_lesser)(__VA_ARGS__)
#define greater(...) ON_PATH(hbbo_greater)(__VA_ARGS__)
#define are_below(...) ON_PATH(hbbo_are_below)(__VA_ARGS__)
#define are_at_most(...) ON_PATH(hbbo_are_at_most)(__VA_ARGS__)
#define pairs(...) ON_PATH(hbbo_pairs)(__VA_ARGS__)
#define firsts(...) ON_PATH(hbbo_firsts)(__VA_ARGS__)
#define seconds(...) ON_PATH(hbbo_seconds)(__VA_ARGS__)

#define VECTOR_BYTES 16
#define ON_PATH(name) name##_baseline
#include "hbbo_core/support/lanes.h"
#include HBBO_KERNELS

#ifdef HBBO_HAS_PATHS
#include <immintrin.h>
#pragma GCC push_options

#pragma GCC target("avx2")
#undef VECTOR_BYTES
#undef ON_PATH
#define VECTOR_BYTES 32
#define ON_PATH(name) name##_avx2
#include "hbbo_core/support/lanes.h"
#include HBBO_KERNELS

#pragma GCC target("avx512f,avx512dq,avx512vl")
#undef VECTOR_BYTES
#undef ON_PATH
#define VECTOR_BYTES 64
#define ON_PATH(name) name##_avx512
#include "hbbo_core/support/lanes.h"
#include HBBO_KERNELS

#pragma GCC pop_options
#endif
