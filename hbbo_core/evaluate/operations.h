/* The one table of operations. The portable evaluator, the generated C, constant folding and the
   derivatives are all made from it. */
#ifndef HBBO_OPERATIONS_H
#define HBBO_OPERATIONS_H

#include <math.h>
#include "arithmetic.h"
#include "hbbo_core/support/dispatch.h"

/* Name, operands, cost in nanoseconds, the value y of a, b and c, and the slopes dy/da and dy/db.
   Conditions are 1, 0 or NaN. The b of WHOLE_POWER is a CONSTANT. SELECT has the slopes of its chosen side. */
#define HBBO_OPERATIONS(X) \
    X(ADD,         2,  1, a + b,                               1, 1) \
    X(SUBTRACT,    2,  1, a - b,                               1, -1) \
    X(MULTIPLY,    2,  1, a * b,                               b, a) \
    X(DIVIDE,      2,  4, a / b,                               1 / b, -y / b) \
    X(NEGATE,      1,  1, -a,                                  -1, 0) \
    X(SQUARE,      1,  1, a * a,                               2 * a, 0) \
    X(WHOLE_POWER, 2,  3, hbbo_whole_power(a, b),              b * hbbo_whole_power(a, b - 1), 0) \
    X(POWER,       2, 30, hbbo_strict(a, b, pow(a, b)),        b == 0 ? 0 : b * pow(a, b - 1), y == 0 ? 0 : y * log(a)) \
    X(SQRT,        1,  6, sqrt(a),                             0.5 / y, 0) \
    X(CBRT,        1, 25, cbrt(a),                             1 / (3 * y * y), 0) \
    X(EXP,         1, 12, exp(a),                              y, 0) \
    X(LOG,         1, 12, log(a),                              1 / a, 0) \
    X(LOG10,       1, 15, log10(a),                            1 / (a * M_LN10), 0) \
    X(LOG2,        1, 12, log2(a),                             1 / (a * M_LN2), 0) \
    X(SIN,         1, 18, sin(a),                              cos(a), 0) \
    X(COS,         1, 18, cos(a),                              -sin(a), 0) \
    X(TAN,         1, 25, tan(a),                              1 + y * y, 0) \
    X(ASIN,        1, 20, asin(a),                             1 / sqrt(1 - a * a), 0) \
    X(ACOS,        1, 20, acos(a),                             -1 / sqrt(1 - a * a), 0) \
    X(ATAN,        1, 20, atan(a),                             1 / (1 + a * a), 0) \
    X(ATAN2,       2, 35, atan2(a, b),                         b / (a * a + b * b), -a / (a * a + b * b)) \
    X(SINH,        1, 25, sinh(a),                             cosh(a), 0) \
    X(COSH,        1, 25, cosh(a),                             sinh(a), 0) \
    X(TANH,        1, 25, tanh(a),                             1 - y * y, 0) \
    X(ASINH,       1, 25, asinh(a),                            1 / hypot(a, 1), 0) \
    X(ACOSH,       1, 25, acosh(a),                            1 / sqrt(a * a - 1), 0) \
    X(ATANH,       1, 25, atanh(a),                            1 / (1 - a * a), 0) \
    X(ERF,         1, 25, erf(a),                              M_2_SQRTPI * exp(-a * a), 0) \
    X(HYPOT,       2, 20, hbbo_strict(a, b, hypot(a, b)),      y == 0 ? 0 : a / y, y == 0 ? 0 : b / y) \
    X(ABS,         1,  1, fabs(a),                             (a > 0) - (a < 0), 0) \
    X(SIGN,        1,  1, a > 0 ? 1.0 : a < 0 ? -1.0 : a,      0, 0) \
    X(FLOOR,       1,  1, floor(a),                            0, 0) \
    X(CEIL,        1,  1, ceil(a),                             0, 0) \
    X(ROUND,       1,  1, rint(a),                             0, 0) \
    X(MOD,         2, 30, hbbo_mod(a, b),                      1, -rint((a - y) / b)) \
    X(MIN,         2,  2, hbbo_strict(a, b, b < a ? b : a),    !(b < a), b < a) \
    X(MAX,         2,  2, hbbo_strict(a, b, b > a ? b : a),    !(b > a), b > a) \
    X(LESS,        2,  2, hbbo_strict(a, b, a < b ? 1.0 : 0.0),  0, 0) \
    X(LESS_EQUAL,  2,  2, hbbo_strict(a, b, a <= b ? 1.0 : 0.0), 0, 0) \
    X(EQUAL,       2,  2, hbbo_strict(a, b, a == b ? 1.0 : 0.0), 0, 0) \
    X(NOT_EQUAL,   2,  2, hbbo_strict(a, b, a != b ? 1.0 : 0.0), 0, 0) \
    X(SELECT,      3,  2, hbbo_select(a, b, c),                0, 0)

/* Four more read their operands in their own way. VARIABLE, INPUT and CONSTANT give entry a of the point,
   the inputs or the constants. LOOKUP gives entry (row a) of the c inputs that start at input b. */
enum {
    HBBO_VARIABLE, HBBO_INPUT, HBBO_CONSTANT, HBBO_LOOKUP,
#define X(name, ...) HBBO_##name,
    HBBO_OPERATIONS(X)
#undef X
    HBBO_OPERATION_COUNT
};

typedef struct { const char *name; int arity; double cost; const char *formula; } hbbo_operation;

static const hbbo_operation hbbo_operations[] __attribute__((unused)) = {
    {"VARIABLE", 0, 0, ""}, {"INPUT", 0, 0, ""}, {"CONSTANT", 0, 0, ""}, {"LOOKUP", 1, 6, ""},
#define X(name, arity, cost, value, ...) {#name, arity, cost, #value},
    HBBO_OPERATIONS(X)
#undef X
};

HBBO_INLINE double hbbo_apply(int operation, double a, double b, double c) {
    switch (operation) {
#define X(name, arity, cost, value, ...) case HBBO_##name: return value;
        HBBO_OPERATIONS(X)
#undef X
    }
    return HBBO_NAN;
}

HBBO_INLINE void hbbo_slopes(int operation, double a, double b, double y, double *by_a, double *by_b) {
    switch (operation) {
#define X(name, arity, cost, value, slope_a, slope_b) case HBBO_##name: *by_a = slope_a; *by_b = slope_b; return;
        HBBO_OPERATIONS(X)
#undef X
    }
    *by_a = *by_b = 0;
}

/* One operation at `count` points. */
HBBO_CLONED static __attribute__((unused)) void hbbo_apply_block(
    int operation, int count, double *restrict y, const double *as, const double *bs, const double *cs
) {
    switch (operation) {
#define X(name, arity, cost, value, ...) \
    case HBBO_##name: \
        for (int i = 0; i < count; i++) { \
            __attribute__((unused)) double a = as[i], b = bs[i], c = cs[i]; \
            y[i] = value; \
        } \
        return;
        HBBO_OPERATIONS(X)
#undef X
    }
}

#endif
