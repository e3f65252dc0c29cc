"""The parts of `auto` that work on a model's linear structure. Short searches never pay for their set-up."""

cimport cython

from hbbo_core.evaluate.run cimport Run
from hbbo_core.heuristics.lp_lns cimport LpLns
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.methods.master cimport Master
from hbbo_core.methods.prover cimport Prover
from hbbo_core.methods.strands cimport Strand
from hbbo_core.methods.terrain cimport FEWEST_CHOICES, LARGE
from hbbo_core.relaxation.domain cimport Domain
from hbbo_core.relaxation.outer cimport Outer
from hbbo_core.relaxation.sides cimport Sides
from hbbo_core.relaxation.terms cimport Terms
from hbbo_core.support.random cimport Random

from math import inf

import numpy as np

from hbbo_core.heuristics.annealing import annealing_for
from hbbo_core.methods.walks import Anneals, LnsWalk
from hbbo_core.relaxation.reformulation import reformulate

# Shares of the work, where the quick rounds have 1.
LNS_SHARE, LNS_SHARE_BESIDE_ANNEALS, ANNEALS_SHARE = 30, 2.5, 12

# The master's share, where the whole search has 1, and its first budget in nominal nanoseconds.
LINEAR, CONVEX, NONCONVEX, BESIDE_ANNEALS = (2, 2e9), (0.4, 1e8), (0.15, 5e7), (0.08, 5e7)


def late_parts(Prover prover not None, Random random not None):
    """None if the run has no time to set them up."""
    cdef Run run = prover.run
    cdef Fbbt fbbt = Fbbt(run)
    reformulation = reformulate(run, fbbt, run.has_time, lean=True)
    return reformulation and LateParts(prover, Domain(Terms(run, reformulation), fbbt), random)


@cython.final
cdef class LateParts:
    cdef readonly list strands      # each beside its share
    cdef readonly Master master     # None unless it suits
    cdef Terms terms

    def __init__(self, Prover prover, Domain domain, Random random):
        self.terms, self.strands, sub_nlp = domain.terms, [], prover.incumbent.sub_nlp
        self.terms.ends = self.terms.strict_ends
        if not domain.enter_root(inf):
            return
        sides, annealing = Sides(domain), annealing_for(self.terms, sub_nlp, random)
        cdef bint is_discrete = self.terms.run.space.discrete_count
        cdef bint is_linear = not (sides.convex or sides.bends)
        if is_discrete:
            walk = LnsWalk(LpLns(domain, sub_nlp, random), prover)
            self.strands = [(walk, LNS_SHARE)]
            if annealing is not None:
                self.strands = [(walk, LNS_SHARE_BESIDE_ANNEALS), (Anneals(annealing), ANNEALS_SHARE)]
        has_choices = sides.choices >= max(FEWEST_CHOICES, sides.bends)
        if is_discrete or has_choices or is_linear and self.terms.n >= LARGE:
            self.master = Master(prover, Outer(domain, sides), sub_mips=is_linear or not is_discrete)
            allotment = LINEAR if is_linear else CONVEX
            if sides.bends:
                allotment = BESIDE_ANNEALS if annealing else NONCONVEX
            prover.milp_claim.share, prover.milp_claim.budget = allotment

    cdef dict arrays(self):
        cdef Strand strand
        groups = {}
        for strand, _ in self.strands:
            groups |= strand.state()
        if self.master is not None:
            groups |= self.master.state()
        return {f"{group}.{name}": array for group in groups for name, array in groups[group].items()}

    def saved(self):
        saved = {name: array.copy() for name, array in self.arrays().items()}
        if self.master is not None:
            saved |= self.master.outer.state()
        return {"late": np.array(self.terms.layout(), float), **saved}

    def restore(self, saved):
        """What another release has saved may be about other columns, and is then left out."""
        cdef Strand strand
        arrays = self.arrays()
        if saved["late"].tolist() != self.terms.layout() or any([name not in saved for name in arrays]):
            return
        for name, array in arrays.items():
            array[...] = saved[name]
        for strand, _ in self.strands:
            strand.check_restored()
        if self.master is not None:
            self.master.check_restored()
            self.master.outer.restore(saved)
