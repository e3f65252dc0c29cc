cimport cython

from hbbo_core.evaluate.run cimport Grade, Run
from hbbo_core.fronts.archive cimport Archive
from hbbo_core.fronts.subsets cimport Subsets
from hbbo_core.fronts.volume cimport MOST_OBJECTIVES


@cython.final
cdef class FrontRun(Run):
    # The ledger of a run with several objectives. A row of its archives is a point, and then its outputs.
    cdef readonly object problem
    cdef readonly int points            # the most to return
    cdef int first_objective            # among the outputs
    cdef double signs[MOST_OBJECTIVES]
    cdef Archive seen                   # of the points that this run itself has evaluated
    cdef Archive settled                # of those that a method has made exact
    cdef Subsets subsets
    cdef bint keeps_all                 # or else `seen` is not offered what is evaluated
    cdef double budget                  # the work that the method plans by

    # A point's costs, from outputs that lie `stride` apart.
    cdef void read_costs(self, const double* values, Py_ssize_t stride, double* costs) noexcept nogil

    # Offers a feasible point to an archive, which is thinned if that fills it. Returns its slot, or NOWHERE.
    cdef int offer(
        self, Archive archive, const double* x, Py_ssize_t stride, const double* values, Py_ssize_t pitch
    ) noexcept nogil

    # Grades a point that a sub-run has evaluated, and keeps it if it is the least violating one.
    cdef Grade regrade(self, const double* x, double* values) noexcept nogil

    # Of the budget, or of the evaluations if they run out sooner.
    cdef double share_spent(self) noexcept nogil

    # Spends the work that the archives have done.
    cdef int settle_up(self) except -1 nogil
