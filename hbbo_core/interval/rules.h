/* The table of operations as functions of a box, and the longer rules that its entries call. */
#ifndef HBBO_RULES_H
#define HBBO_RULES_H

#include "arithmetic.h"
#include "hbbo_core/evaluate/operations.h"

#define HBBO_RULE static __attribute__((unused))
#define TINY 1e-300 /* stands in for 0 under a logarithm */

enum { UNKNOWN, ONE_TURN, RISING };
enum { CONCAVE = 1, CONVEX = 2, AFFINE = CONCAVE | CONVEX };

/* Ranges */

HBBO_RULE Interval rising_in_both(int f, Interval a, Interval b) {
    return outward(interval(hbbo_apply(f, a.low, b.low, 0), hbbo_apply(f, a.high, b.high, 0)));
}

HBBO_RULE Interval rising(int f, Interval a) { return rising_in_both(f, a, a); }

HBBO_RULE Interval inequality_range(int f, Interval a, Interval b) {
    return interval(hbbo_apply(f, a.high, b.low, 0), hbbo_apply(f, a.low, b.high, 0));
}

HBBO_RULE Interval equality_range(int f, Interval a, Interval b) {
    int are_apart = a.high < b.low || b.high < a.low, are_points = a.low == a.high && b.low == b.high;
    double truth = hbbo_apply(f, a.low, b.low, 0);
    return are_apart || are_points ? between(truth, truth) : interval(0, 1);
}

HBBO_RULE Interval power_range(Interval a, Interval b) {
    if (a.low < 0) {
        if (b.low != b.high) return ANY;
        if (b.low != floor(b.low)) a = interval(0, greater(a.high, 0));
        else if (fmod(b.low, 2) == 0) a = magnitude(a);
        else if (b.low < 0 && a.high >= 0) return ANY;
    }
    a.low += 0.0; /* -0 would give a pole the wrong sign */
    Interval at_low = between(pow(a.low, b.low), pow(a.high, b.low));
    return b.low == b.high ? at_low : hull(at_low, between(pow(a.low, b.high), pow(a.high, b.high)));
}

HBBO_RULE Interval table_range(Interval places, const double *table, int length) {
    Interval entries = {INFINITY, -INFINITY};
    for (int i = 0; i < length; i++) {
        if (places.low < i + 2 && i < places.high) entries = hull(entries, between(table[i], table[i]));
    }
    return entries;
}

/* Inverses */

/* Widened by the operands' size, since that is what a cancelled result's error depends on. */
static inline Interval addend_of(Interval y, Interval other) { return difference(outward(y), outward(other)); }

static inline Interval factor_of(Interval y, Interval other) {
    return holds_zero(y) && holds_zero(other) ? ANY : product(y, reciprocal(other));
}

static inline int may_be_pole(Interval quotient, Interval divisor) {
    return holds_zero(divisor) && !(isfinite(quotient.low) && isfinite(quotient.high));
}

/* The numbers of that size, on the sides of 0 where `a` may have one. */
static inline Interval of_magnitude(Interval a, Interval size) {
    size = outward(size);
    return a.low > -size.low ? size : a.high < size.low ? negated(size) : interval(-size.high, size.high);
}

HBBO_RULE Interval base_of(Interval y, Interval a, Interval exponent) {
    if (exponent.low != exponent.high || exponent.low == 0) return ANY;
    double root = 1 / exponent.low;
    if (a.low < 0 && fmod(exponent.low, 2) == 1) {
        return interval(copysign(pow(fabs(y.low), root), y.low), copysign(pow(fabs(y.high), root), y.high));
    }
    return of_magnitude(a, between(pow(magnitude(y).low, root), pow(magnitude(y).high, root)));
}

static inline Interval exponent_of(Interval y) {
    return interval(log(y.low) - ROUNDING, log(greater(y.high, TINY)) + ROUNDING);
}

/* Curvatures */

static inline int power_curvature(Interval a, double exponent) {
    if (a.low >= 0) return 0 < exponent && exponent < 1 ? CONCAVE : CONVEX;
    return exponent > 0 && fmod(exponent, 2) == 0 ? CONVEX : 0;
}

/* The facts of one row, given the ranges of all rows */

#define f row.operation
#define A ranges[row.a]
#define B ranges[row.b]
#define C ranges[row.c]
#define A_IS_FIXED (shapes[row.a] == HBBO_FIXED)
#define B_IS_FIXED (shapes[row.b] == HBBO_FIXED)

static inline Interval domain_of(hbbo_row row, const Interval *ranges) {
    switch (f) {
#define domain(a) return a;
#include "hbbo_core/evaluate/each_operation.h"
    }
    return ANY;
}

static inline Interval range_of(hbbo_row row, const Interval *ranges, const double *inputs) {
    switch (f) {
#define range(y) return y;
#include "hbbo_core/evaluate/each_operation.h"
    }
    return ANY;
}

static inline int invert(hbbo_row row, const Interval *ranges, Interval Y, Interval operands[2]) {
    switch (f) {
#define inverse(a, b) operands[0] = a; operands[1] = b; return 1;
#include "hbbo_core/evaluate/each_operation.h"
    }
    return 0;
}

static inline int monotony_of(hbbo_row row, const Interval *ranges) {
    switch (f) {
#define monotony(kind) return kind;
#include "hbbo_core/evaluate/each_operation.h"
    }
    return UNKNOWN;
}

static inline int curvature_of(hbbo_row row, const Interval *ranges, const int *shapes) {
    switch (f) {
#define curvature(kind) return kind;
#include "hbbo_core/evaluate/each_operation.h"
    }
    return 0;
}

#undef f
#undef A
#undef B
#undef C

#endif
