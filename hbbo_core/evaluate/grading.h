/* The one place that decides what NaN means, and how far a point is from feasible. each_path.h compiles it,
   and grading.pxd says what it does. */
#include <float.h>
#include <math.h>

#include "excess.h"

static uint64_t ON_PATH(hbbo_grade)(
    const hbbo_limits *limits, const double *values, ptrdiff_t stride, int count,
    double *restrict cost, double *restrict violation, double best_cost, double best_violation
) {
    enum { LANES = sizeof(Doubles) / sizeof(double), ALL = (1 << LANES) - 1 };
    const Doubles zero = {0}, infinity = zero + INFINITY;
    const hbbo_limits ends = *limits;
    uint64_t notable = 0;
    for (ptrdiff_t i = 0; i < count; i += LANES) {
        Doubles objective = ends.sign * *(const Doubles *)(values + i), total = zero;
        for (int k = 0; k < ends.count; k++) {
            /* As hbbo_excess, but negative inside. It drops the NaN of inf - inf, and keeps the body's. */
            Doubles body = *(const Doubles *)(values + (k + 1) * stride + i);
            Doubles excess = greater(ends.lower[k] - body, greater(body - ends.upper[k], lesser(zero, body)));
            total += greater(zero, excess - ends.tolerance[k]);
        }
        total = lesser(zero + DBL_MAX, total) + 0 * objective; /* NaN if the point is undefined */
        *(Doubles *)(cost + i) = lesser(objective - 0 * total, infinity);
        *(Doubles *)(violation + i) = lesser(total, infinity);
        unsigned nearer_or_undefined = ALL ^ are_at_most(zero + best_violation, total);
        unsigned cheaper = are_at_most(total, zero) & are_below(objective, zero + best_cost);
        notable |= (uint64_t)(nearer_or_undefined | cheaper) << (i & 63);
    }
    return notable;
}
