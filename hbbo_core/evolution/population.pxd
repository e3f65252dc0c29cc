from libc.stdint cimport int64_t

from hbbo_core.evaluate.run cimport Grade, Run, enter
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.random cimport Random
from hbbo_core.support.vector cimport Stream

cdef enum:
    QUAD = 4


cdef struct Entry:
    double key      # never NaN
    int64_t item


# Consecutive ranks, few enough that their rows stay in cache and Ctrl-C need not wait.
cdef struct Batch:
    Py_ssize_t first, count
    Py_ssize_t width    # the population's, but a constant in code that is compiled for one width


cdef class Population:
    # What the methods share: parents sorted by Deb's rule, their trials, and the way from trial to parent.
    # A point is a row of genes. A real variable's gene is its value. A discrete one's is a real number that
    # rounds to its place, so the operators need not know of it, and each legal value has an equal share.
    cdef Memory memory
    cdef Run run
    cdef int path                       # the instruction set
    cdef Py_ssize_t capacity, size
    cdef Py_ssize_t width               # of a row; the genes beyond the variables are 0
    cdef Py_ssize_t batch_size

    cdef double* genes                  # `size` parents, best first, and then the trials
    cdef double* cost                   # for each row
    cdef double* violation
    cdef double* lower                  # the genes' box, repeated for LANES rows
    cdef double* upper
    cdef bint clips                     # a gene that leaves the box goes to its bound; the paper: false
    cdef int64_t age                    # generations completed; -1 until there are parents

    cdef Stream stream
    cdef double* draws                  # room for three random numbers for each gene of a batch
    cdef int* picks                     # and as many indices
    cdef float* floats                  # and as many rough numbers

    cdef int64_t* heir                  # for each seat in the next generation, the row that will take it
    cdef double* heir_cost
    cdef double* heir_violation
    cdef Entry* seats                   # in order of merit
    cdef Entry* spare_seats
    cdef double* spare
    cdef double* points                 # a block of trials, as the Evaluator wants them
    cdef Py_ssize_t stride              # from one variable to the next there

    cdef void seed(self, Random random) noexcept nogil

    # Draws, evaluates and sorts `size` parents. The first take the values in `given` that are not NaN.
    cdef int populate(
        self, Py_ssize_t size, const double* lower, const double* upper, const double* given, int given_count
    ) except -1 nogil

    # Repairs and grades the first `count` trials.
    cdef int evaluate(self, Py_ssize_t count) except -1 nogil

    # Grades a block of points, for the rows from this one on.
    cdef int grade(self, const double* points, Py_ssize_t stride, int count, Py_ssize_t row) except -1 nogil

    # A stable sort, which is left half done if the run stops.
    cdef int sort(self, Entry* entries, Entry* spare, Py_ssize_t count) except -1 nogil

    # Makes the heirs the parents, unless the run stops first. Returns whether it did.
    cdef int succeed(self) except -1 nogil

    # Moves one number a seat to where `succeed` put that seat's heir.
    cdef void carry(self, double* trait) noexcept nogil

    cdef Grade copy_parent(self, Py_ssize_t rank, double* x) noexcept nogil

    # A view of `each` numbers a parent, with zeros where there is no parent.
    cdef object view_of(self, double* data, Py_ssize_t each)


cdef inline Py_ssize_t row_width(Population population) noexcept nogil:
    # The width, in a form that tells the compiler that loops along a row leave no remainder.
    return population.width & -QUAD


cdef inline double* parent(Population population, Py_ssize_t rank) noexcept nogil:
    return population.genes + rank * population.width


cdef inline double* trial(Population population, Py_ssize_t number) noexcept nogil:
    return population.genes + (population.size + number) * population.width


cdef inline Batch batch_at(Population population, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    return Batch(first, min(population.batch_size, end - first), row_width(population))


cdef inline int enter_step(Run run, Population population) except -1 nogil:
    # Tells the log of a method's next step, if all that the method does is to evolve this population.
    return enter(run, "first population") if population.age < 0 else enter(run, "generations")
