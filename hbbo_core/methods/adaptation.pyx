"""The strand of `auto` that needs no slopes: HBBO finds a place, and CMA-ES descends from there."""

cimport cython
from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t

from hbbo_core.evaluate.run cimport enter, leave
from hbbo_core.evolution.habitats cimport Habitats
from hbbo_core.heuristics.local_search cimport LocalSearch
from hbbo_core.methods.strands cimport Rounds
from hbbo_core.refine.search_box cimport ANY_WINDOW
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.sampling.block cimport Block
from hbbo_core.sampling.strategy cimport MOST_SIZE, Strategy
from hbbo_core.support.tune cimport T

cdef int HABITATS = 16
cdef double SIGMA = T("R_SIGMA", 0.2)


@cython.final
cdef class CmaRounds(Rounds):
    cdef Strategy strategy
    cdef Block block

    def __init__(self, SubNlp sub_nlp, LocalSearch local_search):
        Rounds.__init__(self, sub_nlp, local_search)
        self.name, self.strategy = "CMA rounds", Strategy(sub_nlp.nlp, sub_nlp.search_box)
        self.habitats, self.block = Habitats(sub_nlp.run, HABITATS), Block(sub_nlp.run, MOST_SIZE)

    cdef bint is_ready(self) noexcept nogil:
        return self.schedule.quick_rounds >= T("R_OPEN", 2)

    cdef int step(self) except -1 nogil:
        if not self.strategy.course.is_running:
            self.start_round()
        enter(self.run, "CMA-ES")
        self.generation()
        leave(self.run)
        if self.strategy.course.is_running or self.strategy.best.grade.violation == INFINITY:
            return True
        self.trial.assign(self.strategy.best)
        if T("R_POLISH", 1):
            self.local_search.polish(self.trial)
        self.incumbent.offer(self.trial)
        self.finish_round(self.trial)
        return False

    cdef int generation(self) except -1 nogil:
        cdef int size = <int>self.strategy.course.size, i
        for i in range(size):
            self.strategy.ask(self.trial.x, self.block.genes(i))
            self.run.space.land(self.trial.x)
            self.block.put(i, self.trial.x)
        for i in range(self.block.evaluate(size)):
            self.block.take(i, self.trial)
            self.strategy.tell(self.trial, self.block.genes(i))
        return 0

    cdef int start_round(self) except -1 nogil:
        cdef int64_t number = <int64_t>self.schedule.cma_rounds
        self.schedule.cma_rounds += 1
        self.search_box.open_window(ANY_WINDOW if number else 0, self.run.best_x)
        if number == 0 and T("R_BEST", 1):
            self.incumbent.copy_run_best(self.trial)
        else:
            self.evolve_briefly(HABITATS, <int64_t>T("R_GEN", 0), self.trial)
        self.strategy.restart(self.trial.x, SIGMA, <int>(T("R_GROW", 1) * number + T("R_SIZE", 0)))
        return 0

    cdef dict state(self):
        return {"cma": self.strategy.state()}

    cdef int check_restored(self) except -1:
        return self.strategy.check_restored()
