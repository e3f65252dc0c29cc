"""Hypervolume subset selection: exact for two objectives, and greedy for more."""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport qsort

from hbbo_core.fronts.archive cimport NOWHERE, place_at
from hbbo_core.fronts.volume cimport REFERENCE


@cython.final
cdef class Subsets:
    def __init__(self, int k, int capacity):
        cdef Py_ssize_t side = capacity // 2 + 1 if k == 2 else 1
        self.memory = Memory()
        self.order = <Keyed*>self.memory.take(capacity, sizeof(Keyed))
        self.numbers, self.hull = self.memory.doubles(2 * capacity), self.memory.ints(capacity)
        self.links = <int*>self.memory.reserve(side * side, sizeof(int))

    cdef void choose(self, Archive archive, int count) noexcept nogil:
        cdef int slot
        for slot in range(archive.slots):
            archive.is_chosen[slot] = archive.marks[slot] != 0
        if archive.count > count and archive.k == 2:
            self.choose_on_curve(archive, count)
        elif archive.count > count:
            self.choose_greedily(archive, count)

    cdef void thin(self, Archive archive, int count) noexcept nogil:
        cdef int slot
        self.choose(archive, count)
        for slot in range(archive.slots):
            if not archive.is_chosen[slot]:
                archive.drop(slot)

    cdef void choose_on_curve(self, Archive archive, int count) noexcept nogil:
        """Dynamic programming along the front (Bringmann, Friedrich and Klitzke 2014).

        With the c-th choice at place i, the area up to a later point is a line in that point's first cost.
        The next choice takes the highest of those lines, which lie on an upper hull.
        """
        cdef int size = 0, room = archive.count - count + 1, first, last, slot, c, i
        cdef double* heights = self.numbers             # of the lines at 0, for the c-th choice at c + i
        cdef double* slopes = self.numbers + room
        cdef int* hull = self.hull
        cdef const double* point
        cdef double area, x
        for slot in range(archive.slots):
            if archive.is_chosen[slot]:
                self.order[size], archive.is_chosen[slot] = Keyed(archive.costs[2 * slot], slot, 0), False
                size += 1
        sort(self.order, size)
        for c in range(count):
            first = last = 0
            for i in range(room):
                if c > 0 and (c > 1 or i == 0):
                    while last - first > 1 and _is_hidden(heights, slopes, hull[last - 2], hull[last - 1], i):
                        last -= 1
                    hull[last], last = i, last + 1
                x = archive.scaled[2 * self.order[c + i].slot]
                while last - first > 1 and (
                    _at(heights, slopes, hull[first + 1], x) >= _at(heights, slopes, hull[first], x)
                ):
                    first += 1
                self.links[<Py_ssize_t>c * room + i] = hull[first] if c else 0
            for i in reversed(range(room)):     # a link never leads to a later line, so they can be replaced
                point = archive.scaled + 2 * self.order[c + i].slot
                area = _at(heights, slopes, self.links[<Py_ssize_t>c * room + i], point[0]) if c else 0
                slopes[i] = REFERENCE - point[1]
                heights[i] = area - slopes[i] * point[0]
        i = room - 1
        for c in reversed(range(count)):
            archive.is_chosen[self.order[c + i].slot] = True
            i = self.links[<Py_ssize_t>c * room + i]
        archive.work += 60 * size + 12.0 * count * room

    cdef void choose_greedily(self, Archive archive, int count) noexcept nogil:
        """Give up the point that adds the least, again and again.

        What a point adds only grows as others go, so an old figure is a lower bound, and few are renewed.
        """
        cdef double* gains = self.numbers
        cdef int left = archive.count, renewed = NOWHERE, least, slot, i
        for slot in range(archive.slots):
            gains[slot] = 0 if archive.is_chosen[slot] else INFINITY
        for i in range(min(archive.k, count)):
            gains[archive.end(i)] = INFINITY
        while left > count:
            least = 0
            for slot in range(archive.slots):
                least = slot if gains[slot] < gains[least] else least
            if least == renewed:
                archive.is_chosen[least], gains[least], left = False, INFINITY, left - 1
            else:
                gains[least], renewed = archive.gain(place_at(archive, least), True, least).volume, least
            archive.work += archive.slots


cdef inline double _at(const double* heights, const double* slopes, int line, double x) noexcept nogil:
    return heights[line] + slopes[line] * x


cdef inline bint _is_hidden(const double* heights, const double* slopes, int a, int b, int c) noexcept nogil:
    """Whether the middle one of three ever steeper lines is nowhere the highest."""
    cdef double to_b = slopes[b] - slopes[a], to_c = slopes[c] - slopes[a]
    return (heights[a] - heights[c]) * to_b <= (heights[a] - heights[b]) * to_c


cdef int _compare(const void* left, const void* right) noexcept nogil:
    cdef const Keyed* a = <const Keyed*>left
    cdef const Keyed* b = <const Keyed*>right
    return (a.key > b.key) - (a.key < b.key) or a.slot - b.slot or a.other - b.other


cdef void sort(Keyed* items, int count) noexcept nogil:
    qsort(items, count, sizeof(Keyed), _compare)
