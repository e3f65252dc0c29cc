"""`auto` for a black box with one objective. For batches, or against noise, a Proposer takes over."""

cimport cython
from libc.math cimport INFINITY

from hbbo_core.evaluate.memo cimport DETERMINISTIC, PRESUMED_DETERMINISTIC, STOCHASTIC
from hbbo_core.evaluate.run cimport CONVERGED, EFFORT, RUNNING, Run, Stop, enter, is_stochastic, leave
from hbbo_core.local.nlp cimport Point
from hbbo_core.methods.search cimport Search
from hbbo_core.methods.stopping cimport standard_for
from hbbo_core.methods.terrain cimport black_box
from hbbo_core.sampling.block cimport Block
from hbbo_core.sampling.proposer cimport Proposer
from hbbo_core.support.memory cimport view

from hbbo_core.methods.auto import Auto
from hbbo_core.methods.search import Findings

cdef double AGREEING_ROUNDS = 3     # of a Proposer, at an effort of 1
cdef int SMOOTH_CALLS = 150         # before the first audit, if differences have shown no noise
cdef double LONGEST_DROUGHT = 1e8   # nominal nanoseconds with no new point: then none is left to find


@cython.final
cdef class Simulation(Search):
    state_number = Auto.state_number

    cdef Search auto                    # None if it never has a turn
    cdef readonly Proposer proposer     # None until it takes over
    cdef Block block
    cdef Point point
    cdef int batch
    cdef bint persist
    cdef double effort, most_work
    cdef double work_at_call            # after the last step that made one

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        noisy, self.batch, _ = options["calling"]
        run.memo.nature = PRESUMED_DETERMINISTIC if noisy is None else STOCHASTIC if noisy else DETERMINISTIC
        self.persist, self.effort = options["persist"], options["effort"]
        self.most_work = standard_for(run, black_box(False), self.effort).most_work
        if noisy or self.batch > 1:
            self.hand_over()
        else:
            self.auto = Auto(run, seed, options)
            self.random = self.auto.random

    cdef int hand_over(self) except -1:
        """Without a batch of the user's, workers still get a generation at a time."""
        self.proposer, self.run.most_work = Proposer(self.run, self.random, self.batch), INFINITY
        self.batch = self.batch if self.batch > 1 else self.proposer.strategy.size_after(0)
        self.block = Block(self.run, self.batch)
        self.point = Point(self.run.space.variable_count, self.run.space.constraint_count)
        return 0

    cdef int step(self) except -1 nogil:
        if self.proposer is not None:
            return self.take_batch()
        cdef double calls = self.run.tally.evaluations
        if self.run.grade_starts():
            return 0
        self.auto.step()
        if self.run.tally.evaluations > calls:
            self.work_at_call = self.run.work
        elif self.run.state == RUNNING and self.run.work > self.work_at_call + LONGEST_DROUGHT:
            self.run.state = CONVERGED
        self.audit()
        if is_stochastic(self.run):
            with gil:
                self.hand_over()
        return 0

    cdef int audit(self) except -1 nogil:
        """See whether the best point repeats itself. If not, even a search that had converged goes on."""
        cdef Stop state = self.run.state
        if state not in (RUNNING, CONVERGED) or self.run.tally.evaluations >= self.run.max_evaluations:
            return 0
        cdef bint is_vouched_for = self.auto.is_smooth() and self.run.tally.evaluations < SMOOTH_CALLS
        if self.run.best.violation < INFINITY and not is_vouched_for and self.run.memo.claim_audit():
            self.run.state = RUNNING
            self.run.repeat(self.run.best_x)
            if state == CONVERGED and not is_stochastic(self.run):
                self.run.state = CONVERGED
        return 0

    cdef int take_batch(self) except -1 nogil:
        cdef int size = <int>min(self.batch, self.run.max_evaluations - self.run.tally.evaluations)
        cdef int count = 0, i
        enter(self.run, "CMA-ES")
        self.proposer.proposed.forget()
        while count < size and self.proposer.propose(self.point.x, self.block.ticket(count)):
            self.block.put(count, self.point.x)
            count += 1
        self.run.memo.insists = True    # the only repeats are those that the Proposer means
        for i in range(self.block.evaluate(count)):
            self.block.take(i, self.point)
            self.proposer.learn(self.point, self.block.ticket(i))
        self.run.memo.insists = False
        self.run.tally.iterations += 1
        if self.run.state == RUNNING:
            self.run.state = self.verdict() if count else CONVERGED
        return leave(self.run)

    cdef Stop verdict(self) noexcept nogil:
        if self.persist:
            return RUNNING
        cdef bint rounds_agree = self.proposer.agenda.rounds_at_best >= AGREEING_ROUNDS * self.effort
        if rounds_agree and self.proposer.best_is_agreed() and not is_stochastic(self.run):
            return CONVERGED
        return EFFORT if self.run.work >= self.most_work else RUNNING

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
        return {
            **super().arrays(),
            **(self.auto.arrays() if self.proposer is None else self.proposer.state()),
            "memo": self.run.memo.state(),
            "work_at_call": view(self, &self.work_at_call, 1, "float64"),
        }

    def check_restored(self):
        if self.proposer is None:
            self.auto.check_restored()
        else:
            super().check_restored()
            self.proposer.check_restored()
