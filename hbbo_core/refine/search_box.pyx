"""The box that `auto` works in, and the windows that it samples where the box is too wide for that."""

cimport cython
from libc.math cimport INFINITY, fabs, isnan, pow

from hbbo_core.evaluate.box cimport copy_box, new_box
from hbbo_core.linalg.dense cimport clip
from hbbo_core.support.random cimport below, uniform

# Missing bounds.
cdef double HORIZON = 1e20          # stands in for an infinite bound
cdef double WHOLE_HORIZON = 1e15    # likewise, counted in steps: doubles still hold every whole number here
cdef double BOUNDLESS = 1e60        # an implied bound beyond this is as good as none
cdef double RUNAWAY = 1e-3          # a value has run away at this share of the horizon,
cdef double RUNAWAY_ON_EQUALITY = 1e-6  # and far sooner where rounding would break an equality
cdef double COARSE = 1e9            # from here on, rounding alone can keep a solve from going further

# Implied bounds.
cdef int PASSES = 30                # of FBBT
cdef double EASING = 1e-5           # the share of its range by which one is eased,
cdef double EASED_RANGE = 1e4       # where the range counts for at most this, or the bound's own size

# Windows.
cdef double NARROW = 2e3            # a range that is always sampled whole
cdef double MODERATE = 1e7          # a range that is sampled whole in half of the rounds
cdef double FIRST_RADIUS = 10       # of the first window
cdef double FIRST_DECADE = -1       # later radii are log-uniform from this power of ten,
cdef double DECADES = 3, RARE_DECADES = 8   # over this many more
cdef double CENTRE_SHARE = 0.1      # a radius counts in units of this share of the centre, if that is over 1
cdef double NEAR_ZERO = 1e-4        # a range that starts below this share of its end can be magnified,
cdef double MOST_MAGNIFICATION = 14     # by up to this many decades,
cdef double SPARED_DECADES = 4      # the draw spans this many more, which mean no magnification

cdef enum:  # one window in this many...
    AROUND_BEST = 3                 # is centred on the best point
    RARE_RADIUS = 4                 # draws its radius from RARE_DECADES
    MAGNIFIED = 6                   # closes in on 0

cdef int WHOLE_ANYWAY = 8           # where moderate ranges are sampled whole, so is one wider in this many


@cython.final
cdef class SearchBox:
    def __init__(self, Space space not None, Fbbt fbbt):
        """A black box has no FBBT."""
        cdef int n = space.variable_count, j
        self.memory, self.space, self.n = Memory(), space, n
        self.bounds, self.window = new_box(self.memory, n), new_box(self.memory, n)
        self.is_open, self.runaway_share = self.memory.ints(2 * n), RUNAWAY
        for j in range(space.constraint_count):
            if space.constraint_lower[j] == space.constraint_upper[j]:
                self.runaway_share = RUNAWAY_ON_EQUALITY
        copy_box(self.bounds, Box(space.lower, space.upper), n)
        if fbbt is not None:
            self.tighten(fbbt)
        for j in range(n):
            if space.lower[j] == -INFINITY and self.bounds.lower[j] < -_boundless(space, j):
                self.bounds.lower[j] = space.snap(j, min(-_horizon(space, j), 2 * self.bounds.upper[j]))
                self.is_open[2 * j] = True
            if space.upper[j] == INFINITY and self.bounds.upper[j] > _boundless(space, j):
                self.bounds.upper[j] = space.snap(j, max(_horizon(space, j), 2 * self.bounds.lower[j]))
                self.is_open[2 * j + 1] = True

    cdef int tighten(self, Fbbt fbbt) except -1:
        """A bound that a constraint implies is eased, or a solve might stop on it, past the constraint."""
        cdef Box box = self.bounds, tight = self.window
        cdef double width
        cdef int j
        fbbt.confine_to_domain(box)
        copy_box(tight, box, self.n)
        self.proven_empty = not fbbt.tighten(tight, INFINITY, PASSES)
        if self.proven_empty:
            copy_box(box, Box(self.space.lower, self.space.upper), self.n)
            return 0
        for j in range(self.n):
            width = 0 if self.space.is_discrete[j] else tight.upper[j] - tight.lower[j]
            box.lower[j] = max(box.lower[j], tight.lower[j] - _easing(tight.lower[j], width))
            box.upper[j] = min(box.upper[j], tight.upper[j] + _easing(tight.upper[j], width))
        return 0

    cdef void open_window(self, Random random, bint first, const double* best) noexcept nogil:
        cdef bint whole = first or below(random, 2)
        cdef bint around_best = not first and below(random, AROUND_BEST) == 0
        cdef double radius = FIRST_RADIUS if first else _radius(random), lower, upper, centre, reach
        self.is_magnified = not first and below(random, MAGNIFIED) == 0
        cdef int j
        for j in range(self.n):
            lower, upper, centre = self.bounds.lower[j], self.bounds.upper[j], self.space.start[j]
            if upper - lower > (MODERATE if whole else NARROW):
                centre = clip(best[j] if around_best else 0 if isnan(centre) else centre, lower, upper)
                reach = 2 * fabs(centre) + 1 if around_best else radius * max(1, CENTRE_SHARE * fabs(centre))
                reach = max(reach, 2 * _pitch(self.space, j))
                if not whole or below(random, WHOLE_ANYWAY) or first or upper - lower >= WHOLE_HORIZON:
                    lower, upper = max(lower, centre - reach), min(upper, centre + reach)
            if self.is_magnified and 0 <= lower < NEAR_ZERO * upper and not self.space.is_discrete[j]:
                upper = lower + (upper - lower) * _magnified_share(random)
            self.window.lower[j] = self.space.snap(j, lower)
            self.window.upper[j] = self.space.snap(j, upper)

    cdef double draw(self, Random random, int variable) noexcept nogil:
        cdef double lower = self.window.lower[variable], upper = self.window.upper[variable], first, last
        if not self.space.is_discrete[variable]:
            return min(lower + uniform(random) * (upper - lower), upper)
        first, last = self.space.place_of(variable, lower), self.space.place_of(variable, upper)
        return self.space.value_at(variable, first + <long long>(uniform(random) * (last - first + 1)))

    cdef bint is_runaway(self, int variable, double x, bint is_stationary) noexcept nogil:
        cdef double end = self.bounds.upper[variable] if x > 0 else self.bounds.lower[variable]
        if not self.is_open[2 * variable + (x > 0)]:
            return False
        return fabs(x) >= self.runaway_share * fabs(end) or fabs(x) >= COARSE and not is_stationary


cdef inline double _radius(Random random) noexcept nogil:
    cdef double decades = DECADES if below(random, RARE_RADIUS) else RARE_DECADES
    return pow(10, FIRST_DECADE + decades * uniform(random))


cdef inline double _magnified_share(Random random) noexcept nogil:
    return pow(10, min(SPARED_DECADES - (SPARED_DECADES + MOST_MAGNIFICATION) * uniform(random), 0))


cdef inline double _easing(double end, double width) noexcept nogil:
    return EASING * min(width, max(fabs(end), EASED_RANGE))


cdef inline double _pitch(Space space, int variable) noexcept nogil:
    """The distance between legal values: 0 for a real variable, and unknown for a catalogue."""
    if not space.is_discrete[variable]:
        return 0
    if space.ladders[variable].values != NULL:
        return INFINITY
    return space.ladders[variable].pitch / space.ladders[variable].divisor


cdef inline double _boundless(Space space, int variable) noexcept nogil:
    return _horizon(space, variable) if space.is_discrete[variable] else BOUNDLESS


cdef inline double _horizon(Space space, int variable) noexcept nogil:
    return WHOLE_HORIZON * _pitch(space, variable) if space.is_discrete[variable] else HORIZON
