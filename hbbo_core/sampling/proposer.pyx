"""The search for batches, queues and stochastic functions: rounds of CMA-ES, each twice as large as the last.

A round opens with random points, and sets out from the best of them.
"""

cimport cython
from libc.math cimport INFINITY, NAN, ceil, fabs, isnan, pow, sqrt

from hbbo_core.evaluate.memo cimport PRESUMED_DETERMINISTIC, STOCHASTIC
from hbbo_core.evaluate.run cimport beats
from hbbo_core.linalg.dense cimport copy
from hbbo_core.local.nlp cimport Nlp
from hbbo_core.refine.search_box cimport ANY_WINDOW
from hbbo_core.sampling.replicates cimport FEWEST_REPEATS, INFEASIBLE, PENDING, WORSE
from hbbo_core.sampling.strategy cimport MOST_SIZE
from hbbo_core.support.memory cimport address_of, array_of, view
from hbbo_core.support.random cimport Random
from hbbo_core.support.tune cimport T

import numpy as np

cdef enum:  # the candidates for a stochastic function's answer, in the order in which they are tried
    MODELS_OPTIMUM, CENTRE, BEST_DRAW

cdef double SIGMA = T("P_SIGMA", 0.2)             # of the window, at the start of a round
cdef int DRAWS = 100                # from the Strategy, and then at random, to find a point that is new
cdef double AGREEMENT = 1e-7        # the share by which the costs of rounds that agree may differ
cdef double AUDIT_GROWTH = 8        # of the calls, from one audit to the next,
cdef double REVIEW_GROWTH = T("P_RG", 1.5)     # and from one review to the next
cdef double REPEAT_SHARE = T("P_RS", 0.03)     # of the calls so far, for each candidate
cdef double LAST_SHARE = T("P_LAST", 0.05)
cdef double FIRST_REVIEW = 5
cdef double MARGIN = 4              # standard errors by which the models' optimum stays inside a constraint


@cython.final
cdef class Proposer:
    def __init__(self, Run run not None, Random random not None, int batch):
        cdef Nlp nlp = Nlp(run)
        self.run, self.batch, self.search_box = run, batch, SearchBox(run.space, None, random)
        self.strategy, self.replicates = Strategy(nlp, self.search_box), Replicates(run)
        self.pending, self.leader, self.point = Memo(nlp.n, 0, 1, False), Point(nlp.n, nlp.m), Point(nlp.n, nlp.m)
        self.agenda.best = Grade(INFINITY, INFINITY)
        self.agenda.starts = run.space.start_count if run.evaluations or isnan(run.space.start[0]) else 0
        self.search_box.open_window(0, run.best_x)

    cdef bint is_noisy(self) noexcept nogil:
        return self.run.memo.nature == STOCHASTIC

    cdef bint is_audit_due(self) noexcept nogil:
        return (
            self.run.memo.nature == PRESUMED_DETERMINISTIC and self.run.best.violation < INFINITY
            and self.run.tally.evaluations >= self.agenda.next_audit
        )

    cdef int propose(self, double* x, double* genes) except -1 nogil:
        genes[0] = NAN
        self.choose(x, genes)
        return self.pending.note(x, x)

    cdef int choose(self, double* x, double* genes) except -1 nogil:
        cdef int n = self.point.n
        self.strategy.is_noisy = self.is_noisy()
        if self.is_noisy():
            self.review()
        while self.agenda.starts < self.run.space.start_count:
            copy(x, self.run.space.start + <Py_ssize_t>self.agenda.starts * n, n)
            self.agenda.starts += 1
            if not self.is_known(x):
                return 0
        if self.is_audit_due():
            self.agenda.next_audit = AUDIT_GROWTH * self.run.tally.evaluations
            copy(x, self.run.best_x, n)
        elif self.replicates.trial.asked < self.replicates.trial.wanted:
            self.replicates.trial.asked += 1
            copy(x, self.replicates.candidate.x, n)
        elif self.is_noisy() or self.agenda.is_exhausted:
            self.sample(x, genes)
        else:
            self.choose_new(x, genes)
        return 0

    cdef int choose_new(self, double* x, double* genes) except -1 nogil:
        """A point whose values are known still teaches the Strategy, and costs nothing."""
        cdef const double* values
        cdef int _, j
        for _ in range(DRAWS):
            self.sample(x, genes)
            if not self.is_known(x):
                return 0
            values = self.run.memo.find(x)
            if values != NULL:
                copy(self.point.x, x, self.point.n)
                copy(self.point.values, values, self.point.m + 1)
                self.point.grade = self.run.grade_of(values)
                self.learn(self.point, genes)
        genes[0] = NAN
        for j in range(self.point.n):
            x[j] = self.search_box.draw(j)
        for _ in range(self.run.memo.count + self.pending.count + 1):
            if not self.is_known(x):
                return 0
            self.run.space.next_point(x, self.search_box.bounds.lower, self.search_box.bounds.upper)
        self.agenda.is_exhausted = True
        return 0

    cdef int sample(self, double* x, double* genes) except -1 nogil:
        cdef int j
        self.strategy.batch = self.batch
        if not self.strategy.course.is_running and self.leader.grade.violation < INFINITY:
            if self.agenda.opening >= self.strategy.size_after(<int>self.agenda.rounds):
                self.strategy.restart(self.leader.x, SIGMA, <int>self.agenda.rounds)
        if self.strategy.course.is_running:
            return self.strategy.ask(x, genes)
        genes[0] = NAN
        for j in range(self.point.n):
            x[j] = self.search_box.draw(j)
        return 0

    cdef bint is_known(self, const double* x) noexcept nogil:
        return self.run.memo.find(x) != NULL or self.pending.find(x) != NULL

    cdef int learn(self, Point point, const double* genes) except -1 nogil:
        cdef Verdict verdict
        cdef bint was_running = self.strategy.course.is_running
        if self.replicates.awaits(point.x):
            verdict = self.replicates.add(point)
            if verdict == INFEASIBLE or verdict == WORSE and self.agenda.candidate == MODELS_OPTIMUM:
                self.agenda.candidate += 1
                self.try_candidate()
            return 0
        if genes != NULL and isnan(genes[0]):
            genes = NULL
        if was_running and genes == NULL and not self.is_noisy() and beats(point.grade, self.strategy.best.grade):
            self.strategy.encode(point.x, self.strategy.cma.mean)   # a step would get there only slowly
        self.strategy.tell(point, genes)
        if not was_running:
            self.agenda.opening += 1
            if beats(point.grade, self.leader.grade):
                self.leader.assign(point)
        elif not self.strategy.course.is_running:
            self.end_round()
        return 0

    cdef int end_round(self) except -1 nogil:
        cdef Grade outcome = self.strategy.best.grade, best = self.agenda.best
        cdef double gap = outcome.violation - best.violation, size = outcome.violation
        if outcome.violation == 0 == best.violation:
            gap, size = outcome.cost - best.cost, fabs(outcome.cost) + AGREEMENT * fabs(self.leader.grade.cost)
        if gap < -AGREEMENT * size:
            self.agenda.best, self.agenda.rounds_at_best = outcome, 0
        self.agenda.rounds_at_best += gap <= AGREEMENT * size < INFINITY
        self.agenda.rounds += 1
        self.agenda.opening, self.leader.grade = 0, Grade(INFINITY, INFINITY)
        return self.search_box.open_window(ANY_WINDOW, self.run.best_x)

    cdef int review(self) except -1 nogil:
        """The last one is timed to end with the budget."""
        cdef double calls = self.run.tally.evaluations, budget = self.run.max_evaluations
        cdef double last = budget - max(2 * FEWEST_REPEATS, LAST_SHARE * budget) - self.batch
        cdef double due = self.agenda.next_review
        if due < last * REVIEW_GROWTH and self.agenda.last_review < last and self.run.repeats:
            due = last if due * sqrt(REVIEW_GROWTH) > last else due
        if calls < due or self.run.best.violation == INFINITY:
            return 0
        if self.replicates.trial.wanted:    # some repeats have not come back
            self.replicates.close()
        self.agenda.last_review, self.agenda.next_review = calls, REVIEW_GROWTH * calls + FIRST_REVIEW * self.strategy.size_after(0)
        self.agenda.candidate = MODELS_OPTIMUM
        return self.try_candidate()

    cdef int try_candidate(self) except -1 nogil:
        cdef double left = self.run.max_evaluations - self.run.tally.evaluations
        cdef int repeats = <int>max(2, min(left, max(FEWEST_REPEATS, REPEAT_SHARE * self.run.tally.evaluations)))
        cdef bint has_learnt = self.strategy.course.is_running and self.strategy.cma.age[0] > 0
        cdef double* x = self.point.x
        if not has_learnt:
            if self.run.repeats or self.agenda.candidate > MODELS_OPTIMUM:
                return 0
            copy(x, self.run.best_x, self.point.n)
        elif self.agenda.candidate == BEST_DRAW and self.strategy.best.grade.violation < INFINITY:
            copy(x, self.strategy.best.x, self.point.n)
        elif self.agenda.candidate >= BEST_DRAW:
            return 0
        elif not self.strategy.recommend(x, self.agenda.candidate == MODELS_OPTIMUM, MARGIN / sqrt(repeats)):
            self.agenda.candidate = CENTRE
            self.strategy.recommend(x, False, 0)
        self.replicates.open(x, repeats)
        return 0

    def findings(self):
        """Some keywords for Findings."""
        if self.is_noisy():
            return {}
        rounds = <int>self.agenda.rounds + 1    # with the one under way
        is_ahead = beats(self.run.best, self.agenda.best) and not self.agenda.rounds_at_best > 1
        return {"rounds": rounds, "rounds_at_best": 1 if is_ahead else max(1, <int>self.agenda.rounds_at_best)}

    def ask(self, int batch):
        """Return a point and its genes. About `batch` points are being evaluated at a time."""
        self.batch = batch
        x, genes = np.empty(self.point.n), np.zeros(self.point.n)
        self.propose(<double*>address_of(x), <double*>address_of(genes))
        return x, genes

    def tell(self, x, outputs, asked=None, genes=None):
        """Book a legal point that was evaluated elsewhere. It may answer one that was asked for."""
        cdef bint is_repeat = asked is not None and self.replicates.awaits(<double*>address_of(asked))
        cdef Point point = Point(self.point.n, self.point.m)
        point.state()["numbers"][:point.n + point.m + 1] = np.concatenate([x, outputs])
        if is_repeat and self.replicates.trial.told == 0:   # it may have been rounded on its way
            copy(self.replicates.candidate.x, point.x, point.n)
        self.run.memo.note(point.x, point.values)
        self.run.book_point(point.x, True, point.values, &point.grade)
        self.learn(point, NULL if genes is None else <double*>address_of(genes))

    cdef dict state(self):
        groups = {"strategy": self.strategy.state(), "replicates": self.replicates.state(), "leader": self.leader.state()}
        return {
            "agenda": view(self, &self.agenda, sizeof(Agenda) // sizeof(double), "float64"),
            "window": view(self.search_box, self.search_box.window.lower, 2 * self.point.n, "float64"),
            **{f"{group}.{name}": array for group in groups for name, array in groups[group].items()},
        }

    cdef int check_restored(self) except -1:
        return self.strategy.check_restored()
