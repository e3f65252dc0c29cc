"""Norms, monomials, perspectives and linear fractions: convex functions that are made of nonconvex terms."""

from libc.math cimport fabs, pow, sqrt

from hbbo_core.evaluate.operations cimport (
    HBBO_ADD, HBBO_CONSTANT, HBBO_DIVIDE, HBBO_MULTIPLY, HBBO_POWER, HBBO_SQRT, HBBO_SQUARE, HBBO_WHOLE_POWER,
    Row,
)
from hbbo_core.interval.rules cimport BOTH, DOWN, UP, Interval
from hbbo_core.linalg.dense cimport clip
from hbbo_core.relaxation.cuts cimport Cut, find_cut
from hbbo_core.relaxation.terms cimport Terms

cdef int DEEPEST = 40           # terms within terms
cdef double INSIDE = 1e-4       # of its range, up to 1: how near 0 a monomial's tangent is taken
cdef double ROUNDING = 1e-15    # in a sum of exponents


cdef class Compound:
    cdef object tangent(self, const double* point, const double* lifted):
        return None


cdef Compound compound_at(Domain domain, int column, double side):
    cdef Compound compound
    for kind in (Norm, Fraction, Monomial, Perspective):
        compound = kind(domain, column, side)
        if compound.operands:
            return compound
    return None


cdef class Norm(Compound):
    """The root of a sum of squares, by Cauchy and Schwarz."""

    cdef list squares
    cdef double constant

    def __init__(self, Domain domain, int column, double side):
        cdef Terms terms = domain.terms
        cdef Row row = terms.definitions[column]
        cdef int j
        if side < 0 or row.operation != HBBO_SQRT or terms.definitions[row.a].operation != HBBO_ADD:
            return
        parts, self.constant = terms.read_by(row.a), terms.constant_in(row.a)
        self.squares = [
            (terms.definitions[j].a, weight) for j, weight in parts
            if terms.definitions[j].operation == HBBO_SQUARE and weight > 0
        ]
        if self.constant >= 0 and len(self.squares) == len(parts):
            self.operands = [(j, UP if domain.ranges[j].low >= 0 else BOTH) for j, _ in self.squares]

    cdef object tangent(self, const double* point, const double* lifted):
        cdef int j
        cdef double norm = sqrt(self.constant + sum([weight * point[j] ** 2 for j, weight in self.squares]))
        if norm > 0:
            return [(j, weight * point[j] / norm) for j, weight in self.squares], self.constant / norm


cdef class Fraction(Compound):
    """a / (slope*a + constant), whose divisor is positive."""

    cdef int a
    cdef double slope, constant
    cdef Interval divisor

    def __init__(self, Domain domain, int column, double side):
        cdef Row row = domain.terms.definitions[column]
        if row.operation != HBBO_DIVIDE or domain.terms.definitions[row.b].operation != HBBO_ADD:
            return
        parts, self.constant = domain.terms.read_by(row.b), domain.terms.constant_in(row.b)
        (self.a, self.slope), self.divisor = (parts or [(-1, 0)])[0], domain.ranges[row.b]
        if len(parts) == 1 and self.a == row.a and self.divisor.low > 0 > side * self.slope * self.constant:
            self.operands = [(row.a, UP if self.constant > 0 else DOWN)]

    cdef object tangent(self, const double* point, const double* lifted):
        cdef double b = clip(self.slope * point[self.a] + self.constant, self.divisor.low, self.divisor.high)
        cdef double a = (b - self.constant) / self.slope
        return [(self.a, self.constant / b**2)], self.slope * (a / b) ** 2


cdef class Monomial(Compound):
    """A product of powers of columns that are not negative (Lundell and Westerlund 2009)."""

    cdef dict powers, least

    def __init__(self, Domain domain, int column, double side):
        cdef int j
        self.powers = {}
        self.gather(domain, column, 1, DEEPEST)
        rising, total = sum([power > 0 for power in self.powers.values()]), sum(self.powers.values())
        is_convex = rising == 0 or rising == 1 and total >= 1 - ROUNDING
        is_concave = rising == len(self.powers) and total <= 1 + ROUNDING
        is_positive = all([domain.ranges[j].low >= 0 for j in self.powers])
        if len(self.powers) > 1 and is_positive and (is_convex if side > 0 else is_concave):
            self.operands = [(j, UP if power > 0 else DOWN) for j, power in self.powers.items()]
            self.least = {j: _least_inside(domain.ranges[j]) for j in self.powers}

    cdef int gather(self, Domain domain, int column, double power, int depth) except -1:
        cdef Row row = domain.terms.definitions[column]
        cdef bint is_power = row.operation in (HBBO_POWER, HBBO_WHOLE_POWER)
        if depth and row.operation in (HBBO_MULTIPLY, HBBO_DIVIDE):
            self.gather(domain, row.b, power if row.operation == HBBO_MULTIPLY else -power, depth - 1)
        elif depth and row.operation in (HBBO_SQUARE, HBBO_SQRT):
            power *= 2 if row.operation == HBBO_SQUARE else 0.5
        elif depth and is_power and domain.terms.definitions[row.b].operation == HBBO_CONSTANT:
            power *= domain.ranges[row.b].low
        else:
            self.powers[column] = self.powers.get(column, 0) + power
            return 0
        return self.gather(domain, row.a, power, depth - 1)

    cdef object tangent(self, const double* point, const double* lifted):
        cdef double value = 1
        at = {j: max(point[<int>j], least) for j, least in self.least.items()}
        if min(at.values()) > 0:
            for j, power in self.powers.items():
                value *= pow(at[j], power)
            slopes = [(j, value * power / at[j]) for j, power in self.powers.items()]
            return slopes, value * (1 - sum(self.powers.values()))


cdef double _least_inside(Interval x) noexcept:
    return x.low or INSIDE * min(x.high, 1)


cdef class Perspective(Compound):
    """t * f(x/t, ...) for a positive t. A plane that bounds f in the ratios is, times t, one in t and x."""

    cdef Domain domain
    cdef int t, f
    cdef double side

    def __init__(self, Domain domain, int column, double side):
        cdef Row row = domain.terms.definitions[column]
        self.domain, self.side = domain, side
        for self.t, self.f in [(row.a, row.b), (row.b, row.a)] * (row.operation == HBBO_MULTIPLY):
            numerators = {}
            if domain.ranges[self.t].low > 0 and self.find_ratios(self.f, numerators, set()) and numerators:
                self.operands = [(j, BOTH) for j in (self.t, *numerators)]
                return

    cdef bint find_ratios(self, int column, dict numerators, set seen) except -1:
        """Return whether the column depends on nothing else."""
        cdef Row row = self.domain.terms.definitions[column]
        seen.add(column)
        if row.operation == HBBO_DIVIDE and row.b == self.t:
            numerators[row.a] = None
            return True
        inner = [j for j, _ in self.domain.terms.read_by(column)]
        if not inner:
            return row.operation == HBBO_CONSTANT
        if len(seen) > DEEPEST:
            return False
        return all([j in seen or self.find_ratios(j, numerators, seen) for j in inner])

    cdef object tangent(self, const double* point, const double* lifted):
        slopes = []
        return (slopes, 0) if self.add_plane(self.f, self.side, lifted, slopes) else None

    cdef bint add_plane(self, int column, double weight, const double* point, list slopes) except -1:
        """Add one that lies below the column times the weight, and return whether there is one."""
        cdef Terms terms = self.domain.terms
        cdef Row row = terms.definitions[column]
        cdef Cut cut
        if row.operation == HBBO_DIVIDE and row.b == self.t:
            slopes.append((row.a, self.side * weight))
            return True
        if row.operation == HBBO_ADD:
            parts, constant = terms.read_by(column), terms.constant_in(column)
        elif row.operation == HBBO_CONSTANT:
            parts, constant = [], self.domain.ranges[column].low
        elif len(slopes) < DEEPEST**2 and row.operation != HBBO_DIVIDE and find_cut(
            &cut, column, row, weight / fabs(weight), self.domain.ranges, terms.inputs, point
        ):
            parts, constant = [(row.a, cut.by_a), (row.b, cut.by_b)], cut.side * cut.offset
        else:
            return False
        slopes.append((self.t, self.side * weight * constant))
        return all([self.add_plane(j, weight * slope, point, slopes) for j, slope in parts if weight * slope])
