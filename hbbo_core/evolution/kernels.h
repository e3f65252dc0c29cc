/* What kernels.pxd declares, for each_path.h to compile. */

/* A bitonic network (Batcher 1968) for 2^depth tags, which unrolls into registers. Place k is lane k / rows
   of row k % rows, so that most steps compare whole rows and need no shuffle. */
static inline __attribute__((always_inline)) void ON_PATH(hbbo_network)(int32_t *tags, const int depth) {
    enum { LANES = sizeof(Ints) / sizeof(int32_t), MOST_ROWS = 128 / LANES };
    const int rows = (1 << depth) / LANES;
    Ints own[MOST_ROWS], met[MOST_ROWS];
#pragma GCC unroll 32
    for (int row = 0; row < rows; row++) own[row] = ((Ints *)tags)[row];
#pragma GCC unroll 7
    for (int merge = 0; merge < depth; merge++) {
#pragma GCC unroll 7
        for (int step = 0; step < depth; step++) {
            if (step > merge) continue;
            /* Place k meets place k ^ flip, and takes the greater of the two if k has `bit`. */
            int bit = 1 << (merge - step), flip = step == 0 ? 2 * bit - 1 : bit;
#pragma GCC unroll 32
            for (int row = 0; row < rows; row++) met[row] = flipped(own[row ^ flip % rows], flip / rows);
#pragma GCC unroll 32
            for (int row = 0; row < rows; row++) {
                Ints is_later = ((lane_numbers() * rows + row) & bit) != 0;
                own[row] = blend(is_later, greater_ints(own[row], met[row]), lesser_ints(own[row], met[row]));
            }
        }
    }
    int32_t sorted[MOST_ROWS][LANES];
    memcpy(sorted, own, rows * sizeof(Ints));
    for (int lane = 0; lane < LANES; lane++) {
#pragma GCC unroll 32
        for (int row = 0; row < rows; row++) tags[lane * rows + row] = sorted[row][lane];
    }
}

static __attribute__((noinline)) void ON_PATH(hbbo_sort_tags)(int32_t *tags, ptrdiff_t count) {
    if (count <= 32) ON_PATH(hbbo_network)(tags, 5);
    else if (count <= 64) ON_PATH(hbbo_network)(tags, 6);
    else ON_PATH(hbbo_network)(tags, 7);
}

static inline int ON_PATH(hbbo_transpose)(
    double *restrict columns, ptrdiff_t stride, ptrdiff_t column_count, const double *rows, ptrdiff_t width,
    const double *lower, const double *upper
) {
    enum { LANES = sizeof(Doubles) / sizeof(double), ALL = (1 << LANES) - 1 };
    unsigned inside = ALL;
    for (ptrdiff_t j = 0; j < column_count; j += 2) {
        Doubles low = pairs(lower + j, 0), high = pairs(upper + j, 0);
        for (int i = 0; i < 8; i += LANES) {
            Doubles even = pairs(rows + i * width + j, 2 * width);
            Doubles odd = pairs(rows + (i + 1) * width + j, 2 * width);
            *(Doubles *)(columns + j * stride + i) = firsts(even, odd);
            *(Doubles *)(columns + (j + 1) * stride + i) = seconds(even, odd);
            /* In this order, a NaN in either row reaches one of the two tests. */
            inside &= are_at_most(low, lesser(even, odd)) & are_at_most(greater(odd, even), high);
        }
    }
    return inside == ALL;
}
