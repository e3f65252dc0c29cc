"""Ejection chains (Glover 1996): a discrete variable takes a step, and others then repair constraints.

So a move becomes a swap in an assignment, or an insertion in an order, although the model names neither.
"""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.operations cimport hbbo_operations, operand
from hbbo_core.relaxation.terms cimport is_nonlinear
from hbbo_core.support.random cimport below

cdef int CANDIDATES = 32    # steps that are tried for one repair
cdef double LEVEL = 1e-9    # a smaller change of the violation is none


@cython.final
cdef class Chains:
    def __init__(self, Terms terms not None, list constraints not None, Random random not None):
        self.moves, self.terms = Moves(terms, constraints), terms
        self.space, self.random = terms.run.space, random
        for relation in constraints:
            self.moves.watch(relation)

    cdef void draw(self) noexcept nogil:
        cdef double violation = self.moves.violation
        cdef int first = self.space.discrete[below(self.random, self.space.discrete_count)]
        cdef bint is_upward = below(self.random, 2)
        self.moves.length = self.length = 0
        if violation > 0 and below(self.random, 2):
            self.repair()
        elif not self.take_step(first, is_upward):
            self.take_step(first, not is_upward)
        while self.moves.violation > violation + LEVEL and self.length < LONGEST_CHAIN and self.repair():
            pass

    cdef bint take_step(self, int variable, bint is_upward) noexcept nogil:
        """To the next legal value, unless there is none, or the variable has moved already."""
        cdef double x = self.moves.values[variable], place
        cdef int earlier
        self.moves.work += 5
        if x == (self.space.upper if is_upward else self.space.lower)[variable]:
            return False
        place = self.space.place_of(variable, x) + (1 if is_upward else -1)
        for earlier in self.variables[:self.length]:
            if earlier == variable:
                return False
        if not self.space.ladders[variable].first <= place <= self.space.ladders[variable].last:
            return False
        self.variables[self.length], self.length = variable, self.length + 1
        self.moves.change(variable, self.space.value_at(variable, place))
        self.moves.work += 30
        return True

    cdef bint repair(self) noexcept nogil:
        """For one violated constraint, take the step that leaves the least violation, if there is any."""
        cdef int relation = self.moves.violated[below(self.random, self.moves.violated_count)]
        cdef int row = self.terms.row_of(relation), first = self.terms.starts[row]
        cdef int count = self.terms.starts[row + 1] - first
        cdef int offset = below(self.random, count), mark = self.moves.length, chosen = -1, tried = 0, i, e, j
        cdef bint must_rise = self.moves.values[relation] < self.moves.ends[relation].low
        cdef bint is_upward, goes_up = False
        cdef double least = INFINITY
        for i in range(count):
            e = first + (offset + i) % count
            j, is_upward = self.terms.columns[e], must_rise == (self.terms.entries[e] > 0)
            if j >= self.terms.n:
                j, is_upward = self.variable_under(j), below(self.random, 2)
            if j >= 0 and self.space.is_discrete[j] and self.take_step(j, is_upward):
                if self.moves.violation < least:
                    chosen, goes_up, least = j, is_upward, self.moves.violation
                if least == 0:
                    return True
                self.moves.undo(mark)
                self.length, tried = self.length - 1, tried + 1
                if tried == CANDIDATES:
                    break
        return chosen >= 0 and self.take_step(chosen, goes_up)

    cdef int variable_under(self, int column) noexcept nogil:
        """One that it depends on, drawn at random, or -1."""
        cdef int row, count
        while column >= self.terms.n:
            row = self.terms.row_of(column)
            count = self.terms.starts[row + 1] - self.terms.starts[row] - 1 if row >= 0 else 0
            if count:
                column = self.terms.columns[self.terms.starts[row] + below(self.random, count)]
            elif is_nonlinear(self.terms.definitions[column]):
                count = hbbo_operations[self.terms.definitions[column].operation].arity
                column = operand(&self.terms.definitions[column], below(self.random, count))
            else:
                return -1
        return column
