"""Larger LPs go to HiGHS. Only this part of a proof holds the GIL."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.linalg.dense cimport clear
from hbbo_core.linalg.lp cimport INFEASIBLE, OPTIMAL, UNFINISHED, Lp, Range
from hbbo_core.support.memory cimport address_of, array_of

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np

# Nominal nanoseconds.
cdef double CALL = 3e5
cdef double CALL_AN_ENTRY = 150
cdef double ITERATION = 5e3
cdef double ITERATION_A_ROW = 8

cdef int LEAST_ITERATIONS = 200     # in one call

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,                # the rows come scaled
    "simplex_dual_edge_weight_strategy": 1,     # Devex, which need not be set up again for new rows
}
_STATUSES = {highspy.HighsModelStatus.kOptimal: OPTIMAL, highspy.HighsModelStatus.kInfeasible: INFEASIBLE}


@cython.final
cdef class Highs(Lp):
    cdef object model
    cdef object thread      # our own, since one that has run HiGHS with other options refuses these
    cdef list loaded        # our rows, in the model's order
    cdef int* is_loaded     # with its present entries

    def __init__(self, int column_count, int capacity, int entry_count):
        super().__init__(column_count, capacity, entry_count)
        self.model, self.thread = highspy.Highs(), ThreadPoolExecutor(1)
        self.is_loaded = self.memory.ints(capacity)
        for name, value in _OPTIONS.items():
            self.model.setOptionValue(name, value)

    cdef int open(self, const Range* box, int row_count) except -1 nogil:
        Lp.open(self, box, row_count)
        with gil:
            self.loaded = []
            self.model.clearModel()
            self.model.addVars(self.size, np.zeros(self.size), np.zeros(self.size))
        return 0

    cdef void load(self, int row) noexcept nogil:
        Lp.load(self, row)
        self.is_loaded[row] = False

    cdef int solve(self, double budget) except -1 nogil:
        with gil:
            return self.run(budget) if self.size else UNFINISHED

    cdef int run(self, double budget) except -1:
        self.update()
        cdef double each = ITERATION + ITERATION_A_ROW * (self.size + len(self.loaded))
        self.model.setOptionValue("simplex_iteration_limit", max(int(budget / each), LEAST_ITERATIONS))
        self.thread.submit(self.model.run).result()
        self.work += CALL + CALL_AN_ENTRY * self.model.getNumNz()
        self.work += each * max(self.model.getInfo().simplex_iteration_count, 0)
        status, solution = self.model.getModelStatus(), self.model.getSolution()
        multipliers = solution.row_dual
        if status == highspy.HighsModelStatus.kInfeasible:
            multipliers = self.model.getDualRay()[2]
        clear(self.multipliers, self.row_count)
        cdef int row
        for row, multiplier, dual in zip(self.loaded, multipliers, solution.row_dual):
            self.multipliers[row], self.is_binding[row] = multiplier / self.row_units[row], dual != 0
        values = np.zeros(self.size)
        values[:len(solution.col_value)] = solution.col_value
        self.unscale(<double*>address_of(values))
        return _STATUSES.get(status, UNFINISHED)

    cdef int update(self) except -1:
        """Bring the model up to date, by changes that keep its basis."""
        limits = array_of(<double*>self.limits, (self.size + self.row_count, 2))
        wanted = np.flatnonzero(np.isfinite(limits[self.size:]).any(axis=1)).tolist()
        self.keep_only({row for row in wanted if self.is_loaded[row]})
        self.add([row for row in wanted if not self.is_loaded[row]])
        ends, places = limits[self.size:][self.loaded], np.arange(self.size, dtype=np.int32)
        self.model.changeRowsBounds(len(ends), np.arange(len(ends), dtype=np.int32), *ends.T.copy())
        self.model.changeColsBounds(self.size, places, *limits[:self.size].T.copy())
        self.model.changeColsCost(self.size, places, array_of(self.costs, self.size))
        return 0

    cdef int keep_only(self, set kept) except -1:
        gone = [place for place, row in enumerate(self.loaded) if row not in kept]
        for place in gone:
            self.is_loaded[self.loaded[place]] = self.is_binding[self.loaded[place]] = False
        self.model.deleteRows(len(gone), np.array(gone, np.int32))
        self.loaded = [row for row in self.loaded if row in kept]
        return 0

    cdef int add(self, list rows) except -1:
        cdef int row, e
        starts, columns, entries, free = [], [], [], np.full(len(rows), INFINITY)
        for row in rows:
            self.is_loaded[row], merged = True, Counter()   # a cut on x/x has one column twice
            for e in range(self.starts[row], self.row_ends[row]):
                merged[self.scaled_columns[e]] += self.scaled_entries[e]
            starts.append(len(entries))
            columns += merged
            entries += merged.values()
        matrix = np.array(starts, np.int32), np.array(columns, np.int32), np.array(entries, float)
        self.model.addRows(len(rows), -free, free, len(entries), *matrix)
        self.loaded += rows
        return 0
