/* What every generated kernel starts with, after the core's headers. A `lanes` holds one number of each
   of several points, so arithmetic on it is vector arithmetic whatever the optimizer makes of the code. */
#include <math.h>
#include <stddef.h>

/* LANES divides 8, as the number of points does: no point is left to a scalar tail that rounds otherwise.
   LIBMVEC spells glibc's vector functions, as the x86-64 vector function ABI names them. */
#if defined(__AVX512F__)
#define LANES 8
#define LIBMVEC(name) _ZGVeN8##name
#elif defined(__AVX2__)
#define LANES 4
#define LIBMVEC(name) _ZGVdN4##name
#else
#define LANES 2
#define LIBMVEC(name) _ZGVbN2##name
#endif

typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef double unaligned_lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef union { lanes all; double at[LANES]; } split_lanes;
typedef double packed_double __attribute__((may_alias));
typedef int packed_int __attribute__((may_alias));

/* x - 0 is x, even for -0.0. */
#define SPREAD(x) ((x) - (lanes){0})
#define CONSTANT(k) SPREAD(constants[k])
#define INPUT(k) SPREAD(inputs[k])
#define VARIABLE(j) (*(const unaligned_lanes *)(points + (j) * point_stride))
#define OUTPUT(k) (*(unaligned_lanes *)(values + (k) * value_stride))

/* A loop over data. In the shape of a statement, braces stand for numbers. */
#define EACH(passes) for (ptrdiff_t i = 0, end = passes; i < end; i++)
#define BEGIN {
#define END }

/* A long Program may have too many slots for the stack. `volatile` keeps their address from being looked up
   again at each use. */
#define THREAD_SLOTS(count) \
    static _Thread_local lanes storage[count]; \
    lanes *volatile address = storage, *restrict slots = address

/* An operation with a scalar formula. Out of line, it is vectorised once and not once for each use. */
#define OPERATION static __attribute__((noinline)) lanes
#define RETURN_EACH_LANE(formula) \
    split_lanes y; \
    _Pragma("omp simd") \
    for (int i = 0; i < LANES; i++) y.at[i] = formula; \
    return y.all

/* libmvec's cosine can exceed 1 by a rounding, which would leave acos(cos(x)) undefined. */
HBBO_INLINE double within_one(double x) {
    return x > 1 ? 1 : x < -1 ? -1 : x;
}
