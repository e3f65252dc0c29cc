"""`auto` for a black box with one objective. For batches, or once it proves stochastic, a Proposer takes over."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.memo cimport DETERMINISTIC, PRESUMED_DETERMINISTIC, STOCHASTIC
from hbbo_core.evaluate.run cimport CONVERGED, EFFORT, RUNNING, Run, Stop, enter, leave
from hbbo_core.local.nlp cimport Point
from hbbo_core.methods.search cimport Search
from hbbo_core.methods.stopping cimport Terrain, standard_for
from hbbo_core.sampling.block cimport Block
from hbbo_core.sampling.proposer cimport Proposer
from hbbo_core.support.memory cimport view

from hbbo_core.methods.auto import Auto
from hbbo_core.methods.search import Findings

cdef double AUDIT_GROWTH = 8
cdef double AGREEING_ROUNDS = 3
cdef double LONGEST_DROUGHT = 1e8   # nominal nanoseconds in which a search that persists finds no new point


cdef struct Watch:
    double next_audit
    double work_at_call


@cython.final
cdef class Simulation(Search):
    state_number = Auto.state_number

    cdef Search auto            # None if it never has a turn
    cdef readonly Proposer proposer     # None until it takes over
    cdef Block block
    cdef Point point
    cdef Watch watch
    cdef int batch, size
    cdef bint persist
    cdef double effort, most_work

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        noisy, self.batch, _ = options["calling"]
        run.memo.nature = PRESUMED_DETERMINISTIC if noisy is None else STOCHASTIC if noisy else DETERMINISTIC
        self.persist, self.effort = options["persist"], options["effort"]
        self.most_work = standard_for(run, Terrain(True, True, False, False, False), self.effort).most_work
        self.point = Point(run.space.variable_count, run.space.constraint_count)
        if noisy or self.batch > 1:
            self.hand_over()
        else:
            self.auto = Auto(run, seed, options)
            self.random = self.auto.random

    cdef int hand_over(self) except -1:
        self.proposer, self.run.most_work = Proposer(self.run, self.random, self.batch), INFINITY
        self.size = self.batch if self.batch > 1 else self.proposer.strategy.size_after(0)
        self.block = Block(self.run, self.size)
        return 0

    cdef int step(self) except -1 nogil:
        if self.proposer is not None:
            return self.take_batch()
        cdef double calls = self.run.tally.evaluations
        if calls == 0 and self.run.space.start_count > 1:
            with gil:
                self.run.grade_starts()
            return 0
        self.auto.step()
        if self.run.tally.evaluations > calls:
            self.watch.work_at_call = self.run.work
        if self.run.state == RUNNING and self.run.work > self.watch.work_at_call + LONGEST_DROUGHT:
            self.run.state = CONVERGED
        self.audit()
        if self.run.memo.nature == STOCHASTIC:
            with gil:
                self.hand_over()
        return 0

    cdef int audit(self) except -1 nogil:
        """Now and then, and before a first step may be the last, see whether the best point repeats itself."""
        cdef int state = self.run.state
        cdef bint is_due = self.run.tally.evaluations >= self.watch.next_audit and not self.auto.is_smooth()
        if is_due and self.run.memo.nature == PRESUMED_DETERMINISTIC and self.run.best.violation < INFINITY:
            if state == RUNNING or state == CONVERGED and self.run.tally.evaluations < self.run.max_evaluations:
                self.run.state, self.watch.next_audit = RUNNING, AUDIT_GROWTH * self.run.tally.evaluations
                self.run.repeat(self.run.best_x)
                if state != RUNNING and self.run.memo.nature != STOCHASTIC:
                    self.run.state = CONVERGED
        return 0

    cdef int take_batch(self) except -1 nogil:
        cdef int count = 0, i
        enter(self.run, "CMA-ES")
        self.proposer.pending.forget()
        while count < min(self.size, self.run.max_evaluations - self.run.tally.evaluations):
            self.proposer.propose(self.point.x, self.block.genes(count))
            if self.proposer.agenda.is_exhausted and not self.proposer.is_noisy() and self.run.memo.find(self.point.x) != NULL:
                break
            self.block.put(count, self.point.x)
            count += 1
        self.run.memo.insists = True    # the only repeats are those that the Proposer means
        count = self.block.evaluate(count)
        self.run.memo.insists = False
        for i in range(count):
            self.block.take(i, self.point)
            self.proposer.learn(self.point, self.block.genes(i))
        if self.run.state == RUNNING:
            self.run.state = self.verdict()
        return leave(self.run)

    cdef Stop verdict(self) noexcept nogil:
        if not self.proposer.is_noisy():
            if self.proposer.agenda.is_exhausted:
                return CONVERGED
            if not self.persist and self.proposer.agenda.rounds_at_best >= AGREEING_ROUNDS * self.effort:
                return CONVERGED
        return EFFORT if self.run.work >= self.most_work and not self.persist else RUNNING

    @property
    def progress(self):
        if self.proposer is None:
            return self.auto.progress
        return 0.0 if self.persist else min(self.run.work / self.most_work, 1)

    def conclude(self):
        return self.auto.conclude() if self.proposer is None else Findings(**self.proposer.findings())

    @property
    def dual(self):
        return self.auto.dual if self.proposer is None else None

    def prepare(self, state):
        if self.proposer is None and "agenda" in state:
            self.hand_over()

    def arrays(self):
        own = self.auto.arrays() if self.proposer is None else self.proposer.state()
        return {
            **super().arrays(),
            **own,
            "nature": view(self.run.memo, &self.run.memo.nature, 1, "int64"),
            "watch": view(self, &self.watch, sizeof(Watch) // sizeof(double), "float64"),
        }

    def check_restored(self):
        if self.proposer is None:
            self.auto.check_restored()
        else:
            super().check_restored()
            self.proposer.check_restored()
