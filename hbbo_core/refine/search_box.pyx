"""The box that `auto` works in, and the windows that it samples where the box is too wide for that."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, pow

from hbbo_core.evaluate.box cimport HORIZON, copy_box, new_box
from hbbo_core.interval.rules cimport Interval, outward
from hbbo_core.linalg.dense cimport clip
from hbbo_core.support.random cimport below, uniform

# Missing bounds.
cdef double WHOLE_HORIZON = 1e15    # the horizon in steps: doubles still hold every whole number here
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
cdef double ORDINARY = 1e4          # a size within this factor of 1 is taken as 1
cdef double MOST_SIZE = 1e100
cdef double FIRST_RADIUS = 10       # of the first window, in sizes
cdef double FIRST_DECADE = -1       # later radii are log-uniform from this power of ten,
cdef double DECADES = 3, RARE_DECADES = 8   # over this many more
cdef double CENTRE_SHARE = 0.1      # a radius counts in sizes, or in this share of the centre if that is more
cdef double OVERHANG = 0.25         # of a window beyond two guesses, as a share of their distance
cdef double SAME = 1e-12            # guesses that differ by a smaller share are one
cdef double NEAR_ZERO = 1e-4        # a range that starts below this share of its end can be magnified,
cdef double MOST_MAGNIFICATION = 14     # by up to this many decades,
cdef double SPARED_DECADES = 4      # the draw spans this many more, which mean no magnification

cdef enum:  # one window in this many...
    GUESSED = 3                     # lies between two guesses, and of the rest, one in this many...
    EVEN = 4                        # takes in the whole of every finite range
    AROUND_BEST = 3                 # is centred on the best point
    RARE_RADIUS = 4                 # draws its radius from RARE_DECADES
    MAGNIFIED = 6                   # closes in on 0
    UNSIZED = 7                     # takes every size for 1, in case a guess has misled


@cython.final
cdef class SearchBox:
    def __init__(self, Space space not None, Fbbt fbbt, Random random not None):
        """A black box has no FBBT."""
        cdef int n = space.variable_count, j
        self.memory, self.space, self.n, self.random = Memory(), space, n, random
        self.bounds, self.window = new_box(self.memory, n), new_box(self.memory, n)
        self.guessed, self.sizes = new_box(self.memory, n), self.memory.doubles(n)
        self.is_open, self.runaway_share = self.memory.ints(2 * n), RUNAWAY
        for j in range(space.constraint_count):
            if space.constraint_lower[j] == space.constraint_upper[j]:
                self.runaway_share = RUNAWAY_ON_EQUALITY
        copy_box(self.bounds, Box(space.lower, space.upper), n)
        self.least_cost = -INFINITY
        if fbbt is not None:
            self.tighten(fbbt)
        for j in range(n):
            if fbbt is not None and self.guesses is None and _width(self.bounds, j) > NARROW:
                self.guesses = Guesses(fbbt.run, random)
        self.learn_sizes()
        self.close_ends()

    cdef int tighten(self, Fbbt fbbt) except -1:
        """A bound that a constraint implies is eased, or a solve might stop on it, past the constraint."""
        cdef Box box = self.bounds, tight = self.window
        cdef double width
        cdef int j
        fbbt.confine_to_domain(box)
        copy_box(tight, box, self.n)
        self.proven_empty = not fbbt.tighten(tight, INFINITY, PASSES)
        if self.proven_empty:
            self.least_cost = INFINITY
            copy_box(box, Box(self.space.lower, self.space.upper), self.n)
            return 0
        cdef Interval objective = outward(fbbt.ranges[fbbt.tape.outputs[0]])
        self.least_cost = objective.low if fbbt.run.sign > 0 else -objective.high
        for j in range(self.n):
            width = 0 if self.space.is_discrete[j] else tight.upper[j] - tight.lower[j]
            box.lower[j] = max(box.lower[j], tight.lower[j] - _easing(tight.lower[j], width))
            box.upper[j] = min(box.upper[j], tight.upper[j] + _easing(tight.upper[j], width))
        return 0

    cdef int learn_sizes(self) except -1:
        """A `start` says it best. Guesses must agree, since a big M is among what they go by."""
        cdef bint has_guessed = False
        cdef double one, other
        cdef int j
        for j in range(self.n):
            one = other = fabs(self.space.start[j])
            if _width(self.bounds, j) <= NARROW or self.space.is_discrete[j]:
                one = other = 1
            elif not one > 0 and self.guesses is not None:
                has_guessed = has_guessed or self.guess()
                one, other = fabs(self.guessed.lower[j]), fabs(self.guessed.upper[j])
            self.sizes[j] = 1
            if one > ORDINARY and other > ORDINARY:
                self.sizes[j] = min(one, other, MOST_SIZE)
            elif 0 < one < 1 / ORDINARY and 0 < other < 1 / ORDINARY:
                self.sizes[j] = max(one, other, 1 / MOST_SIZE)
        return 0

    cdef void close_ends(self) noexcept:
        cdef Space space = self.space
        cdef double size, horizon
        cdef int j
        for j in range(self.n):
            size = max(self.sizes[j], 1)
            horizon = size * _horizon(space, j)
            if space.lower[j] == -INFINITY and self.bounds.lower[j] < -size * _boundless(space, j):
                self.bounds.lower[j] = space.snap(j, min(-horizon, 2 * self.bounds.upper[j]))
                self.is_open[2 * j] = True
            if space.upper[j] == INFINITY and self.bounds.upper[j] > size * _boundless(space, j):
                self.bounds.upper[j] = space.snap(j, max(horizon, 2 * self.bounds.lower[j]))
                self.is_open[2 * j + 1] = True

    cdef int guess(self) except -1 nogil:
        cdef double* x
        cdef double width, share
        cdef bint is_implied
        cdef int j, second
        for second in range(2):
            x = self.guessed.upper if second else self.guessed.lower
            for j in range(self.n):
                # An implied range may be nothing but a tolerance, which says nothing of other variables.
                is_implied = _width(self.bounds, j) < self.space.upper[j] - self.space.lower[j]
                width, share = _width(self.bounds, j), 0.5 if is_implied else uniform(self.random)
                x[j] = NAN if width > NARROW else self.bounds.lower[j] + share * width
            self.guesses.complete(x, self.bounds)
        return True

    cdef int open_window(self, long number, const double* best) except -1 nogil:
        cdef bint first = number == 0, whole = first or below(self.random, 2)
        cdef bint around_best = not first and below(self.random, AROUND_BEST) == 0
        cdef double radius = FIRST_RADIUS if first else _radius(self.random)
        cdef double lower, upper, centre, reach, size
        self.is_magnified = not first and below(self.random, MAGNIFIED) == 0
        cdef bint may_guess = number not in (0, 1) and self.guesses is not None
        cdef bint guessed = may_guess and below(self.random, GUESSED) == 0
        cdef bint even = not first and below(self.random, EVEN) == 0 or number == 1
        cdef bint is_unsized = number > 0 and number % UNSIZED == 0
        cdef int j
        # Guessing is dear, so it is the rarer the fewer variables are wide.
        guessed = guessed and _width(self.bounds, below(self.random, self.n)) > NARROW and self.guess()
        for j in range(self.n):
            lower, upper = self.bounds.lower[j], self.bounds.upper[j]
            centre, size = self.space.start[j], 1 if is_unsized else self.sizes[j]
            if guessed and upper - lower > NARROW and isfinite(_width(self.guessed, j)):
                centre = 0.5 * (self.guessed.lower[j] + self.guessed.upper[j])
                reach = (0.5 + OVERHANG) * fabs(_width(self.guessed, j))
                reach = reach if reach > SAME * fabs(centre) else fabs(centre)
            elif even and not (self.is_open[2 * j] or self.is_open[2 * j + 1]) and isfinite(upper - lower):
                centre, reach = 0, INFINITY
            elif upper - lower > (MODERATE if whole else NARROW) * size:
                centre = clip(best[j] if around_best else 0 if isnan(centre) else centre, lower, upper)
                reach = radius * max(size, CENTRE_SHARE * fabs(centre))
                reach = 2 * fabs(centre) + size if around_best else reach
            else:
                centre, reach = 0, INFINITY
            reach = max(reach, 2 * _pitch(self.space, j))
            lower, upper = max(lower, centre - reach), min(upper, centre + reach)
            if self.is_magnified and 0 <= lower < NEAR_ZERO * upper and not self.space.is_discrete[j]:
                upper = lower + (upper - lower) * _magnified_share(self.random)
            self.window.lower[j] = self.space.snap(j, lower)
            self.window.upper[j] = self.space.snap(j, upper)
        return 0

    cdef double draw(self, int variable) noexcept nogil:
        cdef double lower = self.window.lower[variable], upper = self.window.upper[variable], first, last
        if not self.space.is_discrete[variable]:
            return min(lower + uniform(self.random) * (upper - lower), upper)
        first, last = self.space.place_of(variable, lower), self.space.place_of(variable, upper)
        return self.space.value_at(variable, first + <long long>(uniform(self.random) * (last - first + 1)))

    cdef bint is_cut_short(self) noexcept nogil:
        cdef int end
        for end in range(2 * self.n):
            if self.is_open[end]:
                return True
        return False

    cdef bint is_far_out(self, const double* x) noexcept nogil:
        cdef int j
        for j in range(self.n):
            if fabs(x[j]) > ORDINARY * max(self.sizes[j], self.bounds.lower[j], -self.bounds.upper[j]):
                return True
        return False

    cdef bint is_runaway(self, int variable, double x, bint is_stationary) noexcept nogil:
        cdef double end = self.bounds.upper[variable] if x > 0 else self.bounds.lower[variable]
        if not self.is_open[2 * variable + (x > 0)]:
            return False
        cdef double size = max(self.sizes[variable], 1)
        return fabs(x) >= self.runaway_share * fabs(end) or fabs(x) >= COARSE * size and not is_stationary


cdef inline double _width(Box box, int variable) noexcept nogil:
    return box.upper[variable] - box.lower[variable]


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
