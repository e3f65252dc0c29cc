"""The variables' legal values and the constraints' ends, as C arrays."""

from libc.math cimport NAN, ceil, fabs, floor, fmax, fmin, isfinite, rint

# In steps: 0.1 fits three times into [0, 0.3], although the quotient is 2.9999999999999996.
cdef double FIT_SLACK = 1e-9
cdef double FINEST_DECIMAL = 1e12   # the largest power of ten that is tried, to make a step whole
cdef double WHOLE_LIMIT = 1e15      # doubles hold every whole number up to here
cdef double LANDING = 1e-9          # a value this far into a gap, or this share of its end, is at that end


cdef class Space:
    def __init__(self, variables, constraints, gaps=(), further_starts=()):
        cdef int n = len(variables), m = len(constraints), i
        self.memory, self.variables = Memory(), variables
        self.variable_count, self.constraint_count = n, m
        self.lower, self.upper = self.memory.doubles(n), self.memory.doubles(n)
        self.start_count = 1 + len(further_starts)
        self.start = self.memory.doubles(<Py_ssize_t>self.start_count * n)
        for i, value in enumerate([value for start in further_starts for value in start], n):
            self.start[i] = value
        self.discrete, self.is_discrete = self.memory.ints(n), self.memory.ints(n)
        self.ladders = <Ladder*>self.memory.take(n, sizeof(Ladder))
        for i, variable in enumerate(variables):
            _describe(self, i, variable)
        self.constraint_lower, self.constraint_upper = self.memory.doubles(m), self.memory.doubles(m)
        for i, constraint in enumerate(constraints):
            self.constraint_lower[i], self.constraint_upper[i] = constraint.lower, constraint.upper
        self.gapped_count, self.gaps = len(gaps), <Gaps*>self.memory.take(len(gaps), sizeof(Gaps))
        for i, (gapped, ends) in enumerate(gaps):
            self.gaps[i] = Gaps(gapped, len(ends), <double*>self.memory.copy_of(ends, "float64"))

    cdef double place_of(self, int variable, double x) noexcept nogil:
        cdef Ladder* ladder = &self.ladders[variable]
        if ladder.values != NULL:
            return _nearest_entry(ladder.values, <int>ladder.last, x)
        cdef double place = rint((x * ladder.divisor - ladder.origin) / ladder.pitch)
        return fmin(fmax(place, ladder.first), ladder.last)

    cdef double value_at(self, int variable, double place) noexcept nogil:
        cdef Ladder* ladder = &self.ladders[variable]
        if ladder.values != NULL:
            return ladder.values[<int>place]
        return fmin((ladder.origin + place * ladder.pitch) / ladder.divisor, self.upper[variable])

    cdef double snap(self, int variable, double x) noexcept nogil:
        if self.is_discrete[variable]:
            return self.value_at(variable, self.place_of(variable, x))
        return fmin(fmax(x, self.lower[variable]), self.upper[variable])

    cdef void next_point(self, double* x, const double* lower, const double* upper) noexcept nogil:
        cdef int j
        for j in self.discrete[:self.discrete_count]:
            if x[j] < upper[j]:
                x[j] = self.value_at(j, self.place_of(j, x[j]) + 1)
                return
            x[j] = lower[j]

    cdef double leave_gap(self, int k, double x) noexcept nogil:
        cdef const double* ends = self.gaps[k].ends
        cdef int below = _entry_below(ends, self.gaps[k].end_count - 1, x)
        if below % 2 or not ends[below] < x < ends[below + 1]:
            return x
        return ends[below + (ends[below + 1] - x < x - ends[below])]

    cdef void land(self, double* x) noexcept nogil:
        cdef double* value
        cdef double end
        cdef int k
        for k in range(self.gapped_count):
            value = x + self.gaps[k].variable
            end = self.leave_gap(k, value[0])
            value[0] = end if fabs(end - value[0]) <= LANDING * fmax(fabs(end), 1) else value[0]

    cdef double snap_up(self, int variable, double x) noexcept nogil:
        cdef double place = self.place_of(variable, x)
        place += self.value_at(variable, place) < x
        return self.value_at(variable, fmin(place, self.ladders[variable].last))

    cdef double snap_down(self, int variable, double x) noexcept nogil:
        cdef double place = self.place_of(variable, x)
        place -= self.value_at(variable, place) > x
        return self.value_at(variable, fmax(place, self.ladders[variable].first))

    def nearest(self, int variable, double x):
        """Return the legal value of a variable that is nearest to x."""
        if not 0 <= variable < self.variable_count:
            raise IndexError(variable)
        return self.snap(variable, x)

    def outside_gaps(self, point):
        """Return the point with each value that lies in a gap moved to its nearer end."""
        cdef int k
        x = list(point)
        for k in range(self.gapped_count):
            x[self.gaps[k].variable] = self.leave_gap(k, x[self.gaps[k].variable])
        return x


cdef int _describe(Space space, int i, object variable) except -1:
    cdef Ladder* ladder = &space.ladders[i]
    space.lower[i], space.upper[i] = variable.lower, variable.upper
    if len(variable.values):
        ladder.values = <double*>space.memory.copy_of(variable.values, "float64")
        ladder.last = len(variable.values) - 1
    elif variable.step:
        _lay_steps(ladder, space.lower[i], space.upper[i], variable.step)
    if ladder.values != NULL or ladder.pitch != 0:
        space.is_discrete[i] = True
        space.discrete[space.discrete_count] = i
        space.discrete_count += 1
        space.lower[i], space.upper[i] = space.value_at(i, ladder.first), space.value_at(i, ladder.last)
    space.start[i] = NAN if variable.start is None else space.snap(i, variable.start)
    return 0


cdef void _lay_steps(Ladder* ladder, double lower, double upper, double step) noexcept:
    cdef double origin = lower if isfinite(lower) else 0, divisor = 1
    ladder.first = ceil((lower - origin) / step)
    ladder.last = floor((upper - origin) / step + FIT_SLACK)
    ladder.origin, ladder.pitch, ladder.divisor = origin, step, 1
    while divisor <= FINEST_DECIMAL and fabs(origin) * divisor < WHOLE_LIMIT:
        if rint(origin * divisor) / divisor == origin and rint(step * divisor) / divisor == step:
            ladder.origin, ladder.pitch = rint(origin * divisor), rint(step * divisor)
            ladder.divisor = divisor
            return
        divisor *= 10


cdef int _nearest_entry(const double* values, int last, double x) noexcept nogil:
    cdef int low = _entry_below(values, last, x), high = min(low + 1, last)
    return high if values[high] - x < x - values[low] else low


cdef int _entry_below(const double* values, int last, double x) noexcept nogil:
    """The first of the two neighbours that x lies between, or is nearest to."""
    cdef int low = 0, high = last, middle
    while high - low > 1:
        middle = (low + high) // 2
        if values[middle] <= x:
            low = middle
        else:
            high = middle
    return low
