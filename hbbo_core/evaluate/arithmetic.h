/* Arithmetic that C lacks, or in which C would lose a NaN. Generated C starts with this text too. */
#ifndef HBBO_ARITHMETIC_H
#define HBBO_ARITHMETIC_H

#define HBBO_INLINE static inline __attribute__((always_inline, unused))
#define HBBO_NAN __builtin_nan("")

/* `result`, unless a or b is undefined: pow(NaN, 0), fmin(0, NaN) and NaN < 0 all look defined in C. */
HBBO_INLINE double hbbo_strict(double a, double b, double result) {
    return __builtin_isunordered(a, b) ? HBBO_NAN : result;
}

/* The side that is not taken may be undefined. */
HBBO_INLINE double hbbo_select(double condition, double then, double otherwise) {
    return condition != condition ? HBBO_NAN : condition != 0 ? then : otherwise;
}

/* A whole exponent of 1 to 63 in size, by repeated squaring. A constant one folds to bare products. */
HBBO_INLINE double hbbo_whole_power(double a, double exponent) {
    int n = (int)__builtin_fabs(exponent);
    double a2 = a * a, a4 = a2 * a2, a8 = a4 * a4, a16 = a8 * a8;
    double product = (n & 1 ? a : 1.0) * (n & 2 ? a2 : 1.0) * (n & 4 ? a4 : 1.0) * (n & 8 ? a8 : 1.0)
                     * (n & 16 ? a16 : 1.0) * (n & 32 ? a16 * a16 : 1.0);
    return exponent < 0 ? 1 / product : product;
}

/* C gives a fractional power of minus infinity a value, though of no other negative number. */
HBBO_INLINE double hbbo_real_power(double a, double b, double result) {
    return a == -__builtin_inf() && b != __builtin_floor(b) ? HBBO_NAN : hbbo_strict(a, b, result);
}

/* The remainder takes the divisor's sign, as in Python. */
HBBO_INLINE double hbbo_mod(double a, double b) {
    double remainder = __builtin_fmod(a, b);
    if (remainder == 0) return __builtin_copysign(0.0, b);
    return (remainder < 0) != (b < 0) ? remainder + b : remainder;
}

/* Entries count from 1. Only a relaxation asks for a place between two, and gets the line that joins them. */
HBBO_INLINE double hbbo_lookup(double place, const double *table, int length) {
    int inside = (place >= 1) & (place <= length);
    int below = (int)(inside ? place : 1.0) - 1, above = below + 1 < length ? below + 1 : below;
    double share = place - (below + 1), low = table[below], high = table[above];
    return !inside ? HBBO_NAN : share == 0 ? low : low + share * (high - low);
}

#endif
