cimport cython

from hbbo_core.fronts.volume cimport MOST_OBJECTIVES, Gain
from hbbo_core.support.memory cimport Memory

cdef enum:
    NOWHERE = -1

# What a slot holds. A search may give its points higher marks.
cdef enum:
    VACANT, FRESH


# All doubles, so that it is saved as one array.
cdef struct Frame:
    double ideal[MOST_OBJECTIVES]
    double span[MOST_OBJECTIVES]    # from there to the nadir
    double first_span[MOST_OBJECTIVES]
    double blur[MOST_OBJECTIVES]    # costs that differ by no more are equal


@cython.final
cdef class Archive:
    # Feasible points, of which none dominates or repeats another. Each keeps its slot until it is dropped.
    cdef Memory memory
    cdef int k, width, capacity     # a point is a row of `width` numbers
    cdef readonly int count
    cdef int slots                  # those beyond have never been used
    cdef int last_victor
    cdef double work                # since a user last collected it
    cdef Frame frame
    cdef double* rows
    cdef double* costs              # k for each slot: the objectives, negated where they are maximised
    cdef double* scaled             # the same in the frame, where the ideal is 0 and the nadir 1
    cdef int* marks
    cdef int* is_chosen             # by the last selection
    cdef const double** others

    # Drops the points that these costs dominate, and returns the slot for their row, which the caller fills.
    # Or returns NOWHERE, if they are dominated or repeated. The archive must not be full.
    cdef int admit(self, const double* costs) noexcept nogil

    cdef void drop(self, int slot) noexcept nogil
    cdef void clear(self) noexcept nogil

    # Fits the frame to the points, with a blur that is this share of its spans. Beside a pole they grow
    # without end, so the first ones cap it.
    cdef void reframe(self, double blur) noexcept nogil
    cdef void scale(self, const double* costs, double* scaled) noexcept nogil

    # The slot with the least of one cost.
    cdef int end(self, int objective) noexcept nogil

    # What a scaled point adds to all the points or to the chosen ones, with one slot left out.
    cdef Gain gain(self, const double* scaled, bint chosen, int without) noexcept nogil

    cdef bint covers(self, const double* better, const double* worse) noexcept nogil
    cdef list used_slots(self)
    cdef dict arrays(self, str name)
    cdef int check_restored(self) except -1


cdef inline double* row_at(Archive archive, Py_ssize_t slot) noexcept nogil:
    return archive.rows + slot * archive.width


cdef inline double* place_at(Archive archive, int slot) noexcept nogil:
    return archive.scaled + slot * archive.k


cdef inline void mark(Archive archive, int slot, int bits) noexcept nogil:
    archive.marks[slot] = archive.marks[slot] and archive.marks[slot] | bits
