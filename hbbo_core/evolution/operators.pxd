# The paper's operators. Each takes a batch of parents and writes one row of `out` for each. It draws its
# random numbers first and in bulk, so that what remains is plain arithmetic along a row, which vectorises.
from libc.math cimport copysignf, fabsf
from libc.string cimport memcpy

from hbbo_core.evolution.population cimport QUAD, Batch, Population, parent, row_width
from hbbo_core.evolution.rates cimport Rates, spin_wheel
from hbbo_core.support.vector cimport (
    Out, Quad, fill_uniform, keep_below, list_below, padded, rough_exp2, rough_log2,
)


# For each of several draws, up to three distinct ranks.
cdef struct Partners:
    int* r1
    int* r2
    int* r3


cdef inline double* draw(Population p, Py_ssize_t count) noexcept nogil:
    # Uniform numbers in [0, 1), which last until the next draw.
    fill_uniform(&p.stream, p.draws, count)
    return p.draws


cdef inline Partners draw_two(Population p, Py_ssize_t count, int r1_among, int among) noexcept nogil:
    cdef Py_ssize_t whole = padded(count), i
    cdef Partners partners = Partners(p.picks, p.picks + whole, p.picks + 2 * whole)
    cdef const double* draws = draw(p, 2 * whole)
    cdef int r1, r2
    for i in range(whole):
        r1, r2 = <int>(draws[i] * r1_among), <int>(draws[whole + i] * (among - 1))
        partners.r1[i], partners.r2[i] = r1, r2 + (r2 >= r1)
    return partners


cdef inline Partners draw_three(Population p, Py_ssize_t count, int r1_among, int among) noexcept nogil:
    cdef Partners partners = draw_two(p, count, r1_among, among)
    cdef const double* draws = draw(p, count)
    cdef Py_ssize_t i
    cdef int r3
    for i in range(padded(count)):
        r3 = <int>(draws[i] * (among - 2))
        r3 += r3 >= min(partners.r1[i], partners.r2[i])
        partners.r3[i] = r3 + (r3 >= max(partners.r1[i], partners.r2[i]))
    return partners


cdef inline void scatter(Population p, Py_ssize_t count, Out out) noexcept nogil:
    # Points anywhere in the box.
    cdef Py_ssize_t width = row_width(p), i, j
    cdef const double* draws = draw(p, count * width)
    for i in range(count):
        for j in range(width):
            out[i * width + j] = p.lower[j] + (p.upper[j] - p.lower[j]) * draws[i * width + j]


cdef inline Quad* quads(Batch batch, const double* rows, Py_ssize_t row) noexcept nogil:
    return <Quad*>(rows + row * batch.width)


cdef inline Quad* genes_of(Population p, Batch batch, Py_ssize_t row) noexcept nogil:
    return quads(batch, p.genes, row)


cdef inline void rand_1(Population p, Batch batch, Partners r, const double* scale, Out out) noexcept nogil:
    # Eq. (4).
    cdef Py_ssize_t i, j
    for i in range(batch.count):
        a, b, c = genes_of(p, batch, r.r1[i]), genes_of(p, batch, r.r2[i]), genes_of(p, batch, r.r3[i])
        f = scale[batch.first + i]
        for j in range(batch.width // QUAD):
            quads(batch, out, i)[j] = a[j] + f * (b[j] - c[j])


cdef inline void best_1(Population p, Batch batch, Partners r, const double* scale, Out out) noexcept nogil:
    # Eq. (5).
    cdef Py_ssize_t i, j
    best = genes_of(p, batch, 0)
    for i in range(batch.count):
        a, b = genes_of(p, batch, r.r1[i]), genes_of(p, batch, r.r2[i])
        f = scale[batch.first + i]
        for j in range(batch.width // QUAD):
            quads(batch, out, i)[j] = best[j] + f * (a[j] - b[j])


cdef inline void rand_to_best_1(
    Population p, Batch batch, Partners r, const double* scale, Out out
) noexcept nogil:
    # Eq. (6).
    cdef Py_ssize_t i, j
    best = genes_of(p, batch, 0)
    for i in range(batch.count):
        a, b, c = genes_of(p, batch, r.r1[i]), genes_of(p, batch, r.r2[i]), genes_of(p, batch, r.r3[i])
        f = scale[batch.first + i]
        for j in range(batch.width // QUAD):
            quads(batch, out, i)[j] = a[j] + f * ((best[j] - a[j]) + (b[j] - c[j]))


cdef inline void rand_1_by_variable(
    Population p, Batch batch, Partners r, const double* scale, Out out
) noexcept nogil:
    # Eq. (4) with other partners for each gene, which the paper does not do.
    cdef Py_ssize_t width = batch.width, i, j, k
    for i in range(batch.count):
        f = scale[batch.first + i]
        for j in range(width):
            k = i * width + j
            out[k] = parent(p, r.r1[k])[j] + f * (parent(p, r.r2[k])[j] - parent(p, r.r3[k])[j])


cdef inline void simulated_binary_crossover(
    Population p, Batch batch, int among, double distribution_index, Out out
) noexcept nogil:
    # Eqs. (7) and (8), which differ only in the sign of beta.
    cdef Py_ssize_t i, j
    cdef Partners r = draw_two(p, batch.count, among, among)
    cdef double* betas = draw(p, batch.count * batch.width)
    _spread(betas, padded(batch.count * batch.width), 1 / (distribution_index + 1), p.floats)
    for i in range(batch.count):
        a, b, beta = genes_of(p, batch, r.r1[i]), genes_of(p, batch, r.r2[i]), quads(batch, betas, i)
        for j in range(batch.width // QUAD):
            quads(batch, out, i)[j] = 0.5 * (a[j] + b[j] + beta[j] * (b[j] - a[j]))


cdef inline void _spread(double* draws, Py_ssize_t count, float exponent, float* room) noexcept nogil:
    # Eq. (9). One draw gives both u and the coin that chooses Eq. (7), a positive beta, or Eq. (8).
    # In one loop each number would wait for too long a chain of operations.
    cdef Py_ssize_t i
    cdef float twice_u, one = 1, two = 2, least = 2.0 ** -24
    coins, logs = room, room + count
    for i in range(count):
        coins[i] = two - two * two * <float>draws[i]
    for i in range(count):
        twice_u = fabsf(coins[i])
        logs[i] = copysignf(exponent, one - twice_u) * rough_log2(max(min(twice_u, two - twice_u), least))
    for i in range(count):
        draws[i] = copysignf(rough_exp2(logs[i]), coins[i])


cdef inline void migrate(Population p, Batch batch, const Rates* rates, Out out) noexcept nogil:
    # Algorithm 1. Few genes immigrate, so they are listed first, and only they spin the wheel.
    cdef Py_ssize_t width = batch.width, n = p.run.space.variable_count, count = 0, i, j, k
    cdef const double* draws = draw(p, batch.count * n)
    cdef int* listed = p.picks
    for i in range(batch.count):
        rate = rates.immigration[batch.first + i]
        for k in range(width // QUAD):
            j = QUAD * k
            count += list_below(listed + count, i * width + j, draws + i * n + j, rate, min(n - j, QUAD))
    memcpy(out, parent(p, batch.first), batch.count * width * sizeof(double))
    draws = draw(p, count)
    for k in range(count):
        j = <unsigned>listed[k] % <unsigned>width
        out[listed[k]] = p.genes[spin_wheel(rates, draws[k]) * width + j]


cdef inline void cross(
    Out mutant, const double* other, const double* draws, double rate, Py_ssize_t width
) noexcept nogil:
    # Keeps each gene of one mutant with the chance `rate`, and takes the other row's gene otherwise.
    cdef Py_ssize_t j
    for j in range(width // QUAD):
        keep_below(mutant + QUAD * j, other + QUAD * j, draws + QUAD * j, rate)


cdef inline void chaotic_search(
    Population p, Batch batch, Out sequence, double control, double radius, Out out
) noexcept nogil:
    # Eqs. (11) and (12). `radius` is a share of the box, and `sequence` runs on from batch to batch.
    cdef Py_ssize_t i, j
    cdef Quad now
    if batch.first == 0:
        memcpy(sequence, draw(p, batch.width), batch.width * sizeof(double))
    lower, upper, w = quads(batch, p.lower, 0), quads(batch, p.upper, 0), quads(batch, sequence, 0)
    for i in range(batch.count):
        x = genes_of(p, batch, batch.first + i)
        for j in range(batch.width // QUAD):
            now = w[j]
            quads(batch, out, i)[j] = x[j] + radius * (upper[j] - lower[j]) * (2.0 * now - 1.0)
            w[j] = control * now * (1.0 - now)


# A parameter that each individual carries, and redraws from [low, low + span] with a given chance.
cdef struct Adaptation:
    double low, span, chance


cdef inline void adapt(Population p, Batch batch, Adaptation rule, Out values) noexcept nogil:
    # Eq. (10), with F_l where the paper prints F_i.
    cdef const double* draws = draw(p, 2 * batch.count)
    cdef Py_ssize_t i
    for i in range(batch.count):
        kept, fresh = values[batch.first + i], rule.low + draws[i] * rule.span
        values[batch.first + i] = fresh if draws[batch.count + i] < rule.chance else kept
