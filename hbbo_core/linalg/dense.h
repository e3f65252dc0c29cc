/* The kernels that the QP and fits spend their time in. Rows start `stride` doubles apart, and `width`
   is a multiple of 8. Sums run in a fixed order, so every instruction set gives the same bits. */
#ifndef HBBO_DENSE_H
#define HBBO_DENSE_H

#include "hbbo_core/support/dispatch.h"

#define HBBO_KERNEL HBBO_CLONED static __attribute__((unused)) void
#define HBBO_EACH_LANE _Pragma("omp simd") for (int lane = 0; lane < 8; lane++)

/* sum = a * x + b * y, over 8 numbers */
static inline void hbbo_mix(double *restrict sum, double a, const double *x, double b, const double *y) {
    HBBO_EACH_LANE sum[lane] = a * x[lane] + b * y[lane];
}

/* sum = the rows, weighted and added. */
HBBO_KERNEL hbbo_combine(
    double *restrict sum, const double *rows, const double *weights, int count, int stride, int width
) {
    for (int j = 0; j < width; j += 8) {
        double even[8] = {0}, odd[8] = {0}; /* two chains hide the latency of an addition */
        const double *row = rows + j;
        int k = 0;
        for (; k + 1 < count; k += 2, row += 2 * stride) {
            HBBO_EACH_LANE even[lane] += weights[k] * row[lane];
            HBBO_EACH_LANE odd[lane] += weights[k + 1] * row[stride + lane];
        }
        if (k < count) HBBO_EACH_LANE even[lane] += weights[k] * row[lane];
        HBBO_EACH_LANE sum[j + lane] = even[lane] + odd[lane];
    }
}

/* products[k] = row k . vector */
HBBO_KERNEL hbbo_project(
    double *restrict products, const double *rows, const double *vector, int count, int stride, int width
) {
    for (int k = 0; k < count; k++, rows += stride) {
        double s[8] = {0};
        for (int j = 0; j < width; j += 8) HBBO_EACH_LANE s[lane] += rows[j + lane] * vector[j + lane];
        products[k] = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
    }
}

/* row k += factor * weights[k] * vector */
HBBO_KERNEL hbbo_add_outer(
    double *restrict rows, double factor, const double *weights, const double *vector, int count, int stride,
    int width
) {
    for (int k = 0; k < count; k++, rows += stride) {
        double weight = factor * weights[k];
        if (weight == 0) continue;
        for (int j = 0; j < width; j += 8) HBBO_EACH_LANE rows[j + lane] += weight * vector[j + lane];
    }
}

/* total += factor * vector, for any count */
HBBO_KERNEL hbbo_add_long(double *restrict total, double factor, const double *vector, int count) {
    for (int i = 0; i < count; i++) total[i] += factor * vector[i];
}

/* A Givens rotation of two rows. */
HBBO_KERNEL hbbo_rotate(double *restrict first, double *restrict second, double cosine, double sine, int width) {
    for (int j = 0; j < width; j += 8) HBBO_EACH_LANE {
        double a = first[j + lane], b = second[j + lane];
        first[j + lane] = cosine * a + sine * b;
        second[j + lane] = cosine * b - sine * a;
    }
}

#endif
