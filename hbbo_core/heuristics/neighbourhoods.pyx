"""Which discrete variables to set free together.

They are CONNECTED by short constraints, DISPUTED by a relaxation (RINS; Danna, Rothberg and Le Pape 2005), or
SCATTERED at random.
"""

cimport cython
from libc.math cimport fabs
from libc.stdlib cimport qsort
from libc.string cimport memset

from hbbo_core.evaluate.operations cimport Row, hbbo_operations, operand
from hbbo_core.support.random cimport below, uniform

cdef double TIE_BREAK = 1e-3    # of a step
cdef int SHORTEST = 3           # a row this short, or a term, is passed through when first drawn


@cython.final
cdef class Neighbourhoods:
    def __init__(self, Domain domain not None, Random random not None):
        memory = domain.memory
        self.domain, self.terms, self.random = domain, domain.terms, random
        self.ranking = <Ranked*>memory.take(self.terms.n, sizeof(Ranked))
        self.relaxed, self.reached_at = memory.doubles(self.terms.n), memory.ints(self.terms.count)
        self.is_met, self.frontier = memory.ints(domain.relation_count), memory.ints(domain.relation_count)

    cdef int rank(self, int kind, const double* x) except -1 nogil:
        cdef int count = self.terms.run.space.discrete_count, i, j
        cdef double key
        if kind == CONNECTED:
            self.grow()
        for i in range(count):
            j, key = self.terms.run.space.discrete[i], uniform(self.random)
            if kind == CONNECTED:
                key += self.reached_at[j] or self.reached_count + 1
            elif kind == DISPUTED:
                key = TIE_BREAK * key - fabs(self.relaxed[j] - x[j]) * uniform(self.random)
            self.ranking[i] = Ranked(key, j)
        qsort(self.ranking, count, sizeof(Ranked), _by_key)
        return self.terms.run.spend(100 * count)

    cdef int grow(self) except -1 nogil:
        """From one column through the relations, each at a rate that falls with its length (Eden 1961)."""
        cdef Row row
        cdef int draws = 0, place, relation, i, j
        memset(self.reached_at, 0, self.terms.count * sizeof(int))
        memset(self.is_met, 0, self.domain.relation_count * sizeof(int))
        self.frontier_size = self.reached_count = 0
        self.reach(below(self.random, self.terms.count))
        while self.frontier_size:
            place, draws = below(self.random, self.frontier_size), draws + 1
            relation = self.frontier[place]
            i, row = self.terms.row_of(relation), self.terms.definitions[min(relation, self.terms.count - 1)]
            if i >= 0 and below(self.random, self.terms.starts[i + 1] - self.terms.starts[i]) >= SHORTEST:
                continue
            self.frontier_size, self.reached_count = self.frontier_size - 1, self.reached_count + 1
            self.frontier[place] = self.frontier[self.frontier_size]
            if i >= 0:
                for j in self.terms.columns[self.terms.starts[i]:self.terms.starts[i + 1]]:
                    self.reach(j)
            else:
                self.reach(relation)
                for i in range(hbbo_operations[row.operation].arity):
                    self.reach(operand(&row, i))
        return self.terms.run.spend(10 * draws + 5 * self.domain.reader_starts[self.terms.count])

    cdef void reach(self, int column) noexcept nogil:
        cdef int relation
        if self.reached_at[column]:
            return
        self.reached_at[column] = self.reached_count + 1
        cdef const int* starts = self.domain.reader_starts
        for relation in self.domain.readers[starts[column]:starts[column + 1]]:
            if not self.is_met[relation]:
                self.is_met[relation], self.frontier[self.frontier_size] = True, relation
                self.frontier_size += 1


cdef int _by_key(const void* a, const void* b) noexcept nogil:
    return ((<Ranked*>a).key > (<Ranked*>b).key) - ((<Ranked*>a).key < (<Ranked*>b).key)
