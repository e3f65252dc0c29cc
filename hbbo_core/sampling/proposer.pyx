"""The search for batches, queues and stochastic functions: rounds of CMA-ES, each twice as large as the last.

A round opens with random points, and sets out from the best of them. For a stochastic function the answer is
reviewed whenever the calls have grown by half, so a search can be stopped at any time.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isnan, sqrt

from hbbo_core.evaluate.run cimport beats, is_stochastic
from hbbo_core.linalg.dense cimport copy
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.refine.search_box cimport ANY_WINDOW
from hbbo_core.sampling.replicates cimport FEWEST_REPEATS, INFEASIBLE, WORSE, Verdict
from hbbo_core.sampling.strategy cimport ELSEWHERE
from hbbo_core.support.memory cimport address_of, view
from hbbo_core.support.random cimport Random

import numpy as np

cdef enum:  # the candidates for a stochastic function's answer, in the order in which they are tried
    MODELS_OPTIMUM, CENTRE, BEST_DRAW, ANSWER_ITSELF

cdef double SIGMA = 0.1             # of the window, at the start of a round
cdef int DRAWS = 100                # from the Strategy, to find a point that is new
cdef double AGREEMENT = 1e-7        # the share by which the costs of rounds that agree may differ

# Reviews.
cdef double REVIEW_GROWTH = 1.5     # of the calls from one to the next,
cdef double REVIEW_GAP = 3          # and some generations more
cdef double REPEAT_SHARE = 0.03     # of the calls so far, for each candidate
cdef double LAST_SHARE = 0.05       # of the budget, for the last review
cdef double MARGIN = 4              # standard errors by which the models' optimum stays inside a constraint


@cython.final
cdef class Proposer:
    def __init__(self, Run run not None, Random random not None, int batch):
        cdef Nlp nlp = Nlp(run)
        self.run, self.search_box = run, SearchBox(run.space, None, random)
        self.proposed = Memo(nlp.n, 0, 1, False)
        self.strategy, self.replicates = Strategy(nlp, self.search_box), Replicates(run)
        self.leader, self.point = Point(nlp.n, nlp.m), Point(nlp.n, nlp.m)
        self.strategy.batch, self.agenda.best = batch, Grade(INFINITY, INFINITY)
        self.agenda.starts = run.space.start_count if isnan(run.space.start[0]) else 0
        self.search_box.open_window(0, run.best_x)

    cdef int propose(self, double* x, double* ticket) except -1 nogil:
        cdef bint is_useful = True
        if self.is_review_due():
            self.agenda.last_review = self.run.tally.evaluations
            self.replicates.close()     # in case some repeats have not come back
            self.try_candidate(MODELS_OPTIMUM)
        ticket[0] = ELSEWHERE
        if not (self.take_start(x) or self.take_repeat(x)):
            is_useful = self.sample(x, ticket) if is_stochastic(self.run) else self.find_new(x, ticket)
        self.proposed.note(x, x)
        return is_useful

    cdef bint take_start(self, double* x) noexcept nogil:
        while self.agenda.starts < self.run.space.start_count:
            copy(x, self.run.space.start + self.agenda.starts * self.point.n, self.point.n)
            self.agenda.starts += 1
            if not self.is_known(x):
                return True
        return False

    cdef bint take_repeat(self, double* x) noexcept nogil:
        if self.run.best.violation < INFINITY and self.run.memo.claim_audit():
            copy(x, self.run.best_x, self.point.n)
            return True
        return self.replicates.ask(x)

    cdef int find_new(self, double* x, double* ticket) except -1 nogil:
        """A point whose values are known still teaches the Strategy, and costs nothing."""
        cdef const double* values
        cdef Py_ssize_t _
        for _ in range(0 if self.agenda.is_exhausted else DRAWS):
            self.sample(x, ticket)
            if not self.is_known(x):
                return True
            values = self.run.memo.find(x)
            if values != NULL:
                copy(self.point.x, x, self.point.n)
                copy(self.point.values, values, self.point.m + 1)
                self.point.grade = self.run.grade_of(values)
                self.learn(self.point, ticket)
        self.scatter(x, ticket)
        for _ in range(0 if self.agenda.is_exhausted else self.run.memo.count + self.proposed.count + 1):
            if not self.is_known(x):
                return True
            self.run.space.next_point(x, self.search_box.bounds.lower, self.search_box.bounds.upper)
        self.agenda.is_exhausted = True
        return False

    cdef int sample(self, double* x, double* ticket) except -1 nogil:
        if not self.strategy.course.is_running and self.agenda.rounds == 0:     # all calls so far have a say
            copy(self.leader.x, self.run.best_x, self.point.n)
            copy(self.leader.values, self.run.best_values, self.point.m + 1)
            self.leader.grade, self.agenda.opening = self.run.best, self.run.tally.evaluations
        if not self.strategy.course.is_running and self.leader.grade.violation < INFINITY:
            if self.agenda.opening >= self.strategy.size_after(self.agenda.rounds):
                self.strategy.restart(self.leader.x, SIGMA, self.agenda.rounds)
        if self.strategy.course.is_running:
            self.strategy.ask(x, ticket)
        else:
            self.scatter(x, ticket)
        return True

    cdef void scatter(self, double* x, double* ticket) noexcept nogil:
        cdef int j
        ticket[0] = ELSEWHERE
        for j in range(self.point.n):
            x[j] = self.search_box.draw(j)

    cdef bint is_known(self, const double* x) noexcept nogil:
        return self.run.memo.find(x) != NULL or self.proposed.find(x) != NULL

    cdef int learn(self, Point point, const double* ticket) except -1 nogil:
        cdef Verdict verdict
        cdef bint was_running = self.strategy.course.is_running
        if self.replicates.awaits(point.x):
            verdict = self.replicates.add(point)
            if verdict == INFEASIBLE or verdict == WORSE and self.agenda.candidate == MODELS_OPTIMUM:
                self.try_candidate(self.agenda.candidate + 1)
            elif verdict == WORSE:
                self.try_candidate(ANSWER_ITSELF)
            return 0
        self.strategy.tell(point, ticket)
        if not was_running:
            self.agenda.opening += 1
            if beats(point.grade, self.leader.grade):
                self.leader.assign(point)
        return self.end_round() if was_running and not self.strategy.course.is_running else 0

    cdef int end_round(self) except -1 nogil:
        cdef Grade outcome = self.strategy.best.grade
        if is_stochastic(self.run):
            self.try_candidate(BEST_DRAW)
        if self.agenda.rounds == 0:
            self.agenda.typical = self.leader.grade.cost
        if beats(outcome, self.agenda.best) and not _agree(outcome, self.agenda.best, self.agenda.typical):
            self.agenda.best, self.agenda.rounds_at_best = outcome, 0
        self.agenda.rounds_at_best += _agree(outcome, self.agenda.best, self.agenda.typical)
        self.agenda.rounds += 1
        self.agenda.opening, self.leader.grade = 0, Grade(INFINITY, INFINITY)
        return self.search_box.open_window(ANY_WINDOW, self.run.best_x)

    cdef bint best_is_agreed(self) noexcept nogil:
        return self.agenda.rounds > 0 and _agree(self.run.best, self.agenda.best, self.agenda.typical)

    cdef bint is_review_due(self) noexcept nogil:
        """The last one is timed to end with the budget, and replaces any that would be close to it."""
        if not is_stochastic(self.run) or self.run.best.violation == INFINITY:
            return False
        cdef double budget = self.run.max_evaluations, before = self.agenda.last_review
        cdef double last = budget - max(2 * FEWEST_REPEATS, LAST_SHARE * budget) - self.strategy.batch
        cdef double due = REVIEW_GROWTH * before + REVIEW_GAP * self.strategy.size_after(0)
        if before < last < due * sqrt(REVIEW_GROWTH):
            due = last
        return before == 0 or self.run.tally.evaluations >= due

    cdef int try_candidate(self, int64_t candidate) except -1 nogil:
        cdef double calls = self.run.tally.evaluations, left = self.run.max_evaluations - calls
        cdef int repeats = <int>max(2, min(left, max(FEWEST_REPEATS, REPEAT_SHARE * calls)))
        cdef double* x = self.point.x
        if self.strategy.cma.age[0] == 0:   # there is nothing yet to go by but luck
            if self.run.repeats or candidate > MODELS_OPTIMUM:
                return 0
            copy(x, self.run.best_x, self.point.n)
        elif candidate == MODELS_OPTIMUM:
            if not self.strategy.recommend(x, MARGIN / sqrt(repeats)):
                return self.try_candidate(CENTRE)
        elif candidate == CENTRE:
            self.strategy.copy_centre(x)
        elif candidate == BEST_DRAW and self.strategy.best.grade.violation < INFINITY:
            copy(x, self.strategy.best.x, self.point.n)
        elif candidate == ANSWER_ITSELF and 0 < self.run.repeats < repeats:     # it may have won by luck
            copy(x, self.run.best_x, self.point.n)
        else:
            return 0
        self.agenda.candidate = candidate
        self.replicates.open(x, repeats)
        return 0

    cdef dict findings(self):
        """The round under way counts too."""
        far = [j for j in range(self.point.n) if self.search_box.is_runaway(j, self.run.best_x[j], True)]
        found = {"runaway": tuple(far) if self.run.best.violation == 0 else (), "is_rough": True}
        if is_stochastic(self.run):
            return found
        at_best = self.agenda.rounds_at_best if self.best_is_agreed() else 1
        return found | {"rounds": self.agenda.rounds + 1, "rounds_at_best": at_best}

    def ask(self, int batch):
        """Return a point and its ticket. About `batch` points are being evaluated at a time."""
        x, ticket = np.empty(self.point.n), np.zeros(1 + self.point.n)
        self.strategy.batch = max(batch, 1)
        self.propose(<double*>address_of(x), <double*>address_of(ticket))
        return x, ticket

    def tell(self, x, outputs, asked=None, ticket=None):
        """Book a legal point that was evaluated elsewhere. It may be one that was asked for, rounded."""
        cdef Point point = Point(self.point.n, self.point.m)
        cdef double unasked = ELSEWHERE
        point.state()["numbers"][:point.n + point.m + 1] = np.concatenate([x, outputs])
        if asked is not None:
            self.replicates.follow(<double*>address_of(asked), point.x)
        self.run.memo.note(point.x, point.values)
        self.run.book_point(point.x, True, point.values, &point.grade)
        self.learn(point, &unasked if ticket is None else <double*>address_of(ticket))

    cdef dict state(self):
        groups = {"cma": self.strategy.state(), "replicates": self.replicates.state()}
        return {
            "agenda": view(self, &self.agenda, sizeof(Agenda) // sizeof(int64_t), "int64"),
            **self.leader.state(),
            "window": view(self.search_box, self.search_box.window.lower, 2 * self.point.n, "float64"),
            **{f"{group}.{name}": array for group in groups for name, array in groups[group].items()},
        }

    cdef int check_restored(self) except -1:
        cdef Nlp nlp = self.strategy.merit.nlp
        counts = self.agenda.starts, self.agenda.opening, self.agenda.rounds, self.agenda.rounds_at_best
        if not all([0 <= count < 2 ** 60 for count in (*counts, self.agenda.candidate, self.run.repeats)]):
            raise ValueError("the counts of rounds are out of range")
        nlp.check_legal(self.leader)
        nlp.check_point(self.search_box.window.lower)
        nlp.check_point(self.search_box.window.upper)
        if self.replicates.trial.wanted:
            nlp.check_point(self.replicates.candidate.x)
        return self.strategy.check_restored()


cdef bint _agree(Grade a, Grade b, double typical) noexcept nogil:
    """Near 0, costs are measured against a typical one."""
    if a.violation == 0 == b.violation:
        return fabs(a.cost - b.cost) <= AGREEMENT * (fabs(a.cost) + AGREEMENT * fabs(typical))
    return fabs(a.violation - b.violation) <= AGREEMENT * a.violation < INFINITY
