"""Hypervolumes, by the divide and conquer of QHV-II (Jaszkiewicz 2018).

The point that dominates the most of a box splits the rest of it into k boxes, each of which only some of the
other points reach. The boxes that none reaches add up to what is not dominated.
"""

from hbbo_core.support.memory cimport Memory, address_of

import numpy as np


cdef struct Cell:
    double lower[MOST_OBJECTIVES]
    double upper[MOST_OBJECTIVES]


cdef Gain gain_of(const double* point, const double** others, int count, int k) noexcept nogil:
    cdef Gain gain
    cdef Cell cell
    cdef int i
    gain.volume, gain.work = 0, 2 * k * count
    for i in range(k):
        gain.faces[i], cell.lower[i], cell.upper[i] = 0, point[i], REFERENCE
    if k == 2:  # a constant lets the compiler unroll the loops
        count = _close_in(&cell, others, count, 2)
    elif k == 3:
        count = _close_in(&cell, others, count, 3)
    else:
        count = _close_in(&cell, others, count, k)
    if count >= 0:
        _add_free(&gain, point, cell, others, count, k)
    return gain


cdef inline int _close_in(Cell* cell, const double** others, int count, int k) noexcept nogil:
    """A point that is worse in just one cost ends the cell there, and few others then reach into it.

    Returns how many do, or -1 if the cell is empty.
    """
    cdef const double* other
    cdef int worse, side = 0, kept = 0, i
    cdef bint reaches
    for other in others[:count]:
        worse = 0
        for i in range(k):
            worse += other[i] > cell.lower[i]
            side = i if other[i] > cell.lower[i] else side
        if worse == 0:
            return -1
        if (worse == 1) & (other[side] < cell.upper[side]):
            cell.upper[side] = other[side]
    for i in range(k):
        if not cell.lower[i] < cell.upper[i]:
            return -1
    for other in others[:count]:
        reaches = True
        for i in range(k):
            reaches &= other[i] < cell.upper[i]
        others[kept] = other
        kept += reaches
    return kept


cdef void _add_free(
    Gain* gain, const double* corner, Cell cell, const double** others, int count, int k
) noexcept nogil:
    cdef const double* pivot = NULL
    cdef const double* other
    cdef double volume = 1, most = -1, upper
    cdef int inside, i, j
    gain.work += 15 + 3 * k * count
    if count == 0:
        for i in range(k):
            volume *= cell.upper[i] - cell.lower[i]
        gain.volume += volume
        for i in range(k):
            gain.faces[i] += volume / (cell.upper[i] - cell.lower[i]) if cell.lower[i] == corner[i] else 0
        return
    for other in others[:count]:
        volume = 1
        for i in range(k):
            volume *= cell.upper[i] - max(other[i], cell.lower[i])
        if volume > most:
            pivot, most = other, volume
    for i in range(k):
        if pivot[i] > cell.lower[i]:
            inside = 0
            for j in range(count):
                if others[j][i] < pivot[i]:
                    others[inside], others[j] = others[j], others[inside]
                    inside += 1
            upper, cell.upper[i] = cell.upper[i], pivot[i]
            _add_free(gain, corner, cell, others, inside, k)
            cell.lower[i], cell.upper[i] = pivot[i], upper


def hypervolume(costs):
    """Return the volume that the rows dominate, up to REFERENCE in each column."""
    rows = np.ascontiguousarray(costs, float)
    cdef int count = rows.shape[0], k = rows.shape[1], i, j
    if not 1 <= k <= MOST_OBJECTIVES:
        raise ValueError(f"a hypervolume takes 1 to {MOST_OBJECTIVES} objectives, not {k}")
    cdef Memory memory = Memory()
    cdef const double** others = <const double**>memory.take(count, sizeof(double*))
    cdef const double* points = <double*>address_of(rows)
    cdef double total = 0
    for i in range(count):
        for j in range(i):
            others[j] = points + j * k
        total += gain_of(points + i * k, others, i, k).volume
    return total
