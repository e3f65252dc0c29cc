/* The ends of the constraints, and how far one number lies outside them. grading.h does so for many at once. */
#ifndef HBBO_EXCESS_H
#define HBBO_EXCESS_H

#include "arithmetic.h"

typedef struct {
    double sign; /* of the objective in the cost */
    int count;
    const double *lower, *upper, *tolerance;
} hbbo_limits;

/* An infinite body at an infinite end is inside; NaN stays NaN. */
HBBO_INLINE double hbbo_excess(double body, double lower, double upper) {
    return body < lower ? lower - body : body <= upper ? 0.0 : body - upper;
}

#endif
