cimport cython

from hbbo_core.support.memory cimport Memory


@cython.final
cdef class Qp:
    # Minimises  d'Bd/2 + g'd + sum(cap[i] * excess of row i)  within a box.
    # Constraint i is the bound on variable i, or for i >= n, row i - n.
    cdef Memory memory
    cdef int n, row_count, width        # `width` is n, padded: the stride of every matrix

    # The problem, which the caller fills in after `resize`.
    cdef double* hessian
    cdef double* gradient
    cdef int* row_start                 # the rows, compressed; their largest entries should be about 1
    cdef int* columns
    cdef double* entries
    cdef double* lower                  # for each constraint
    cdef double* upper
    cdef double* cap                    # the largest multiplier: infinite for the bounds

    # The solution: B d + g = sum(multipliers[i] * normal of i).
    cdef double* step
    cdef double* multipliers
    cdef double work

    # The active set. Rows of `basis` are B-orthonormal, and all but the first `active_count` are
    # orthogonal to the active normals. Column k of `triangle` is basis . (normal of active[k]).
    cdef int active_count
    cdef int* active
    cdef int* activity                  # of each constraint; what one solve leaves is the next one's guess
    cdef bint drifted
    cdef double* pending
    cdef double* basis
    cdef double* triangle
    cdef double* normal
    cdef double* direction
    cdef double* exchange
    cdef double* scratch

    cdef void resize(self, int n, int row_count) noexcept nogil
    cdef void guess_from_origin(self) noexcept nogil    # that what is tight at a zero step stays active
    cdef void solve(self) noexcept nogil
    cdef inline double value_of(self, int constraint, const double* vector) noexcept nogil

    # Moves `step` as little as possible, so that each active constraint i changes by shifts[i].
    cdef void shift_active(self, const double* shifts, double* step) noexcept nogil

    # The end that an active constraint is held at.
    cdef inline double held_end(self, int constraint) noexcept nogil

    cdef void factorise(self) noexcept nogil
    cdef void eliminate(self, int variable, int position) noexcept nogil
    cdef void activate_guessed_rows(self) noexcept nogil
    cdef void start_from_active(self) noexcept nogil
    cdef void solve_triangle(self, double* vector) noexcept nogil
    cdef void solve_transposed(self, double* vector) noexcept nogil
    cdef inline bint is_held(self, int constraint) noexcept nogil
    cdef inline double limit_of(self, int constraint, double direction) noexcept nogil
    cdef void find_direction(self) noexcept nogil
    cdef int most_violated(self, double* gap) noexcept nogil
    cdef inline double gap_of(self, int constraint, double value) noexcept nogil
    cdef void enforce(self, int constraint, double gap) noexcept nogil
    cdef void express(self, int constraint) noexcept nogil
    cdef int first_to_leave(self, double sign, double* length) noexcept nogil
    cdef void activate(self, int constraint, int activity, double free_norm) noexcept nogil
    cdef void release(self, int position) noexcept nogil
    cdef void restore_active(self) noexcept nogil
