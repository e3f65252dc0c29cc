"""The strand of `auto` that needs no slopes: HBBO finds a place, and CMA-ES descends from there."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from hbbo_core.evaluate.run cimport enter, leave
from hbbo_core.evolution.habitats cimport Habitats
from hbbo_core.heuristics.local_search cimport LocalSearch
from hbbo_core.methods.strands cimport Rounds
from hbbo_core.refine.search_box cimport ANY_WINDOW
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.sampling.block cimport Block
from hbbo_core.sampling.strategy cimport MOST_SIZE, Strategy

cdef int HABITATS = 16, MOST_GENERATIONS = 10   # of HBBO, which has one more in each round
cdef double FIRST_SIGMA = 0.1, SIGMA = 0.2      # of the window; the first round sets out from the best point
cdef double SMOOTH_WAIT = 100   # calls a variable, for which local solves that work well are left alone
cdef double FORMULAS_WAIT = 3e6     # nominal nanoseconds, in which piecewise solves settle most steps exactly
cdef double IDLE_PRICE = 30     # of its work, when all the rounds end at the best value anyway


@cython.final
cdef class CmaRounds(Rounds):
    """Each round has twice the population of the last (Auger and Hansen 2005)."""

    cdef Strategy strategy
    cdef Block block

    def __init__(self, SubNlp sub_nlp, LocalSearch local_search):
        Rounds.__init__(self, sub_nlp, local_search)
        self.name, self.strategy = "CMA rounds", Strategy(sub_nlp.nlp, sub_nlp.search_box)
        self.habitats, self.block = Habitats(sub_nlp.run, HABITATS), Block(sub_nlp.run, MOST_SIZE)

    cdef bint is_ready(self) noexcept nogil:
        """Stepping through a black box's integers takes a local solve a step, so there it need not wait."""
        if not self.run.evaluator_is_opaque:
            return self.run.work >= FORMULAS_WAIT
        if self.run.space.discrete_count:
            return True
        cdef bint is_hard = self.run.tally.undefined or self.sub_nlp.nlp.seems_rough()
        return self.run.tally.evaluations >= (1 if is_hard else SMOOTH_WAIT * self.trial.n)

    cdef double price(self) noexcept nogil:
        cdef double agreeing = max(self.incumbent.evidence.rounds_at_best - 1, 0)
        return 1 + IDLE_PRICE * agreeing / max(self.incumbent.evidence.rounds, 1)

    cdef int step(self) except -1 nogil:
        if not self.strategy.course.is_running:
            self.start_round()
        self.generation()
        if self.strategy.course.is_running or self.strategy.best.grade.violation == INFINITY:
            return True
        self.trial.assign(self.strategy.best)
        self.local_search.polish(self.trial)
        self.incumbent.offer(self.trial)
        self.finish_round(self.trial)
        return False

    cdef int start_round(self) except -1 nogil:
        cdef int64_t number = <int64_t>self.schedule.cma_rounds
        self.schedule.cma_rounds += 1
        self.search_box.open_window(ANY_WINDOW if number else 0, self.run.best_x)
        if number == 0 and self.run.best.violation < INFINITY:
            self.strategy.restart(self.run.best_x, FIRST_SIGMA, 0)
        else:
            self.evolve_briefly(HABITATS, min(number, MOST_GENERATIONS), self.trial)
            self.strategy.restart(self.trial.x, SIGMA, number)
        return 0

    cdef int generation(self) except -1 nogil:
        cdef int size = <int>self.strategy.course.size, i
        enter(self.run, "CMA-ES")
        for i in range(size):
            self.strategy.ask(self.trial.x, self.block.ticket(i))
            self.block.put(i, self.trial.x)
        for i in range(self.block.evaluate(size)):
            self.block.take(i, self.trial)
            self.strategy.tell(self.trial, self.block.ticket(i))
        return leave(self.run)

    cdef dict state(self):
        return {"cma": self.strategy.state()}

    cdef int check_restored(self) except -1:
        return self.strategy.check_restored()
