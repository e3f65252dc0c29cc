"""Finds from which sides each term needs a bound. `exp(x) <= 5` needs none from above, and so is convex."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.operations cimport HBBO_ADD, HBBO_SELECT, STEPPED, hbbo_operations
from hbbo_core.interval.rules cimport CONCAVE, CONVEX, DOWN, UP, curvature_of, reversed_by, slope_signs
from hbbo_core.relaxation.compounds cimport Compound, compound_at
from hbbo_core.relaxation.terms cimport Terms, is_nonlinear


@cython.final
cdef class Sides:
    def __init__(self, Domain domain not None):
        """A column is pressed DOWN if the cost or a constraint could gain from its being lower than it is."""
        cdef Terms terms = domain.terms
        cdef int* pressed = terms.memory.ints(terms.count)
        cdef int column, direction, row, j
        self.convex, self.compounds, self.nonconvex, self.kinks = [], {}, [], []
        pressed[terms.objective] = DOWN
        for row in range(terms.sum_count, terms.row_count):
            direction = DOWN * (terms.ends[row].high < INFINITY) | UP * (terms.ends[row].low > -INFINITY)
            for j, entry in terms.pairs_in(row):
                pressed[j] |= reversed_by(UP if entry > 0 else DOWN, direction)
        for column in reversed(range(terms.count)):
            self.choices += terms.is_step(column)
            for direction, side in ((DOWN, 1), (UP, -1)):
                for j, signs in self.sort(domain, column, side) if pressed[column] & direction else ():
                    pressed[j] |= reversed_by(signs, direction)

    cdef list sort(self, Domain domain, int column, int side):
        """Return what it passes the pressure on to, each with the signs of its slope there."""
        cdef Row row = domain.terms.definitions[column]
        inputs = domain.terms.read_by(column)
        if row.operation == HBBO_ADD:
            return [(j, UP if entry > 0 else DOWN) for j, entry in inputs]
        cdef bint is_stepped = hbbo_operations[row.operation].shape == STEPPED
        if not is_nonlinear(row) or is_stepped or row.operation == HBBO_SELECT:
            return []   # identities define the steps and the choices
        cdef Compound compound = compound_at(domain, column, side)
        if compound is not None:
            self.compounds[column, side] = compound
        if is_kink(row):
            self.kinks.append((column, side))
            self.choices += is_choice(row, side)
        elif compound is not None or curvature_of(row, domain.ranges) & (CONVEX if side > 0 else CONCAVE):
            self.convex.append((column, side))
        else:
            self.nonconvex.append((column, side))
            self.bends += not any([j >= domain.terms.n and domain.terms.is_discrete(j) for j, _ in inputs])
        if compound is not None:
            return compound.operands
        return [(j, slope_signs(row, k, domain.ranges)) for k, (j, _) in enumerate(inputs)]
