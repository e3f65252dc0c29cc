"""The method `auto`: growing HBBO rounds, refined by local solves, until proved or until rounds agree."""

cimport cython
from libc.math cimport INFINITY, exp, fabs, pow

from hbbo_core.evaluate.run cimport CONVERGED, EFFORT, RUNNING, Grade, Run, Stop, enter, leave
from hbbo_core.heuristics.enumeration cimport Enumeration
from hbbo_core.heuristics.local_search cimport LocalSearch
from hbbo_core.heuristics.perturbation cimport Perturbation
from hbbo_core.heuristics.scheduler cimport Scheduler
from hbbo_core.interval.fbbt cimport Fbbt
from hbbo_core.local.levenberg cimport LevenbergMarquardt
from hbbo_core.local.nlp cimport Nlp, Point
from hbbo_core.methods.incumbent cimport Incumbent
from hbbo_core.methods.prover cimport Prover, feasible_cost
from hbbo_core.methods.search cimport Search
from hbbo_core.methods.stopping cimport (
    Standard, check_counts, clearly_beats, confidence, standard_for, verdict_on_stall
)
from hbbo_core.methods.strands cimport STRANDS, Schedule, Strand
from hbbo_core.methods.terrain cimport Terrain, late_parts_at, terrain_of
from hbbo_core.refine.search_box cimport SearchBox
from hbbo_core.refine.sub_nlp cimport SubNlp
from hbbo_core.support.memory cimport view
from hbbo_core.support.random cimport uniform
from hbbo_core.tree.branching cimport Tree

from hbbo_core.heuristics.diving import Diving
from hbbo_core.heuristics.lns import Lns
from hbbo_core.methods.strands import BranchAndBound, EliteHops, LongRounds, QuickRounds, Scans

cdef enum:  # the strands that are there from the start
    QUICK_ROUNDS, LONG_ROUNDS, ELITE_HOPS, BRANCH_AND_BOUND, CMA_ROUNDS, SCANS

cdef int MOST_ADAPTED = 200, MOST_RANKED = 1000     # variables and constraints, for CMA-ES
cdef int MANY_POINTS = 3000         # of a fit: with fewer, no sample is worth its import
cdef double SAMPLE_EFFORT = 0.5     # of the search of one
cdef int FIRST_STARTS = 8           # of several of the user's, that get local solves before all else
cdef double HEAD_START = 3e5        # of the first strand over the others, in nominal nanoseconds
cdef double ENUMERATION_PRICE = 2   # it may cost this many times the work so far, plus the head start
cdef double LEAST_TURN = 2e7        # that any step may take, besides the late parts' set-up
cdef double TURN_SHARE = 0.1        # of the work so far, for a step that is no strand's
cdef double OVERRUN = 1.3           # times the most work: there, even a step under way is cut short
cdef double BRIEF_SHARE = 1 / 30.0  # of the most work, where the value does not exist or is already proved
cdef double ROOT_DOUBT = 10         # a sparse root may take this many times less work than is foreseen
cdef double FIRST_REACH = 0.3       # of the first local solve
cdef double LEAST_REACH = 0.01      # later ones are log-uniform from here to 1

# For a black box, in calls a variable.
cdef double CMA_CREDIT = 60         # with discrete variables, so that CMA-ES goes first
cdef double SCANS_DEBT = 30         # a first scan is dear, and paid for in advance
cdef double GAIN_MEMORY = 20        # of a strand's own, over which its last gain fades
cdef double GAIN_BOOST = 8          # on its share, at the height of a gain


@cython.final
cdef class Auto(Search):
    state_number = 6

    cdef bint persist               # until the target or a cap is reached, whatever the evidence
    cdef bint searches              # False once only the proof goes on
    cdef Terrain terrain
    cdef Standard standard
    cdef Schedule schedule
    cdef SearchBox search_box
    cdef SubNlp sub_nlp
    cdef Incumbent incumbent
    cdef Prover prover
    cdef LocalSearch local_search
    cdef Enumeration enumeration
    cdef Tree tree                  # None without discrete variables or FBBT
    cdef Scheduler refining         # takes a rough point to a local optimum
    cdef Scheduler hopping          # takes a local optimum to another
    cdef list members               # the first strands beside their shares; None for one that does not suit
    cdef void* strands[STRANDS]
    cdef double shares[STRANDS]
    cdef Point trial
    cdef object late                # None until they are set up,
    cdef double late_at             # which is at this work; infinite if no late part could suit

    def __init__(self, Run run, seed, options):
        super().__init__(run, seed, options)
        cdef Nlp nlp = Nlp(run)
        cdef Fbbt fbbt = None if nlp.derivatives is None else Fbbt(run)
        self.search_box = SearchBox(run.space, fbbt, self.random)
        if self.search_box.proven_empty:  # FBBT would now refuse every point, even the least infeasible
            fbbt = None
        self.sub_nlp, self.trial = SubNlp(nlp, self.search_box, fbbt), Point(nlp.n, nlp.m)
        self.incumbent = Incumbent(nlp, self.sub_nlp, self.search_box)
        self.terrain = terrain_of(self.sub_nlp, fbbt)
        nlp.is_convex = self.terrain.convex and not self.terrain.discrete
        self.terrain.dear |= options.get("is_sample", False)
        self.choose_parts(nlp, fbbt, self.terrain, options)
        self.standard, self.persist = standard_for(run, self.terrain, options["effort"]), options["persist"]
        self.prover, self.searches = Prover(self.incumbent, options["proving"]), True
        self.late_at = late_parts_at(fbbt, self.terrain)
        if not (self.persist or self.prover.is_wanted and self.prover.share):
            run.most_work = OVERRUN * self.standard.most_work

    cdef int choose_parts(self, Nlp nlp, Fbbt fbbt, Terrain terrain, options) except -1:
        """Each part stands beside its share of the work."""
        run, random, box, sub_nlp = self.run, self.random, self.search_box, self.sub_nlp
        self.enumeration = Enumeration(run, box)
        self.local_search = local_search = LocalSearch(run, sub_nlp, box, random)
        self.tree = tree = Tree(run, sub_nlp, fbbt, box, random) if terrain.discrete and fbbt else None
        perturbation = Perturbation(run, sub_nlp, local_search, box, random)

        self.refining = Scheduler(run, [
            (tree and Diving(run, tree, box, local_search, relax=True), 1),
            (tree and Diving(run, tree, box, local_search, relax=False), 0.6),
            (local_search, 0.4),
        ])
        self.hopping = Scheduler(run, [
            (tree and Lns(run, tree, fbbt, box, random), 0.6),
            (perturbation, 0.4),
        ])
        long_share = 0.02 if terrain.convex or terrain.dear else 1 if terrain.rough else 0.25
        self.members = [
            (QuickRounds(sub_nlp, local_search, nlp, self.refining, self.hopping), 1),
            (LongRounds(sub_nlp, local_search), long_share),
            (EliteHops(self.hopping), 0.4 if not terrain.convex else 1 if terrain.discrete else 0),
            (tree and BranchAndBound(tree, perturbation), 3 if terrain.convex else 1),
            (_cma_rounds(nlp, sub_nlp, local_search, terrain), 6 if terrain.opaque else 0.5),
            (Scans(perturbation, local_search) if terrain.opaque and nlp.m == 0 else None, 1),
        ]
        if rounds := None if terrain.convex else _sample_rounds(sub_nlp, local_search, options):
            self.members, self.terrain.sampled = [(rounds, 1)], True
        self.schedule.spent[SCANS] = SCANS_DEBT * nlp.n * run.evaluator.work
        if terrain.opaque and terrain.discrete:
            self.schedule.spent[CMA_ROUNDS] = -CMA_CREDIT * nlp.n * run.evaluator.work
        return self.take_on(0, self.members)

    cdef int take_on(self, int first, list members) except -1:
        cdef Strand strand
        cdef int number
        if first + len(members) > STRANDS:
            raise ValueError(f"the Schedule has room for {STRANDS} strands")
        for number, (strand, share) in enumerate(members, first):
            if strand is not None:
                strand.join(self.run, self.incumbent, self.search_box, self.random, &self.schedule)
                self.strands[number], self.shares[number] = <void*>strand, share
        return 0

    cdef int set_up_late_parts(self) except -1:
        """Their trees take over from branch and bound. A run that is resumed does not pay for them twice."""
        from hbbo_core.methods.late import late_parts

        cdef double work = self.run.work
        self.late = late_parts(self.prover, self.random)
        self.run.work = work
        if self.late is None:
            return 0
        self.prover.master, self.shares[BRANCH_AND_BOUND] = self.late.master, 0
        if self.prover.master is not None:
            self.prover.master.join(self.run, self.incumbent, self.search_box, self.random, &self.schedule)
        return self.take_on(len(self.members), self.late.strands)

    cdef int step(self) except -1 nogil:
        cdef double price = ENUMERATION_PRICE * self.run.work + HEAD_START
        if self.searches and not self.schedule.enumerated and self.enumeration.work <= price:
            return self.enumerate()
        self.begin_turn(TURN_SHARE * self.run.work)
        if self.late is None and self.run.work >= self.late_at:
            with gil:
                self.set_up_late_parts()
            self.run.spend(self.prover.set_up_work())
        elif self.is_proofs_turn():
            self.prover.take_turn()
            self.catch_up()
        elif self.searches:
            self.search()
        if self.run.state == RUNNING and self.reason_to_stop() != RUNNING:
            self.catch_up()
            self.finish(<Stop>self.reason_to_stop())
        self.run.turn_ends = INFINITY
        return 0

    cdef void begin_turn(self, double work) noexcept nogil:
        """Where another part may do far better, one that is stuck must not hold it up."""
        if self.tree is not None or self.prover.master is not None:
            self.run.turn_ends = self.run.work + max(work, LEAST_TURN + self.prover.set_up_work())

    cdef int search(self) except -1 nogil:
        cdef double work = self.run.work
        cdef int number = self.neediest_strand()
        self.begin_turn(self.schedule.spent[number])
        cdef Grade before = self.run.best
        cdef bint has_paused = self.give_turn(<Strand>self.strands[number])
        cdef double discount = self.reward(number, before, self.run.work - work)
        if not has_paused:
            self.catch_up()
        cdef double price = (<Strand>self.strands[number]).price() / discount
        self.schedule.spent[number] += (self.run.work - work) * price
        return self.run.spend(200)

    cdef double reward(self, int number, Grade before, double work) noexcept nogil:
        """Calls are dear, so those of a strand that has lately gained count for less against its share.

        The first round gains on nothing, and so earns nothing.
        """
        if not self.terrain.opaque:
            return 1
        cdef double memory = GAIN_MEMORY * self.run.space.variable_count * self.run.evaluator.work
        self.schedule.gains[number] *= exp(-work / memory)
        cdef bint is_opening = self.schedule.quick_rounds <= (number == QUICK_ROUNDS)
        if not is_opening and clearly_beats(&self.incumbent.evidence, self.run.best, before):
            self.schedule.gains[number] = 1
        return 1 + GAIN_BOOST * self.schedule.gains[number]

    cdef int is_proofs_turn(self) except -1 nogil:
        if not self.searches or self.prover.is_wanted and self.verdict() != RUNNING:
            return self.prover.can_go_on()
        return (self.schedule.quick_rounds > 0 or self.prover.master is not None) and self.prover.is_due()

    cdef int neediest_strand(self) noexcept nogil:
        """The one that lags furthest behind its share of the first one's work; if none does, the first."""
        cdef double lead = self.schedule.spent[0] - HEAD_START, most = 0, need
        cdef int chosen = 0, number
        if self.schedule.quick_rounds <= min(self.run.space.start_count, FIRST_STARTS) > 1:
            return QUICK_ROUNDS
        for number in range(1, STRANDS):
            if self.shares[number] > 0 and (<Strand>self.strands[number]).is_ready():
                need = lead - self.schedule.spent[number] / self.shares[number]
                if need > most:
                    chosen, most = number, need
        return chosen

    cdef int give_turn(self, Strand strand) except -1 nogil:
        cdef bint is_first = self.schedule.quick_rounds == 0
        self.sub_nlp.reach = FIRST_REACH if is_first else pow(LEAST_REACH, uniform(self.random))
        self.search_box.is_magnified = False
        enter(self.run, strand.name)
        cdef int has_paused = strand.step()
        leave(self.run)
        return has_paused

    cdef int enumerate(self) except -1 nogil:
        self.enumeration.evaluate_all()
        self.schedule.enumerated = True
        self.take_run_best()
        if self.run.state == RUNNING and not (self.terrain.opaque or self.search_box.is_cut_short()):
            self.prover.claim.bound = feasible_cost(self.run.best)
        # Tightening keeps every feasible point, but perhaps not the least infeasible one.
        if self.run.best.violation == 0 or self.terrain.opaque or self.search_box.proven_empty:
            self.finish(CONVERGED)
        return 0

    cdef int catch_up(self) except -1 nogil:
        """A point passed on the way may beat every refined one. Refine it, or else take it as it is."""
        if self.run.state != RUNNING or not self.searches or self.incumbent.stands():
            return 0
        self.begin_turn(TURN_SHARE * self.run.work)
        enter(self.run, "catching up")
        self.incumbent.copy_run_best(self.trial)
        if self.trial.grade.violation == 0:
            self.local_search.polish(self.trial, self.prover.master is None)
        else:
            self.sub_nlp.repair(self.trial)
        self.incumbent.improve(self.trial)
        self.incumbent.excuse(self.trial)
        if not self.incumbent.stands():
            self.take_run_best()
        return leave(self.run)

    cdef void take_run_best(self) noexcept nogil:
        self.incumbent.copy_run_best(self.trial)
        self.incumbent.improve(self.trial)

    cdef int reason_to_stop(self) except -1 nogil:
        if not self.searches:
            return RUNNING if self.prover.can_go_on() else CONVERGED
        cdef int verdict = self.verdict()
        if self.prover.is_proved() and (verdict != RUNNING or self.is_settled_by_proof()):
            return CONVERGED
        return RUNNING if self.prover.is_wanted and self.prover.can_go_on() else verdict

    cdef bint is_settled_by_proof(self) noexcept nogil:
        """The search goes on for the least violating point, a target within the gap, or if told to."""
        if self.incumbent.point.grade.violation > 0 or self.run.target_cost >= self.prover.bound():
            return False
        if not self.prover.is_wanted and (self.persist or self.standard.effort == INFINITY):
            return False
        if self.incumbent.evidence.rounds_at_best < 2 and self.prover.has_outrun_search():
            return False
        return self.prover.is_conclusive() or self.run.work >= BRIEF_SHARE * self.standard.most_work

    cdef int verdict(self) except -1 nogil:
        """Of the search alone."""
        if self.persist:
            return RUNNING
        if self.agreement() >= 1:
            return CONVERGED
        if self.run.work >= BRIEF_SHARE * self.standard.most_work and self.incumbent.has_run_away():
            return EFFORT
        if self.run.work >= self.standard.most_work:
            return EFFORT
        cdef double searched = self.run.work - self.prover.claim.work
        return verdict_on_stall(&self.incumbent.evidence, self.standard, searched)

    cdef double agreement(self) noexcept nogil:
        cdef bint feasible = self.incumbent.point.grade.violation == 0
        if feasible and self.terrain.level:
            return 1
        cdef bint is_stationary = feasible and self.incumbent.point.is_priced and self.incumbent.stands()
        if is_stationary and self.sub_nlp.nlp.is_convex and self.terrain.dear and self.standard.effort <= 1:
            return 1
        cdef double cost = self.incumbent.point.grade.cost, gap = self.prover.claim.gap / self.standard.effort
        if feasible and self.prover.share == 0 and cost - self.prover.milp_claim.bound < gap * fabs(cost):
            return 1    # the master is only a search then, but one that has left nothing to find
        cdef bint may_hide = not (feasible or self.search_box.proven_empty or self.prover.is_proved())
        return confidence(&self.incumbent.evidence, self.standard, self.run.work, may_hide)

    cdef int finish(self, Stop reason) except -1 nogil:
        if reason != RUNNING and self.terrain.opaque and not self.persist:
            self.incumbent.examine()
        if self.run.state == RUNNING and (self.prover.is_wanted or not self.persist):
            self.run.state = reason
        return 0

    cdef bint is_smooth(self) noexcept nogil:
        return self.sub_nlp.nlp.noise is not None and self.sub_nlp.nlp.noise.roughness.is_smooth

    @property
    def progress(self):
        if self.persist or self.prover.is_wanted:
            return 0.0
        return min(max(self.agreement(), self.run.work / self.standard.most_work), 1)

    def conclude(self):
        findings = self.incumbent.conclude(self.prover.dual())
        return findings._replace(is_rough=True) if self.sub_nlp.nlp.seems_rough() else findings

    @property
    def dual(self):
        return self.prover.dual()

    def prove_on(self, double work):
        self.searches, self.prover.last_work = False, self.prover.work() + work
        if self.incumbent.point.grade.violation == INFINITY:
            self.take_run_best()
        if not self.prover.can_go_on():
            return False
        cdef double entry = self.prover.entry_work() / ROOT_DOUBT if self.prover.master is None else 0
        if self.prover.proof is None and max(entry, self.prover.set_up_work()) > work:
            return False
        self.run.state, self.run.most_work = RUNNING, self.run.work + OVERRUN * work
        return True

    def hasten(self):
        """For tests: let the late parts be set up at the next step."""
        self.late_at = 0 if self.late_at < INFINITY else INFINITY

    def watch(self, x):
        """For tests: let the proof fail at the first step that cuts this feasible point off."""
        self.prover.set_up()
        self.prover.proof.watch(x)

    def proof_state(self):
        return self.prover.state() | (self.late.saved() if self.late else {}) or None

    def restore_proof(self, state):
        if "late" in state and self.late_at < INFINITY:
            self.set_up_late_parts()
        if self.late is not None:
            self.late.restore(state)
        self.prover.restore(state)

    def arrays(self):
        """The names are those of state number 6."""
        cdef Strand strand
        heuristics = self.refining.state("refining") | self.hopping.state("hopping")
        if self.tree is not None:
            heuristics["pseudocosts"] = self.tree.pseudocosts.state()
        groups = {"champion": self.incumbent.state(), "improver": heuristics}
        groups["noise"] = self.sub_nlp.nlp.state()
        for strand, _ in self.members:
            groups |= strand.state() if strand is not None else {}
        return {
            **super().arrays(),
            "schedule": view(self, &self.schedule, sizeof(Schedule) // sizeof(double), "float64"),
            **{f"{group}.{name}": array for group in groups for name, array in groups[group].items()},
        }

    def check_restored(self):
        cdef Strand strand
        super().check_restored()
        cdef Schedule* schedule = &self.schedule
        check_counts((schedule.quick_rounds, schedule.long_rounds, schedule.cma_rounds, schedule.cut_trees))
        self.sub_nlp.nlp.check_restored()
        self.incumbent.check_restored()
        for strand, _ in self.members:
            if strand is not None:
                strand.check_restored()


cdef Strand _cma_rounds(Nlp nlp, SubNlp sub_nlp, LocalSearch local_search, Terrain terrain):
    """For a black box, or for steps, which no slope shows. Other models do not pay for the import."""
    if not (0 < nlp.n <= MOST_ADAPTED and nlp.m <= MOST_RANKED):
        return None
    if not terrain.stepped:
        return None
    from hbbo_core.methods.adaptation import CmaRounds

    return CmaRounds(sub_nlp, local_search)


cdef Strand _sample_rounds(SubNlp sub_nlp, LocalSearch local_search, options):
    if type(sub_nlp.run) is not Run or not isinstance(sub_nlp.solver, LevenbergMarquardt):
        return None
    if (<LevenbergMarquardt>sub_nlp.solver).model.squares.count < MANY_POINTS:
        return None
    from hbbo_core.methods.samples import SampleRounds

    unproved = options["proving"]._replace(prove=False)
    options = {"effort": SAMPLE_EFFORT, "persist": False, "proving": unproved, "is_sample": True}
    rounds = SampleRounds(sub_nlp, local_search, lambda run, seed: Auto(run, seed, options))
    return rounds if rounds.is_worthwhile() else None
