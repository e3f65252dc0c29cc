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


cdef inline void challenge(Population p, Py_ssize_t seat, Py_ssize_t row, Py_ssize_t count) noexcept nogil:
    # Deb's rule. On a tie the newcomer wins.
    _challenge(
        p.heir + seat, p.heir_cost + seat, p.heir_violation + seat,
        row, p.cost + row, p.violation + row, padded(count),
    )


cdef inline void _challenge(
    LongsOut heir, Out heir_cost, Out heir_violation, Py_ssize_t row, const double* cost,
    const double* violation, Py_ssize_t count,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Grade holder, newcomer
    cdef int64_t holds
    for i in range(count):
        holder, newcomer = Grade(heir_cost[i], heir_violation[i]), Grade(cost[i], violation[i])
        holds = beats(holder, newcomer)
        heir[i] += (row + i - heir[i]) & (holds - 1)    # a masked store would be slow
        heir_cost[i] = holder.cost if holds else newcomer.cost
        heir_violation[i] = holder.violation if holds else newcomer.violation
