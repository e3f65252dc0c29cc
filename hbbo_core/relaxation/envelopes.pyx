"""Bounds a term in a MILP from a nonconvex side, by its envelope over each piece of one operand's range.

The pieces of a discrete operand with few values are those values, and then the bound is exact. Any other is
split where the MILP's points bend its terms (Nagarajan et al. 2019).
"""

cimport cython
from libc.math cimport INFINITY, fabs, isnan

from hbbo_core.evaluate.operations cimport HBBO_DIVIDE, HBBO_MULTIPLY, Row, hbbo_operations
from hbbo_core.evaluate.space cimport Ladder, Space
from hbbo_core.interval.rules cimport Interval
from hbbo_core.linalg.dense cimport clip
from hbbo_core.relaxation.cuts cimport Cut, find_cut

from bisect import insort

from hbbo_core.relaxation.pieces import Pieces

cdef int MOST_VALUES = 16       # of a discrete operand, for each to be a piece,
cdef int MOST_LONE_VALUES = 200     # and if it is the only operand
cdef int BREAKS = 5             # that one point may add
cdef double LEAST_MISS = 1e-6   # of a term's range, for a break
cdef double NEAR = 0.02         # of a piece: no break is put nearer to its ends
cdef double FAR = 1e30          # stands for a corner at infinity


@cython.final
cdef class Envelopes:
    def __init__(self, Domain domain not None):
        self.domain, self.terms, self.breaks = domain, domain.terms, {}
        self.corner = self.terms.memory.doubles(self.terms.count)

    cdef int write_ladders(self, milp) except -1:
        """A variable from a catalogue chooses a value, and one with a step has a whole number of those."""
        cdef Space space = self.terms.run.space
        cdef Ladder ladder
        cdef int j
        self.pieces = {}
        for j in space.discrete[:space.discrete_count]:
            ladder, start = space.ladders[j], milp.start[j]
            if ladder.values != NULL:
                self.pieces_of(milp, j, [(value, value) for value in self.values_of(j, INFINITY)])
            elif not (self.terms.is_whole[j] and ladder.pitch == ladder.divisor):
                start = start if isnan(start) else space.place_of(j, start)
                place = milp.column(ladder.first, ladder.last, start, True)
                origin = ladder.origin / ladder.divisor
                milp.row([(j, 1), (place, -ladder.pitch / ladder.divisor)], origin, origin)
        return 0

    cdef int write(self, milp, int column, int side) except -1:
        """One row for each corner that the pieces' cuts may lean on. A quotient's are those of a product."""
        cdef Row row = self.terms.definitions[column]
        cdef int a = column if row.operation == HBBO_DIVIDE else row.a, j
        cdef int split = self.operand_to_split(column)
        spans = self.spans_of(split, MOST_LONE_VALUES if _is_lone(row, self.domain.ranges) else MOST_VALUES)
        corners = [tuple(self.cuts_on(column, side, split, spans, corner)) for corner in range(4)]
        for cuts in dict.fromkeys(corners):
            if len(cuts) < len(spans) or len({cut[0] for cut in cuts}) > 1:
                continue
            heights, by_a, by_b, offsets = zip(*cuts)
            pairs = [heights[0]]
            inputs = [(j, slopes) for j, slopes in ((a, by_a), (row.b, by_b)) if any(slopes)]
            if len(spans) == 1:
                milp.row(pairs + [(j, slopes[0]) for j, slopes in inputs], offsets[0])
                continue
            pieces = self.pieces_of(milp, split, spans)
            for j, slopes in inputs:
                pairs += pieces.times(j, (self.domain.ranges[j].low, self.domain.ranges[j].high), slopes)
            milp.row(pairs + pieces.constants([-offset for offset in offsets]), 0)
        return 0

    cdef list cuts_on(self, int column, int side, int split, list spans, int corner):
        """For each span that has one: the pair of its bounded column, its two other entries, and its end."""
        cdef Row row = self.terms.definitions[column]
        cdef Interval* ranges = self.domain.ranges
        cdef Interval whole = ranges[split]
        cdef int a = column if row.operation == HBBO_DIVIDE else row.a
        cdef Cut cut
        cuts = []
        for ranges[split].low, ranges[split].high in spans:
            if hbbo_operations[row.operation].arity == 2:
                self.corner[row.b] = clip(ranges[row.b].high if corner & 2 else ranges[row.b].low, -FAR, FAR)
            self.corner[a] = clip(ranges[a].high if corner & 1 else ranges[a].low, -FAR, FAR)
            if find_cut(&cut, column, row, side, ranges, self.terms.inputs, self.corner):
                cuts.append(((cut.y, cut.side), -cut.side * cut.by_a, -cut.side * cut.by_b, cut.offset))
        ranges[split] = whole
        return cuts

    cdef object pieces_of(self, milp, int column, list spans):
        key = column, len(spans)
        if key not in self.pieces:
            self.pieces[key] = Pieces(milp, column, spans)
        return self.pieces[key]

    cdef int operand_to_split(self, int column) except -1:
        """Of two, the one with fewer values, or else one that is split already, or else the first."""
        cdef Row row = self.terms.definitions[column]
        if row.operation == HBBO_DIVIDE:
            return row.b
        if _is_lone(row, self.domain.ranges):
            return row.a
        return min([
            (len(self.values_of(j, MOST_VALUES)) or INFINITY, j not in self.breaks, j) for j in (row.a, row.b)
        ])[2]

    cdef list spans_of(self, int column, int most_values):
        """Two values need no pieces, since every cut is exact at the ends."""
        cdef Interval x = self.domain.ranges[column]
        values = self.values_of(column, most_values)
        if len(values) > 2:
            return list(zip(values, values))
        ends = [x.low, *[at for at in self.breaks.get(column, ()) if x.low < at < x.high], x.high]
        return list(zip(ends, ends[1:]))

    cdef list values_of(self, int column, double most):
        """Empty unless it is discrete, with at most so many."""
        cdef Space space = self.terms.run.space
        cdef Interval x = self.domain.ranges[column]
        cdef bint is_variable = column < self.terms.n
        if not (self.terms.is_discrete(column) and x.high - x.low < INFINITY):
            return []
        if is_variable:
            x = Interval(space.place_of(column, x.low), space.place_of(column, x.high))
        places = [x.low + k for k in range(int(x.high - x.low + 1) if x.high - x.low < most else 0)]
        return [space.value_at(column, place) for place in places] if is_variable else places

    cdef int add_breaks(self, list sides, const double* point) except -1:
        cdef double miss, width, margin
        cdef int column, j
        bent, broken = [], set()
        for column, side in sides:
            miss = side * (self.terms.value_of(column, point) - point[column])
            width = self.domain.ranges[column].high - self.domain.ranges[column].low
            miss /= width if width < INFINITY else fabs(miss) + fabs(point[column])
            if miss > LEAST_MISS:
                bent.append((miss, column))
        for _, column in sorted(bent, reverse=True):
            j = self.operand_to_split(column)
            if len(broken) == BREAKS or j in broken or self.values_of(j, MOST_VALUES):
                continue
            for low, high in self.spans_of(j, 0):
                if low < point[j] < high:
                    margin = NEAR * (high - low) if high - low < INFINITY else 0
                    insort(self.breaks.setdefault(j, []), clip(point[j], low + margin, high - margin))
                    broken.add(j)
        return len(broken)


cdef bint _is_lone(Row row, const Interval* ranges) noexcept:
    """Whether only the first operand varies."""
    if row.operation in (HBBO_MULTIPLY, HBBO_DIVIDE):
        return False
    return hbbo_operations[row.operation].arity == 1 or ranges[row.b].low == ranges[row.b].high
