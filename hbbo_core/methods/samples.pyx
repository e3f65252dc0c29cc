"""The rounds of a fit of very many points. Each searches a fresh sample, and is polished on all the points.

Half of a sample goes to the points in proportion to their squares at the best point so far. So a narrow
feature that one round has missed stands out in the next.
"""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.run cimport RUNNING, Grade, Run, beats, enter, leave
from hbbo_core.evaluate.tape cimport Tape
from hbbo_core.heuristics.local_search cimport LocalSearch
from hbbo_core.linalg.dense cimport copy
from hbbo_core.local.levenberg cimport LevenbergMarquardt
from hbbo_core.local.squares cimport Squares
from hbbo_core.methods.search cimport Search
from hbbo_core.methods.stopping cimport note_gain
from hbbo_core.methods.strands cimport Rounds
from hbbo_core.refine.sample cimport sample_of
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport random_bits, uniform

import numpy as np

from hbbo_core.evaluate.formulas import PortableEvaluator

cdef int POINTS = 500, POINTS_A_VARIABLE = 100  # in a sample
cdef double LEAST_GAIN = 4      # the times less work that makes one worth having
cdef double GLANCE = 50         # the least work between two glances, in points of the whole


cdef class _SampleRun(Run):
    """Its work counts as the host's. Its evaluations do not, since they are not of the problem."""

    cdef Run host

    cdef int spend(self, double work) except -1 nogil:
        self.host.spend(work)
        if self.state == RUNNING:
            self.state = self.host.state
        return Run.spend(self, work)


@cython.final
cdef class SampleRounds(Rounds):
    cdef Squares squares
    cdef object search_of   # a Run and a seed
    cdef Search search      # of the latest sample

    def __init__(self, SubNlp sub_nlp, LocalSearch local_search, search_of):
        Rounds.__init__(self, sub_nlp, local_search)
        self.name, self.search_of = "sample rounds", search_of
        self.squares = (<LevenbergMarquardt?>sub_nlp.solver).model.squares

    def is_worthwhile(self):
        """It is not when each point rests on the one before, as in an `ode`."""
        cdef Tape whole = self.sub_nlp.nlp.derivatives.tape
        cdef int size = POINTS + POINTS_A_VARIABLE * whole.variable_count
        if self.squares.count < LEAST_GAIN * size or whole.is_stripped:
            return self.squares.count >= LEAST_GAIN * size
        sample = sample_of(whole, self.squares, 1, np.ones(self.squares.count), np.zeros(size))
        return whole.work >= LEAST_GAIN * sample.work

    cdef int step(self) except -1 nogil:
        self.schedule.quick_rounds += 1
        with gil:
            self.search = self.search_of(self.sample_run(), random_bits(self.random))
        cdef Grade seen = Grade(INFINITY, INFINITY), first = seen
        cdef double next_glance = 0
        enter(self.run, "search of a sample")
        while self.search.run.state == RUNNING:
            self.search.step()
            if beats(self.search.run.best, seen) and self.run.work >= next_glance:
                seen, next_glance = self.search.run.best, self.run.work + GLANCE * self.run.evaluator.work
                self.glance()
                first = self.trial.grade if first.violation == INFINITY else first
        leave(self.run)
        self.glance()
        self.local_search.polish(self.trial, False)
        note_gain(&self.incumbent.evidence, first, self.trial.promise)
        self.incumbent.offer(self.trial)
        self.finish_round(self.trial)
        return False

    cdef int glance(self) except -1 nogil:
        """So that a run which is cut short has an answer."""
        copy(self.trial.x, self.search.run.best_x, self.trial.n)
        return self.sub_nlp.nlp.evaluate(self.trial)

    cdef Run sample_run(self):
        cdef Tape whole = self.sub_nlp.nlp.derivatives.tape
        cdef int k
        draws = [uniform(self.random) for _ in range(POINTS + POINTS_A_VARIABLE * self.trial.n)]
        sample = sample_of(whole, self.squares, self.run.sign, self.shares(whole), draws)
        cdef _SampleRun run = _SampleRun(self.run.space, PortableEvaluator(sample), self.run.sign < 0)
        run.host = self.run
        for k in range(self.trial.m):
            run.tolerance[k] = self.run.tolerance[k]
            run.tolerance_is_stated[k] = self.run.tolerance_is_stated[k]
        self.run.spend(2 * whole.work)
        return run

    cdef object shares(self, Tape whole):
        cdef Squares squares = self.squares
        shares = np.ones(squares.count)
        if self.incumbent.point.grade.violation < INFINITY:
            values = whole.row_values(view(self, self.incumbent.point.x, self.trial.n, "float64"))
            sizes = abs(values[view(squares, squares.rows, squares.count, "intc")])
            sizes *= view(squares, squares.weights, squares.count, "float64")
            if 0 < sizes.max() < INFINITY:
                sizes = (sizes / sizes.max()) ** 2
                shares += sizes / sizes.mean()
        return shares
