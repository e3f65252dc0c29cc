"""The box that `auto` works in, and the windows that it samples where the box is too wide for that."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite, isnan, pow

from hbbo_core.refine.dense cimport clip
from hbbo_core.refine.landscape cimport Landscape, copy_box, new_box
from hbbo_core.search.random cimport below, uniform

cdef double HORIZON = 1e20          # stands in for an infinite bound
cdef double WHOLE_HORIZON = 1e15    # likewise, counted in steps: doubles still hold every whole number here
cdef double NARROW = 2e3            # a range that is always sampled whole
cdef double MODERATE = 1e7          # a range that is sampled whole in half of the rounds


@cython.final
cdef class Region:
    def __init__(self, Landscape landscape not None):
        cdef Space space = landscape.run.space
        cdef int n = space.variable_count, j
        cdef double end
        self.memory, self.space, self.n = Memory(), space, n
        self.box, self.window = new_box(self.memory, n), new_box(self.memory, n)
        copy_box(self.box, Box(space.lower, space.upper), n)
        if landscape.derivatives is not None:
            self.tighten(Tightener(landscape.run))
        for j in range(n):
            if space.lower[j] == -INFINITY:
                end = space.snap(j, min(-_horizon(space, j), 2 * space.upper[j]))
                self.box.lower[j] = max(self.box.lower[j], end)
            if space.upper[j] == INFINITY:
                end = space.snap(j, max(_horizon(space, j), 2 * space.lower[j]))
                self.box.upper[j] = min(self.box.upper[j], end)
            if self.box.lower[j] > self.box.upper[j]:  # every feasible value lies beyond the horizon
                self.box.lower[j] = self.box.upper[j] = space.snap(j, self.box.lower[j])
            landscape.span[j] = min(self.box.upper[j] - self.box.lower[j], 1e300)

    cdef int tighten(self, Tightener tightener) except -1:
        """A bound that a constraint implies is eased, or a solve might stop on it, past the constraint."""
        cdef Box tight = self.window
        cdef double width
        cdef int j
        tightener.confine_to_domain(self.box)
        copy_box(tight, self.box, self.n)
        self.proven_empty = not tightener.tighten(tight, INFINITY, 30)
        if self.proven_empty:
            copy_box(self.box, Box(self.space.lower, self.space.upper), self.n)
            return 0
        self.tightener = tightener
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
        cdef int j
        for j in range(self.n):
            lower, upper, centre = self.box.lower[j], self.box.upper[j], self.space.start[j]
            if upper - lower > (MODERATE if whole else NARROW):
                centre = clip(best[j] if around_best else 0 if isnan(centre) else centre, lower, upper)
                reach = 2 * fabs(centre) + 1 if around_best else radius * max(1, 0.1 * fabs(centre))
                reach = max(reach, 2 * _pitch(self.space, j))
                if not (whole and below(random, 8) == 0 and not first and upper - lower < WHOLE_HORIZON):
                    lower, upper = max(lower, centre - reach), min(upper, centre + reach)
            self.window.lower[j] = self.space.snap(j, lower)
            self.window.upper[j] = self.space.snap(j, upper)

    cdef double draw(self, Random* random, int variable) noexcept nogil:
        cdef double lower = self.window.lower[variable], upper = self.window.upper[variable], first, last
        if not self.space.is_discrete[variable]:
            return min(lower + uniform(random) * (upper - lower), upper)
        first, last = self.space.place_of(variable, lower), self.space.place_of(variable, upper)
        return self.space.value_at(variable, first + <long long>(uniform(random) * (last - first + 1)))

    cdef bint is_runaway(self, int variable, double x) noexcept nogil:
        cdef double end = self.space.upper[variable] if x > 0 else self.space.lower[variable]
        return not isfinite(end) and fabs(x) >= 1e-3 * _horizon(self.space, variable)


cdef inline double _easing(double end, double width) noexcept nogil:
    return 1e-5 * min(width, max(fabs(end), 1e4))


cdef inline double _pitch(Space space, int variable) noexcept nogil:
    """The distance between legal values: 0 for a real variable, and unknown for a catalogue."""
    if not space.is_discrete[variable]:
        return 0
    if space.ladders[variable].values != NULL:
        return INFINITY
    return space.ladders[variable].pitch / space.ladders[variable].divisor


cdef inline double _horizon(Space space, int variable) noexcept nogil:
    return WHOLE_HORIZON * _pitch(space, variable) if space.is_discrete[variable] else HORIZON
