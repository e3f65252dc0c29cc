"""The strands that walk on from the incumbent of a model with discrete variables, by its linear structure."""

cimport cython
from libc.math cimport INFINITY, pow

from hbbo_core.evaluate.run cimport Grade, beats
from hbbo_core.heuristics.lp_lns cimport LpLns
from hbbo_core.heuristics.scheduler cimport Heuristic
from hbbo_core.methods.prover cimport Prover
from hbbo_core.methods.strands cimport Strand
from hbbo_core.support.memory cimport view

cdef double PATIENCE = 12           # neighbourhoods in a row that hold nothing better, before a kick
cdef double INFEASIBLE_PRICE = 10   # times its work, until a point is feasible: it is better at improving one

# Nominal nanoseconds of each anneal.
cdef double SHORTEST = 2e6, GROWTH = 1.3, LONGEST = 5e7


cdef struct Progress:
    double failures     # in a row
    Grade seen          # the incumbent's, after the last step


@cython.final
cdef class LnsWalk(Strand):
    """An iterated local search. A kick sets out from the incumbent, or from the walker if that is as good."""

    cdef LpLns lns
    cdef Prover prover
    cdef Progress progress

    def __init__(self, LpLns lns not None, Prover prover not None):
        self.name, self.lns, self.prover = "LP LNS", lns, prover
        self.progress = Progress(0, Grade(INFINITY, INFINITY))

    cdef bint is_ready(self) noexcept nogil:
        """It seeks only feasible points."""
        return self.incumbent.point.grade.violation < INFINITY and self.prover.bound() < INFINITY

    cdef double price(self) noexcept nogil:
        return INFEASIBLE_PRICE if self.incumbent.point.grade.violation > 0 else 1

    cdef int step(self) except -1 nogil:
        cdef bint has_news = beats(self.incumbent.point.grade, self.progress.seen)
        cdef bint kick = self.progress.failures >= PATIENCE and self.trial.grade.violation == 0
        kick &= not has_news
        if has_news or kick and beats(self.incumbent.point.grade, self.trial.grade):
            self.trial.assign(self.incumbent.point)
        cdef bint has_moved = self.lns.search(self.trial, kick)
        if has_moved:
            self.incumbent.improve(self.trial)
        self.progress.failures = 0 if has_moved or has_news else self.progress.failures + 1
        self.progress.seen = self.incumbent.point.grade
        return False

    cdef dict state(self):
        progress = view(self, &self.progress, sizeof(Progress) // sizeof(double), "float64")
        return {"walk": {**self.trial.state(), **self.lns.arrays(), "progress": progress}}

    cdef int check_restored(self) except -1:
        self.lns.check_restored()
        return self.incumbent.nlp.check_legal(self.trial) if self.progress.seen.violation < INFINITY else 0


@cython.final
cdef class Anneals(Strand):
    """Each sets out from the incumbent, and is longer than the last, up to a limit."""

    cdef Heuristic annealing
    cdef double rounds

    def __init__(self, Heuristic annealing not None):
        self.name, self.annealing = "anneals", annealing

    cdef bint is_ready(self) noexcept nogil:
        return self.incumbent.point.grade.violation < INFINITY

    cdef int step(self) except -1 nogil:
        self.trial.assign(self.incumbent.point)
        self.run.turn_ends = self.run.work + min(LONGEST, SHORTEST * pow(GROWTH, self.rounds))
        self.rounds += 1
        self.annealing.call(self.trial)
        self.incumbent.improve(self.trial)
        return False

    cdef dict state(self):
        return {"anneals": {"rounds": view(self, &self.rounds, 1, "float64")}}
