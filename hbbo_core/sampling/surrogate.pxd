cimport cython

from hbbo_core.evaluate.box cimport Box
from hbbo_core.evaluate.evaluator cimport Evaluator
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.local.sqp cimport Sqp
from hbbo_core.sampling.cma cimport Cma
from hbbo_core.support.memory cimport Memory
from hbbo_core.support.order cimport Keyed

cdef enum:
    MOST_MODELLED = 100     # variables


@cython.final
cdef class Quadratics(Evaluator):
    # A quadratic in the whitened variables for the cost and for each body. The variables follow as outputs.
    cdef Cma cma
    cdef int model_count, terms, width      # `width` is `terms`, padded
    cdef bint is_full                       # or else there are no cross terms
    cdef double* coefficients               # a row for each model: of 1, each z, and each product
    cdef double* features
    cdef double* z

    cdef void expand(self, const double* z) noexcept nogil  # into `features`
    cdef double value(self, int model) noexcept nogil       # at those


@cython.final
cdef class Surrogate:
    # Fits quadratics to the latest calls near a distribution, and finds their constrained optimum.
    cdef Memory memory
    cdef Nlp host
    cdef Cma cma                # the distribution as it was at the last fit
    cdef int n, m
    cdef int capacity, usual_count  # of calls: that are kept, and that a fit needs
    cdef Quadratics models
    cdef Nlp nlp                # of the models
    cdef Sqp solver
    cdef Point point
    cdef Box region

    cdef double* numbers        # the state, with the models' coefficients
    cdef double* written        # the count of calls so far
    cdef double* misses         # for each output: the sum of the squared errors in predicting since the fit,
    cdef double* errors         # and their root mean before it
    cdef double* predictions    # their count
    cdef double* calls          # a ring of rows: a point, its cost and its bodies

    cdef Keyed* sorted
    cdef double* design         # a row for each term, and a column for each call
    cdef double* normal
    cdef double* weights
    cdef double* column

    # `guesses` is what the models had predicted there, or NULL.
    cdef void add(self, const double* x, const double* values, const double* guesses) noexcept nogil

    cdef void predict(self, const double* x, double* values) noexcept nogil

    # To the latest calls. Returns whether there were enough.
    cdef bint fit(self, Cma around, int count) noexcept nogil

    # Minimises within a box of x and a radius of z, staying `margin` errors inside each constraint.
    cdef int minimise(self, Box box, double radius, double margin, double* x) except -1 nogil

    cdef double* call(self, int age) noexcept nogil
    cdef void weigh(self, int count) noexcept nogil
    cdef dict state(self)
    cdef int check_restored(self) except -1
