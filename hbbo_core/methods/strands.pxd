from libc.stdint cimport int64_t

from hbbo_core.evaluate.run cimport Run
from hbbo_core.evolution.habitats cimport Habitats, Plan
from hbbo_core.heuristics.local_search cimport LocalSearch
from hbbo_core.local.nlp cimport Point
from hbbo_core.methods.incumbent cimport Incumbent
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.random cimport Random

cdef enum:
    STRANDS = 8


# How far the strands have come. All doubles, so that it is saved as one array.
cdef struct Schedule:
    double spent[STRANDS]
    double gains[STRANDS]   # 1 when a strand betters the best point, fading as it spends
    double second_solver_work
    double quick_rounds, long_rounds, cma_rounds, cut_trees
    double patience         # the failed hops in a row that end the current quick round; 0 between rounds
    double failures
    double evolving         # whether a long round is under way
    double enumerated


cdef class Strand:
    # A line of search that goes on for the whole run, a step at a time, and serves the incumbent.
    cdef const char* name   # in the log
    cdef Run run
    cdef Incumbent incumbent
    cdef SearchBox search_box
    cdef Random random
    cdef Schedule* schedule
    cdef Point trial

    # The method that takes a strand on hands it what all strands use.
    cdef int join(
        self, Run run, Incumbent incumbent, SearchBox search_box, Random random, Schedule* schedule
    ) except -1

    cdef bint is_ready(self) noexcept nogil
    cdef double price(self) noexcept nogil  # what a unit of its work counts for, against its share

    # Returns whether it has paused in mid-evolution, when the run's best point is not yet worth refining.
    cdef int step(self) except -1 nogil

    cdef dict state(self)   # arrays, in named groups
    cdef int check_restored(self) except -1

    # Makes the trial a copy of the point, and opens a window of the search box around it.
    cdef int set_out_from(self, Point origin) except -1 nogil


cdef class Rounds(Strand):
    # Each round begins with HBBO on a fresh population, so its outcome is evidence for the stopping rule.
    cdef SubNlp sub_nlp
    cdef LocalSearch local_search
    cdef Habitats habitats

    cdef int restart(self, Plan plan) except -1 nogil
    cdef int evolve(self, double until_work) except -1 nogil    # returns whether the plan is carried out

    # A whole run in the paper's setting, whose best habitat becomes the point.
    cdef int evolve_briefly(self, int64_t size, int64_t generations, Point best) except -1 nogil

    cdef int finish_round(self, Point outcome) except -1 nogil
