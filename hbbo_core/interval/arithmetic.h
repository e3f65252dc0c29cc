/* Interval arithmetic. An end that comes out NaN means "unknown", and every user ignores it.

   Ends are rounded to nearest, which holds every double that the evaluator can compute, since rounding is
   monotone. `outward` takes in the exact values too. Here -0 lies below +0, since 1/x tells them apart. */
#ifndef HBBO_INTERVAL_ARITHMETIC_H
#define HBBO_INTERVAL_ARITHMETIC_H

#include <float.h>
#include <math.h>

#define ROUNDING 2e-14 /* the share by which a computed end moves outwards */
#define TINY 1e-300    /* anything smaller may have underflowed */
#define ANY interval(-INFINITY, INFINITY)

typedef struct { double low, high; } Interval;

static inline double lesser(double a, double b) { return b < a ? b : a; }
static inline double greater(double a, double b) { return b > a ? b : a; }

static inline Interval interval(double low, double high) { return (Interval){low, high}; }
static inline Interval from(double low) { return interval(low, INFINITY); }
static inline Interval up_to(double high) { return interval(-INFINITY, high); }

static inline Interval between(double a, double b) {
    return a <= b ? interval(a, b) : b < a ? interval(b, a) : ANY;
}

static inline Interval hull(Interval a, Interval b) {
    return interval(lesser(a.low, b.low), greater(a.high, b.high));
}

static inline int holds_zero(Interval a) { return a.low <= 0 && 0 <= a.high; }

static inline int is_point(Interval a) { return a.low == a.high && !signbit(a.low) == !signbit(a.high); }
static inline int has_both_signs(Interval a) { return signbit(a.low) && !signbit(a.high); }

static inline Interval not_negative(Interval a) { return interval(greater(a.low, 0), a.high); }
static inline Interval negated(Interval a) { return interval(-a.high, -a.low); }
static inline Interval sum(Interval a, Interval b) { return interval(a.low + b.low, a.high + b.high); }
static inline Interval difference(Interval a, Interval b) { return interval(a.low - b.high, a.high - b.low); }

static inline Interval outward(Interval a) {
    double low = lesser(a.low, DBL_MAX), high = greater(a.high, -DBL_MAX);
    return interval(-(ROUNDING * fabs(low) - low), high + ROUNDING * fabs(high));
}

/* Never from -0, which a negative power would take to minus infinity. */
static inline Interval magnitude(Interval a) {
    return interval(greater(greater(a.low, -a.high), 0) + 0.0, greater(-a.low, a.high) + 0.0);
}

static inline double end_product(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

static inline Interval product(Interval a, Interval b) {
    double p = end_product(a.low, b.low), q = end_product(a.low, b.high);
    double r = end_product(a.high, b.low), s = end_product(a.high, b.high);
    return interval(lesser(lesser(lesser(p, q), r), s), greater(greater(greater(p, q), r), s));
}

static inline Interval reciprocal(Interval a) {
    if (isnan(a.low) || isnan(a.high)) return ANY;
    /* Not [0, 0] for an infinity, which times another would then be 0. */
    if (a.low > 0 || a.high < 0) return interval(1 / greater(a.high, -DBL_MAX), 1 / lesser(a.low, DBL_MAX));
    if (!signbit(a.low)) return from(1 / greater(a.high, TINY));
    return signbit(a.high) ? up_to(1 / lesser(a.low, -TINY)) : ANY;
}

static inline Interval quotient(Interval a, Interval b) {
    if (holds_zero(b) || !isfinite(b.high - b.low)) return outward(product(a, reciprocal(b)));
    return hull(between(a.low / b.low, a.high / b.low), between(a.low / b.high, a.high / b.high));
}

#endif
