/* The one place that decides what NaN means, and how far a point is from feasible. */
#ifndef HBBO_GRADING_H
#define HBBO_GRADING_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include "arithmetic.h"
#include "hbbo_core/support/dispatch.h"

typedef struct {
    double sign; /* of the objective in the cost */
    int count;
    const double *lower, *upper, *tolerance;
} hbbo_limits;

/* How far a body lies outside its ends. An infinite body at an infinite end is inside; NaN stays NaN. */
HBBO_INLINE double hbbo_excess(double body, double lower, double upper) {
    return body < lower ? lower - body : body <= upper ? 0.0 : body - upper;
}

/* Grades `count` points, eight at a time, and tells whether any is undefined or beats the given best.
   A point is undefined if an output is NaN or the objective is infinite, and then ranks below all others. */
HBBO_CLONED static __attribute__((unused)) int hbbo_grade(
    const hbbo_limits *limits, const double *restrict values, ptrdiff_t stride, int count,
    double *restrict cost, double *restrict violation, double best_cost, double best_violation
) {
    long notable = 0;
    double sign = limits->sign;
    count = (count + 7) & ~7;
    for (int i = 0; i < count; i++) violation[i] = 0;
    for (int k = 0; k < limits->count; k++) {
        const double *restrict bodies = values + (k + 1) * stride;
        double lower = limits->lower[k], upper = limits->upper[k], tolerance = limits->tolerance[k];
        for (int i = 0; i < count; i++) {
            double beyond = hbbo_excess(bodies[i], lower, upper) - tolerance;
            violation[i] += beyond <= 0 ? 0.0 : beyond;
        }
    }
    for (int i = 0; i < count; i++) {
        double total = (violation[i] > DBL_MAX ? DBL_MAX : violation[i]) + 0 * values[i]; /* NaN if undefined */
        cost[i] = total == total ? sign * values[i] : INFINITY;
        violation[i] = total == total ? total : INFINITY;
        double lead = total + best_violation == 0 ? cost[i] - best_cost : total - best_violation;
        notable += lead >= 0 ? 0 : 1;
    }
    return notable != 0;
}

#endif
