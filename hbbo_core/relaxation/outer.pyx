"""The outer approximation of a model by a MILP (Duran and Grossmann 1986).

Each term has a column of its own, so separable sums are split. A convex side of one gets tangents, a kink a
binary choice of branch, and any other side its envelopes. Every row is true, convex model or not.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isfinite, rint

from hbbo_core.evaluate.operations cimport HBBO_ABS, HBBO_ADD, HBBO_DIVIDE, Row, hbbo_operations, hbbo_slopes
from hbbo_core.interval.rules cimport Interval
from hbbo_core.linalg.dense cimport clip, copy
from hbbo_core.relaxation.compounds cimport Compound
from hbbo_core.relaxation.cuts cimport Cut, find_cut
from hbbo_core.relaxation.sides cimport is_choice

import numpy as np

cdef int SPREAD = 5             # tangents along a term's range, to begin with
cdef double WIDE = 1e6          # an end beyond this is no place for one,
cdef double REACH = 10          # and gives way to this many times the size of the value nearest to 0
cdef double LEAST_MISS = 1e-7   # of its largest part, for a tangent to cut a point off
cdef double UNDERFLOWED = 1e-200   # a 0 that intervals have rounded outward
cdef int TANGENTS_A_SIDE = 30, SPARE_TANGENTS = 500     # that are kept


@cython.final
cdef class Outer:
    def __init__(self, Domain domain not None, Sides sides not None):
        self.domain, self.terms, self.sides, self.envelopes = domain, domain.terms, sides, Envelopes(domain)
        self.tangents, self.at = {}, self.terms.memory.doubles(self.terms.count)

    cdef object milp(self, double cutoff, const double* start, const double* centre):
        from hbbo_core.linalg.milp import Milp

        cdef Terms terms = self.terms
        cdef const Interval* ends = terms.plain_ends if terms.ends == terms.strict_ends else terms.ends
        cdef Interval x
        cdef int operation, j
        if not self.domain.enter_root(cutoff):
            return None
        milp = Milp()
        for j in range(terms.count):
            operation = terms.definitions[j].operation
            is_free = operation == HBBO_ADD or j == terms.objective     # so presolve can put it in its place
            x = terms.root[j] if is_free and not terms.is_operand[j] else self.domain.ranges[j]
            is_whole = terms.is_whole[j] if j < terms.n else terms.is_step(j)
            milp.column(x.low, x.high, NAN if start == NULL else start[j], is_whole)
        for j in range(terms.row_count):
            milp.row(terms.pairs_in(j), ends[j].low, ends[j].high)
        self.envelopes.write_ladders(milp)
        for column, side in self.sides.kinks:
            self.write_kink(milp, column, side)
        for column, side in self.sides.nonconvex:
            if centre == NULL or not self.write_plane(milp, column, side, centre):
                self.envelopes.write(milp, column, side)
        for column, side in self.sides.convex:
            self.spread_tangents(milp, column, side)
        for pairs, end in self.tangents.items():
            milp.row(pairs, end)
        return milp

    cdef int write_kink(self, milp, int column, int side) except -1:
        """Where it need lie beyond only one branch, a big M that the ranges give frees it from the other."""
        cdef Row row = self.terms.definitions[column]
        cdef const Interval* ranges = self.domain.ranges
        cdef double beyond = -ranges[column].low if side > 0 else ranges[column].high
        cdef int j
        branches = [(row.a, side), (row.a, -side) if row.operation == HBBO_ABS else (row.b, side)]
        if not is_choice(row, side):
            for j, sign in branches:
                milp.row([(column, side), (j, -sign)], 0)
            return 0
        first, second = [sign * milp.start[j] for j, sign in branches]
        takes_second = milp.column(0, 1, second < first, True)
        for (j, sign), turn in zip(branches, (1, -1)):
            big = beyond + (ranges[j].high if sign > 0 else -ranges[j].low)
            if big < INFINITY:
                milp.row([(column, side), (j, -sign), (takes_second, turn * big)], min(turn, 0) * big)
        return 0

    cdef bint write_plane(self, milp, int column, int side, const double* centre) except -1:
        cdef Row row = self.terms.definitions[column]
        cdef Interval y = self.domain.ranges[column]
        cdef double by_a = 0, by_b = 0
        if hbbo_operations[row.operation].formula == NULL or (
            isfinite(y.high - y.low) and (self.terms.is_discrete(row.a) or self.terms.is_discrete(row.b))
        ):
            return False
        hbbo_slopes(row.operation, centre[row.a], centre[row.b], centre[column], &by_a, &by_b)
        cdef double offset = centre[column] - by_a * centre[row.a] - by_b * centre[row.b]
        if isfinite(offset):
            milp.row([(column, side), (row.a, -side * by_a), (row.b, -side * by_b)], side * offset)
        return isfinite(offset)

    cdef int spread_tangents(self, milp, int column, int side) except -1:
        cdef Row row = self.terms.definitions[column]
        cdef Interval a = self.domain.ranges[row.a], b = self.domain.ranges[row.b]
        cdef double centre = clip(0, a.low, a.high), reach = REACH * max(fabs(centre), 1)
        cdef double low = a.low if a.low > -WIDE else max(a.low, centre - reach)
        cdef double high = a.high if a.high < WIDE else min(a.high, centre + reach)
        cdef int k
        for k in range(0 if (column, side) in self.sides.compounds else SPREAD):
            self.at[row.b] = clip(0, b.low, b.high)
            self.at[row.a] = low + (high - low) * k / (SPREAD - 1)
            tangent = self.tangent(column, side, self.at)
            if tangent is not None:
                milp.row(*tangent)
        return 0

    cdef object tangent(self, int column, int side, const double* point):
        """Its pairs and its lower end, or None."""
        cdef Compound compound = self.sides.compounds.get((column, side))
        cdef Row row = self.terms.definitions[column]
        cdef Cut cut
        if compound is not None:
            plane = compound.tangent(point, self.at)
        elif row.operation != HBBO_DIVIDE and find_cut(
            &cut, column, row, side, self.domain.ranges, self.terms.inputs, point
        ):
            plane = [(row.a, cut.by_a), (row.b, cut.by_b)], side * cut.offset
        else:
            return None
        if plane is None or not isfinite(plane[1] + sum([fabs(slope) for _, slope in plane[0]])):
            return None
        return ((column, side), *[(j, -side * slope) for j, slope in plane[0] if slope]), side * plane[1]

    cdef int add_tangents(self, const double* point, bint is_solution) except -1:
        cdef int added = 0, j
        copy(self.at, point, self.terms.n)
        self.terms.lift(self.at)
        for column, side in self.sides.convex:
            pairs, end = self.tangent(column, side, point) or ((), 0)
            parts = [entry * point[j] for j, entry in pairs]
            is_wanted = pairs and (is_solution or end - sum(parts) > LEAST_MISS * max(map(abs, parts)))
            if is_wanted and pairs not in self.tangents:
                self.tangents[pairs], added = end, added + 1
        while len(self.tangents) > SPARE_TANGENTS + TANGENTS_A_SIDE * len(self.sides.convex):
            del self.tangents[next(iter(self.tangents))]
        return added

    cdef int keep_to_steps(self, double* point) except -1:
        cdef const Interval* ranges = self.domain.ranges
        cdef int j
        if not self.terms.has_steps:
            return 0
        self.domain.enter_root(INFINITY)
        for j in range(self.terms.count):
            if self.terms.is_step(j):
                self.domain.narrow(j, Interval(rint(point[j]), rint(point[j])))
        for j in range(self.terms.n if self.domain.propagate() else 0):
            point[j] = clip(point[j], ranges[j].low, ranges[j].high)
            point[j] = 0 if fabs(point[j]) < UNDERFLOWED else point[j]
        return self.domain.enter_root(INFINITY)

    cdef dict state(self):
        """A tangent's end is an entry in column -1, which closes it."""
        entries = [pair for pairs, end in self.tangents.items() for pair in (*pairs, (-1, end))]
        breaks = [(j, at) for j, places in self.envelopes.breaks.items() for at in places]
        return {"tangents": np.reshape(entries, (-1, 2)) + 0.0, "breaks": np.reshape(breaks, (-1, 2)) + 0.0}

    cdef int restore(self, state) except -1:
        (columns, values), pairs = np.concatenate([state["tangents"], state["breaks"]]).T, []
        if not (np.isfinite(values) & (-1 <= columns) & (columns < self.terms.count)).all():
            raise ValueError("the outer approximation does not fit the problem")
        for j, entry in state["tangents"].tolist():
            if j < 0:
                self.tangents[tuple(pairs)], pairs = entry, []
            else:
                pairs.append((int(j), entry))
        for j, at in state["breaks"].tolist():
            self.envelopes.breaks.setdefault(int(j), []).append(at)
        return 0
