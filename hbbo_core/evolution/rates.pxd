# The biogeography model. Every rate belongs to a rank, and none depends on the objective.
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from hbbo_core.support.memory cimport Memory
from hbbo_core.support.vector cimport Out

cdef enum:
    GUIDES_A_RANK = 4   # so that a spin of the wheel seldom has to walk


cdef struct Rates:
    double max_immigration, max_emigration      # I and E
    bint quadratic                              # Eq. (2); otherwise Simon's linear emigration
    Py_ssize_t size
    double* immigration     # lambda
    double* emigration      # mu
    double* prior           # P, scaled so that P_max is 1
    double* next_prior
    double* wheel           # the share of all emigration that comes from this rank and the better ones
    int* guide              # for equal arcs of the wheel, the first rank that reaches into each


cdef inline int reserve_rates(Rates* rates, Memory memory, Py_ssize_t capacity) except -1:
    cdef double* block = <double*>memory.reserve(5 * capacity, sizeof(double))
    rates.immigration, rates.emigration, rates.wheel = block, block + capacity, block + 2 * capacity
    rates.prior, rates.next_prior = block + 3 * capacity, block + 4 * capacity
    rates.guide = <int*>memory.reserve(GUIDES_A_RANK * capacity, sizeof(int))
    return 0


cdef inline void set_rates(Rates* rates, Py_ssize_t size) noexcept nogil:
    # Eq. (2), where the habitat of rank k = 1..N holds S = N - k of at most n = N species.
    cdef double species, total = 0
    cdef Py_ssize_t k, arc = 0, arcs = GUIDES_A_RANK * size
    if size == rates.size:
        return
    rates.size = size
    for k in range(size):
        species = <double>(size - 1 - k) / size
        rates.immigration[k] = rates.max_immigration * (1 - species)
        if rates.quadratic:
            species *= species
        rates.emigration[k] = rates.max_emigration * species
        total += species
        rates.wheel[k] = total
    for k in range(size):
        rates.wheel[k] /= total
        while arc < rates.wheel[k] * arcs:
            rates.guide[arc] = k
            arc += 1


cdef inline Py_ssize_t spin_wheel(const Rates* rates, double draw) noexcept nogil:
    # A rank, with a chance in proportion to its emigration rate.
    cdef Py_ssize_t k = rates.guide[<Py_ssize_t>(draw * (GUIDES_A_RANK * rates.size))]
    k += rates.wheel[k] <= draw     # with no branch, since one step is common and two are rare
    while rates.wheel[k] <= draw:
        k += 1
    return k


cdef inline void reset_prior(Rates* rates) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(rates.size):
        rates.prior[k] = 1


cdef inline double update_prior(Rates* rates) noexcept nogil:
    # One Euler step of the birth-death equation (Simon 2008). With I and E at most 1, none goes negative.
    _birth_and_death(rates.next_prior, rates.prior, rates.immigration, rates.emigration, rates.size)
    _scale_to_one(rates.prior, rates.next_prior, rates.size)
    return 10 + 0.8 * rates.size


cdef inline void _birth_and_death(
    Out after, const double* prior, const double* birth, const double* death, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t last = size - 1, k
    after[0] = (1 - birth[0] - death[0]) * prior[0] + birth[1] * prior[1]
    for k in range(1, last):
        after[k] = (
            (1 - birth[k] - death[k]) * prior[k] + birth[k + 1] * prior[k + 1] + death[k - 1] * prior[k - 1]
        )
    after[last] = (1 - birth[last] - death[last]) * prior[last] + death[last - 1] * prior[last - 1]


cdef inline void _scale_to_one(Out scaled, const double* values, Py_ssize_t size) noexcept nogil:
    # Positive doubles order as their bits do, and a maximum of integers vectorises.
    cdef int64_t bits = 0, most = 0
    cdef double largest = 0, negligible = 1e-100    # subnormal numbers are slow
    cdef Py_ssize_t k
    for k in range(size):
        memcpy(&bits, values + k, sizeof(double))
        most = max(most, bits)
    memcpy(&largest, &most, sizeof(double))
    for k in range(size):
        scaled[k] = values[k] / largest if values[k] > negligible else 0


cdef inline double mutation_rate(const Rates* rates, Py_ssize_t rank, double max_mutation) noexcept nogil:
    # Eq. (3).
    return max_mutation * (1 - rates.prior[rank])
