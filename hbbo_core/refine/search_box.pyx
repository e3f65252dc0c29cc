"""The box that `auto` works in, and the windows that it samples where the box is too wide for that."""

cimport cython
from libc.math cimport INFINITY, fabs, isnan, pow

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.linalg.dense cimport clip
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.support.random cimport below, uniform

cdef double HORIZON = 1e20          # stands in for an infinite bound
cdef double WHOLE_HORIZON = 1e15    # likewise, counted in steps: doubles still hold every whole number here
cdef double COARSE = 1e9            # from here on, rounding alone can keep a solve from going further
cdef double NARROW = 2e3            # a range that is always sampled whole
cdef double MODERATE = 1e7          # a range that is sampled whole in half of the rounds


@cython.final
cdef class SearchBox:
    def __init__(self, Nlp nlp not None):
        cdef Space space = nlp.run.space
        cdef int n = space.variable_count, j
        self.memory, self.space, self.n = Memory(), space, n
        self.box, self.window = new_box(self.memory, n), new_box(self.memory, n)
        self.is_open, self.runaway_share = self.memory.ints(2 * n), 1e-3
        for j in range(space.constraint_count):
            if space.constraint_lower[j] == space.constraint_upper[j]:  # rounding breaks it far sooner
                self.runaway_share = 1e-6
        copy_box(self.box, Box(space.lower, space.upper), n)
        if nlp.derivatives is not None:
            self.tighten(Fbbt(nlp.run))
        for j in range(n):
            if space.lower[j] == -INFINITY and self.box.lower[j] < -_boundless(space, j):
                self.box.lower[j] = space.snap(j, min(-_horizon(space, j), 2 * self.box.upper[j]))
                self.is_open[2 * j] = True
            if space.upper[j] == INFINITY and self.box.upper[j] > _boundless(space, j):
                self.box.upper[j] = space.snap(j, max(_horizon(space, j), 2 * self.box.lower[j]))
                self.is_open[2 * j + 1] = True
            nlp.span[j] = min(self.box.upper[j] - self.box.lower[j], 1e300)

    cdef int tighten(self, Fbbt fbbt) except -1:
        """A bound that a constraint implies is eased, or a solve might stop on it, past the constraint."""
        cdef Box tight = self.window
        cdef double width
        cdef int j
        fbbt.confine_to_domain(self.box)
        copy_box(tight, self.box, self.n)
        self.proven_empty = not fbbt.tighten(tight, INFINITY, 30)
        if self.proven_empty:
            copy_box(self.box, Box(self.space.lower, self.space.upper), self.n)
            return 0
        self.fbbt = fbbt
        for j in range(self.n):
            width = 0 if self.space.is_discrete[j] else tight.upper[j] - tight.lower[j]
            self.box.lower[j] = max(self.box.lower[j], tight.lower[j] - _easing(tight.lower[j], width))
            self.box.upper[j] = min(self.box.upper[j], tight.upper[j] + _easing(tight.upper[j], width))
        return 0

    cdef void open_window(self, Random* random, bint first, const double* best) noexcept nogil:
        cdef bint whole = first or below(random, 2)
        cdef bint around_best = not first and below(random, 3) == 0
        cdef double radius = 10 if first else pow(10, -1 + (3 if below(random, 4) else 8) * uniform(random))
        cdef double lower, upper, centre, reach
        self.is_magnified = not first and below(random, 6) == 0
        cdef int j
        for j in range(self.n):
            lower, upper, centre = self.box.lower[j], self.box.upper[j], self.space.start[j]
            if upper - lower > (MODERATE if whole else NARROW):
                centre = clip(best[j] if around_best else 0 if isnan(centre) else centre, lower, upper)
                reach = 2 * fabs(centre) + 1 if around_best else radius * max(1, 0.1 * fabs(centre))
                reach = max(reach, 2 * _pitch(self.space, j))
                if not (whole and below(random, 8) == 0 and not first and upper - lower < WHOLE_HORIZON):
                    lower, upper = max(lower, centre - reach), min(upper, centre + reach)
            if self.is_magnified and 0 <= lower < 1e-4 * upper and not self.space.is_discrete[j]:
                upper = lower + (upper - lower) * pow(10, min(4 - 18 * uniform(random), 0))
            self.window.lower[j] = self.space.snap(j, lower)
            self.window.upper[j] = self.space.snap(j, upper)

    cdef double draw(self, Random* random, int variable) noexcept nogil:
        cdef double lower = self.window.lower[variable], upper = self.window.upper[variable], first, last
        if not self.space.is_discrete[variable]:
            return min(lower + uniform(random) * (upper - lower), upper)
        first, last = self.space.place_of(variable, lower), self.space.place_of(variable, upper)
        return self.space.value_at(variable, first + <long long>(uniform(random) * (last - first + 1)))

    cdef bint is_runaway(self, int variable, double x, bint is_stationary) noexcept nogil:
        cdef double end = self.box.upper[variable] if x > 0 else self.box.lower[variable]
        if not self.is_open[2 * variable + (x > 0)]:
            return False
        return fabs(x) >= self.runaway_share * fabs(end) or fabs(x) >= COARSE and not is_stationary


cdef inline double _easing(double end, double width) noexcept nogil:
    return 1e-5 * min(width, max(fabs(end), 1e4))


cdef inline double _pitch(Space space, int variable) noexcept nogil:
    """The distance between legal values: 0 for a real variable, and unknown for a catalogue."""
    if not space.is_discrete[variable]:
        return 0
    if space.ladders[variable].values != NULL:
        return INFINITY
    return space.ladders[variable].pitch / space.ladders[variable].divisor


cdef inline double _boundless(Space space, int variable) noexcept nogil:
    """An implied bound beyond this is as good as none."""
    return _horizon(space, variable) if space.is_discrete[variable] else 1e60


cdef inline double _horizon(Space space, int variable) noexcept nogil:
    return WHOLE_HORIZON * _pitch(space, variable) if space.is_discrete[variable] else HORIZON
