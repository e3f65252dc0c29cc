"""Covariance matrix adaptation, with the weights and rates of Hansen's tutorial (2016).

The worse half of a generation narrows the distribution, as the better half widens it. Cholesky's factor
stands in for the symmetric root (Krause, Arbonès and Igel 2016). A point from elsewhere counts as no further
out than a drawn one could be (Hansen 2011), so a model's optimum or a late result can take part.
"""

cimport cython
from libc.math cimport exp, log, pow, sqrt

from hbbo_core.linalg.dense cimport add_outer, add_scaled, cholesky, clear, copy, dot, rescale, solve_lower
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport normal
from hbbo_core.support.vector cimport padded

cdef double LEAST_PIVOT = 1e-15     # of its diagonal: what rounding leaves of a thin direction
cdef double MOST_DRIFT = 0.2        # over n, before the factor is renewed


@cython.final
cdef class Cma:
    def __init__(self, int n):
        cdef Py_ssize_t width = padded(n)
        self.memory, self.n, self.width = Memory(), n, width
        self.numbers = self.memory.doubles(_size(n))
        self.mean, self.scale = self.numbers, self.numbers + width
        self.step_path, self.shape_path = self.numbers + 2 * width, self.numbers + 3 * width
        self.covariance = self.numbers + 4 * width
        self.factor = self.covariance + n * width
        self.sigma = self.factor + n * width
        self.age, self.drift = self.sigma + 1, self.sigma + 2
        self.step, self.whitened = self.memory.doubles(width), self.memory.doubles(width)
        self.shift = self.memory.doubles(width)

    cdef void restart(self, double sigma) noexcept nogil:
        cdef Py_ssize_t j
        clear(self.numbers, _size(self.n))
        self.sigma[0] = sigma
        for j in range(self.n):
            self.covariance[j * self.width + j] = self.factor[j * self.width + j] = 1

    cdef void assign(self, Cma other) noexcept nogil:
        copy(self.numbers, other.numbers, _size(self.n))

    cdef void stretch(self, double factor) noexcept nogil:
        self.sigma[0] *= factor

    cdef void draw(self, Random random, double* x) noexcept nogil:
        cdef int j
        for j in range(self.n):
            self.whitened[j] = normal(random)
        self.colour(self.whitened, x)

    cdef void colour(self, const double* z, double* x) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n):
            x[j] = self.mean[j] + self.sigma[0] * self.scale[j] * dot(self.factor + j * self.width, z, j + 1)

    cdef double whiten(self, const double* x, double* z) noexcept nogil:
        cdef int j
        for j in range(self.n):
            z[j] = self.step[j] = (x[j] - self.mean[j]) / (self.sigma[0] * self.scale[j])
        solve_lower(self.factor, self.n, self.width, z)
        return dot(z, z, self.n)

    cdef double deviation(self, int variable) noexcept nogil:
        cdef double variance = self.covariance[<Py_ssize_t>variable * self.width + variable]
        return self.sigma[0] * self.scale[variable] * sqrt(variance)

    cdef void update(self, const double* points, const Keyed* ranking, int count) noexcept nogil:
        cdef int n = self.n, half = count // 2, i, j
        cdef double[2] sums = [0, 0], squares = [0, 0]     # of the better half's weights, and of the worse's
        for i in range(count):
            sums[i >= half] += _weight(i, count)
            squares[i >= half] += _weight(i, count) ** 2
        cdef double selected = sums[0] ** 2 / squares[0], rejected = sums[1] ** 2 / squares[1]  # mu_eff
        cdef double c_1 = 2 / ((n + 1.3) ** 2 + selected)
        cdef double c_mu = min(1 - c_1, 2 * (selected + 1 / selected - 1.75) / ((n + 2.0) ** 2 + selected))
        cdef double against = min(
            1 + c_1 / c_mu, 1 + 2 * rejected / (selected + 2), (1 - c_1 - c_mu) / (n * c_mu)
        )
        cdef double longest = (sqrt(n) + 2.0 * n / (n + 2)) ** 2, length, weight
        rescale(self.covariance, 1 - c_1 - c_mu * (1 - against), n * self.width)
        clear(self.shift, n)
        for i in range(count):
            length = self.whiten(points + <Py_ssize_t>ranking[i].item * n, self.whitened)
            if i < half:
                weight = _weight(i, count) / sums[0]
                rescale(self.step, sqrt(longest / max(length, longest)), n)
                add_scaled(self.shift, weight, self.step, n)
            else:
                weight = -against * _weight(i, count) / sums[1] * n / length if length > 0 else 0
            add_outer(self.covariance, c_mu * weight, self.step, self.step, n, self.width, self.width)
        for j in range(n):
            self.mean[j] += self.sigma[0] * self.scale[j] * self.shift[j]
        self.follow(selected, c_1)
        self.drift[0] += c_1 + c_mu
        if self.drift[0] * n >= MOST_DRIFT:
            self.factorise()

    cdef void follow(self, double selected, double c_1) noexcept nogil:
        """Add the mean's shift to both paths. Shifts that agree lengthen the steps, and stretch the shape."""
        cdef int n = self.n
        cdef double c_s = (selected + 2) / (n + selected + 3)
        cdef double c_c = (4 + selected / n) / (n + 4 + 2 * selected / n)
        cdef double damping = 1 + c_s + 2 * max(0, sqrt((selected - 1) / (n + 1)) - 1)
        cdef double expected = sqrt(n) * (1 - 0.25 / n + 1 / (21.0 * n * n))
        self.age[0] += 1
        copy(self.whitened, self.shift, n)
        solve_lower(self.factor, n, self.width, self.whitened)
        rescale(self.step_path, 1 - c_s, n)
        add_scaled(self.step_path, sqrt(c_s * (2 - c_s) * selected), self.whitened, n)
        cdef double length = sqrt(dot(self.step_path, self.step_path, n)) / expected
        rescale(self.shape_path, 1 - c_c, n)
        if length < (1.4 + 2.0 / (n + 1)) * sqrt(1 - pow(1 - c_s, 2 * self.age[0])):   # or sigma is to grow
            add_scaled(self.shape_path, sqrt(c_c * (2 - c_c) * selected), self.shift, n)
        add_outer(self.covariance, c_1, self.shape_path, self.shape_path, n, self.width, self.width)
        self.stretch(exp(min(1, c_s / damping * (length - 1))))

    cdef void factorise(self) noexcept nogil:
        copy(self.factor, self.covariance, <Py_ssize_t>self.n * self.width)
        cholesky(self.factor, self.n, self.width, LEAST_PIVOT)
        self.drift[0] = 0

    cdef object state(self):
        return view(self, self.numbers, _size(self.n), "float64")


cdef inline Py_ssize_t _size(Py_ssize_t n) noexcept nogil:
    return (2 * n + 4) * padded(n) + 3


cdef inline double _weight(int rank, int count) noexcept nogil:
    return log(0.5 * (count + 1) / (rank + 1))
