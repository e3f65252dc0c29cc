/* The table of operations, as numbers and as functions of a point. interval/rules.h has those of a box. */
#ifndef HBBO_OPERATIONS_H
#define HBBO_OPERATIONS_H

#include <math.h>
#include "arithmetic.h"
#include "special_functions.h"
#include "hbbo_core/support/dispatch.h"

enum {
#define operation(name, ...) HBBO_##name,
#include "each_operation.h"
    HBBO_OPERATION_COUNT
};

enum { HBBO_FIXED, HBBO_LINEAR, HBBO_SMOOTH, HBBO_KINKED, HBBO_STEPPED };

typedef struct { int operation, a, b, c; } hbbo_row;

typedef struct {
    const char *name;
    int arity;
    double cost;
    int shape;
    const char *formula;
    int is_linear_in[2];
} hbbo_operation;

static const hbbo_operation hbbo_operations[] __attribute__((unused)) = {
    [HBBO_OPERATION_COUNT] = {0 /* each entry closes the one before it */
#define operation(name, arity, cost, shape) }, [HBBO_##name] = {#name, arity, cost, HBBO_##shape,
#define value(y) .formula = #y,
#define linear_in(a, b) .is_linear_in = {a, b},
#include "each_operation.h"
    }
};

HBBO_INLINE double hbbo_apply(int code, double a, double b, double c) {
    switch (code) {
#define value(y) return y;
#include "each_operation.h"
    }
    return HBBO_NAN;
}

HBBO_INLINE void hbbo_slopes(int code, double a, double b, double y, double *by_a, double *by_b) {
    switch (code) {
#define slopes(slope_a, slope_b) *by_a = slope_a; *by_b = slope_b; return;
#include "each_operation.h"
    }
    *by_a = *by_b = 0;
}

/* One operation at `count` points. */
HBBO_CLONED static __attribute__((unused)) void hbbo_apply_block(
    int code, int count, double *restrict ys, const double *as, const double *bs, const double *cs
) {
    switch (code) {
#define value(y) \
        for (int i = 0; i < count; i++) { \
            __attribute__((unused)) double a = as[i], b = bs[i], c = cs[i]; \
            ys[i] = y; \
        }
#include "each_operation.h"
    }
}

/* An operation of two operands, whose a is its own last result. */
static __attribute__((unused)) void hbbo_apply_chain(
    int code, int count, double *restrict ys, double a, const double *bs, int stride
) {
    switch (code) {
#define value(y) \
        for (int i = 0; i < count; i++) { \
            __attribute__((unused)) double b = bs[i * stride], c = 0; \
            ys[i] = a = y; \
        }
#include "each_operation.h"
    }
}

/* A zero drops an infinite or undefined factor, as from a branch that is not taken. */
HBBO_INLINE double hbbo_chain_rule(double slope, double tangent) {
    return (slope != 0) & (tangent != 0) ? slope * tangent : 0;
}

/* The tangents of `count` results, from those of their operands. */
HBBO_CLONED static __attribute__((unused)) void hbbo_tangent_block(
    int code, int count, double *restrict tangents, const double *ys, const double *as, const double *bs,
    const double *of_a, const double *of_b
) {
    long moving = 0;
    for (int i = 0; i < count; i++) moving |= (of_a[i] != 0) | (of_b[i] != 0);
    switch (moving ? code : HBBO_CONSTANT) {
#define slopes(by_a, by_b) \
        for (int i = 0; i < count; i++) { \
            __attribute__((unused)) double a = as[i], b = bs[i], y = ys[i]; \
            tangents[i] = hbbo_chain_rule(by_a, of_a[i]) + hbbo_chain_rule(by_b, of_b[i]); \
        } \
        return;
#include "each_operation.h"
    }
    for (int i = 0; i < count; i++) tangents[i] = 0;
}

#endif
