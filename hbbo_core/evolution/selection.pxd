# Contests for the seats of the next generation. Each fills `count` consecutive seats from consecutive rows.
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from hbbo_core.evaluate.run cimport Grade, beats
from hbbo_core.evolution.population cimport Population
from hbbo_core.support.vector cimport LongsOut, Out, padded


cdef inline void nominate(Population p, Py_ssize_t seat, Py_ssize_t row, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t* heir = p.heir + seat
    for i in range(count):
        heir[i] = row + i
    memcpy(p.heir_cost + seat, p.cost + row, count * sizeof(double))
    memcpy(p.heir_violation + seat, p.violation + row, count * sizeof(double))


cdef inline void contest(
    Population p, Py_ssize_t seat, Py_ssize_t count, const Py_ssize_t* rows, int contenders
) noexcept nogil:
    # Each contender is a first row. Deb's rule decides, and on a tie the later one wins.
    # It works on whole vectors, and so spoils the seats up to padded(count).
    _contest(
        p.heir + seat, p.heir_cost + seat, p.heir_violation + seat, padded(count), p.cost, p.violation,
        rows, contenders,
    )


cdef inline void _contest(
    LongsOut heir, Out heir_cost, Out heir_violation, Py_ssize_t count, const double* cost,
    const double* violation, const Py_ssize_t* rows, int contenders,
) noexcept nogil:
    cdef Py_ssize_t i, k, row, rival
    cdef Grade holder, newcomer
    cdef bint holds
    for i in range(count):
        row, holder = rows[0], Grade(cost[rows[0] + i], violation[rows[0] + i])
        for k in range(1, contenders):
            rival = rows[k]
            newcomer = Grade(cost[rival + i], violation[rival + i])
            holds = beats(holder, newcomer)
            row = row if holds else rival
            holder.cost = holder.cost if holds else newcomer.cost
            holder.violation = holder.violation if holds else newcomer.violation
        heir[i], heir_cost[i], heir_violation[i] = row + i, holder.cost, holder.violation
