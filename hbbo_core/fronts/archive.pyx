"""An archive of nondominated points."""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite

from hbbo_core.fronts.volume cimport gain_of
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.support.memory cimport view

cdef double ROUNDING = 8 * DBL_EPSILON  # the share of a cost that is blurred too


@cython.final
cdef class Archive:
    def __init__(self, int k, int width, int capacity):
        cdef int i
        self.memory, self.k, self.width, self.capacity = Memory(), k, width, capacity
        self.rows = self.memory.doubles(<Py_ssize_t>capacity * width)
        self.costs, self.scaled = self.memory.doubles(capacity * k), self.memory.doubles(capacity * k)
        self.marks, self.is_chosen = self.memory.ints(capacity), self.memory.ints(capacity)
        self.others = <const double**>self.memory.take(capacity, sizeof(double*))
        for i in range(k):
            self.frame.span[i] = 1

    cdef int admit(self, const double* costs) noexcept nogil:
        cdef int free = self.slots, slot
        if self.marks[self.last_victor] and self.covers(self.costs + self.last_victor * self.k, costs):
            return NOWHERE
        self.work += 3 * self.slots
        for slot in range(self.slots):
            if self.covers(self.costs + slot * self.k, costs) & (self.marks[slot] != VACANT):
                self.last_victor = slot
                return NOWHERE
        for slot in reversed(range(self.slots)):
            if self.covers(costs, self.costs + slot * self.k):
                self.drop(slot)
            free = free if self.marks[slot] else slot
        self.slots, self.count, self.marks[free] = max(self.slots, free + 1), self.count + 1, FRESH
        copy(self.costs + free * self.k, costs, self.k)
        self.scale(costs, self.scaled + free * self.k)
        return free

    cdef inline bint covers(self, const double* better, const double* worse) noexcept nogil:
        cdef const double* blur = self.frame.blur
        cdef bint covers = (better[0] <= worse[0] + blur[0]) & (better[1] <= worse[1] + blur[1])
        cdef int i
        for i in range(2, self.k):
            covers &= better[i] <= worse[i] + blur[i]
        return covers

    cdef void drop(self, int slot) noexcept nogil:
        self.count -= self.marks[slot] != VACANT
        self.marks[slot], self.is_chosen[slot] = VACANT, False

    cdef void clear(self) noexcept nogil:
        cdef int slot
        for slot in range(self.slots):
            self.drop(slot)
        self.slots = 0

    cdef void reframe(self, double blur) noexcept nogil:
        cdef double least, most
        cdef int slot, i
        for i in range(self.k if self.count else 0):
            least, most = INFINITY, -INFINITY
            for slot in range(self.slots):
                if self.marks[slot]:
                    least = min(least, self.costs[slot * self.k + i])
                    most = max(most, self.costs[slot * self.k + i])
            self.frame.ideal[i] = least
            self.frame.first_span[i] = self.frame.first_span[i] or min(most - least, DBL_MAX)
            self.frame.blur[i] = blur and (
                blur * min(most - least, self.frame.first_span[i]) + ROUNDING * fabs(least)
            )
            if most - least > self.frame.blur[i]:
                self.frame.span[i] = clip(most - least, DBL_MIN, DBL_MAX)
        for slot in range(self.slots):
            self.scale(self.costs + slot * self.k, self.scaled + slot * self.k)

    cdef void scale(self, const double* costs, double* scaled) noexcept nogil:
        cdef int i
        for i in range(self.k):
            scaled[i] = (costs[i] - self.frame.ideal[i]) / self.frame.span[i]

    cdef int end(self, int objective) noexcept nogil:
        cdef const double* costs = self.costs + objective
        cdef int best = NOWHERE, slot
        for slot in range(self.slots):
            if self.marks[slot] and (best == NOWHERE or costs[slot * self.k] < costs[best * self.k]):
                best = slot
        return best

    cdef Gain gain(self, const double* scaled, bint chosen, int without) noexcept nogil:
        cdef const int* counts = self.is_chosen if chosen else self.marks
        cdef int count = 0, slot
        for slot in range(self.slots):
            self.others[count] = self.scaled + slot * self.k
            count += (counts[slot] != 0) & (slot != without)
        cdef Gain gain = gain_of(scaled, self.others, count, self.k)
        self.work += gain.work + self.slots
        return gain

    cdef list used_slots(self):
        cdef int slot
        return [slot for slot in range(self.slots) if self.marks[slot]]

    cdef dict arrays(self, str name):
        return {
            f"{name}.frame": view(self, &self.frame, sizeof(Frame) // sizeof(double), "float64"),
            f"{name}.slots": view(self, &self.slots, 1, "intc"),
            f"{name}.last_victor": view(self, &self.last_victor, 1, "intc"),
            f"{name}.rows": view(self, self.rows, <Py_ssize_t>self.capacity * self.width, "float64"),
            f"{name}.costs": view(self, self.costs, self.capacity * self.k, "float64"),
            f"{name}.marks": view(self, self.marks, self.capacity, "intc"),
            f"{name}.is_chosen": view(self, self.is_chosen, self.capacity, "intc"),
        }

    cdef int check_restored(self) except -1:
        cdef int slot, i
        marked = [slot for slot in range(self.capacity) if self.marks[slot] or self.is_chosen[slot]]
        self.count = len(marked)
        if not (
            max(marked, default=-1) < self.slots <= self.capacity
            and 0 <= self.last_victor < self.capacity > self.count
            and all([self.marks[slot] for slot in marked])
            and all([isfinite(self.costs[slot * self.k + i]) for slot in marked for i in range(self.k)])
            and all([isfinite(self.frame.ideal[i]) and 0 < self.frame.span[i] for i in range(self.k)])
        ):
            raise ValueError("an archive is out of range")
        for slot in range(self.slots):
            self.scale(self.costs + slot * self.k, self.scaled + slot * self.k)
        return 0
