"""The next best designs beside an answer.

Other choices: `auto` searches the whole problem again, with a no-good cut for each set of choices seen.
Other basins: some hundreds of local solves keep a good design's choices, and start anywhere or a hop away.
A point is an optimum if a search within 0.3% of it finds nothing better. It is new if the straight way to
a design with the same choices, and no worse, climbs or leaves the feasible set; in a tie, a ridge must
part them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hbbo_core.methods.search import Findings
from hbbo_core.problem import Problem, for_one_objective
from hbbo_core.result import Result
from hbbo_core.runs.campaign import Progress
from hbbo_core.runs.task import Tolerances, make_plan, run_seeds
from hbbo_core.sides import with_tolerances
from hbbo_core.support.arguments import check_callable, whole_number
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.studies.basins import Design
from hbbo_dsl.studies.checks import check_loaded
from hbbo_dsl.studies.designs import Designs
from hbbo_dsl.studies.searcher import Searcher

MOST_ALTERNATIVES = 100
SAME = 1e-3  # of the distance that makes another design: a variable that moves less does not differ
_REMEDIES = {"effort": "effort", "time_limit": "time"}


class Alternative(NamedTuple):
    result: Result  # of the problem itself, with no bound or proof
    cost: float  # how much worse the objective is than the answer's: 0 for a tie, and negative if better
    differs: tuple[str, ...]  # the variables whose values are not the answer's
    choices: tuple[str, ...]  # the variables and either-ors that choose otherwise; none in another basin

    def to_dict(self) -> dict[str, Any]:
        extras = {"cost": self.cost, "differs": list(self.differs), "choices": list(self.choices)}
        return extras | self.result.to_dict()


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives:
    """A sequence of `Alternative`, best first."""

    designs: tuple[Alternative, ...]
    stop: str  # converged, effort, time_limit or interrupted

    def __iter__(self) -> Iterator[Alternative]:
        return iter(self.designs)

    def __len__(self) -> int:
        return len(self.designs)

    def __getitem__(self, index: int) -> Alternative:
        return self.designs[index]

    @property
    def interrupted(self) -> bool:
        return self.stop == "interrupted"

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = []
        if self.designs and self[0].cost < 0:
            warnings.append(f"the first alternative is better than the answer, by {-self[0].cost:.4g}")
        if remedy := _REMEDIES.get(self.stop):
            warnings.append(f"the search for alternatives was cut short; more {remedy} may find better ones")
        return tuple(warnings)

    def __repr__(self) -> str:
        return f"<Alternatives that cost [{', '.join(f'{each.cost:.4g}' for each in self)}] more>"


def alternatives(
    problem: LoadedProblem,
    result: Result,
    count: int,
    *,
    seed: int = 0,
    effort: float = 1,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Alternatives:
    """Search for up to `count` (at most 100) next best designs beside `result`, an answer to `problem`.

    Each is a feasible local optimum that differs from the rest in a discrete choice, or lies in another
    basin. Nothing proves that none was missed. An infeasible answer has none. Ctrl-C keeps those found.

    The settings are as in `solve`, but `time_limit` is for the whole study. The tolerances are the answer's.
    """
    problem = _answered(problem, result)
    if (count := whole_number("count", count, lowest=1)) > MOST_ALTERNATIVES:
        raise ValueError(f"count must be at most {MOST_ALTERNATIVES}, not {count}")
    if progress is not None:
        check_callable("progress", progress)
    tolerances = result._tolerances
    plan = make_plan(problem, effort=effort, time_limit=time_limit)._replace(tolerances=tolerances)
    searcher = Searcher(plan, *run_seeds(seed, 1))
    if not result.success:
        return Alternatives((), "converged")
    searched = with_tolerances(problem, tolerances)
    designs = Designs(searched, tolerances, result._best, count, searcher)
    stop = _carry_out(designs, effort, progress)
    return Alternatives(
        tuple(_described(searched, tolerances, each, designs) for each in designs.found[:count]), stop
    )


def _carry_out(designs: Designs, effort: float, progress: Progress | None) -> str:
    """Return why it stopped."""
    try:
        for share in designs.search(effort):
            if progress is not None:
                progress(share, None)
    except KeyboardInterrupt:
        return "interrupted"
    except TimeoutError:
        return "time_limit"
    return "effort" if designs.is_cut_short else "converged"


def _described(problem: Problem, tolerances: Tolerances, design: Design, designs: Designs) -> Alternative:
    # The rest of the findings hold only for the small box that was searched last.
    findings = Findings(design.outcome.findings.multipliers)
    outcome, answer = design.outcome._replace(seed=None, stop=None, findings=findings), designs.answer
    cost = design.cost - answer.cost
    moved = np.flatnonzero(np.abs(design.x - answer.x) > SAME * answer.radii)
    return Alternative(
        Result(problem, None, tolerances, [outcome]),
        cost if abs(cost) > max(design.noise, answer.noise) else 0.0,
        tuple(problem.variables[j].name for j in moved),
        designs.choices.differing(design.x, answer.x),
    )


def _answered(problem: LoadedProblem, result: Result) -> LoadedProblem:
    """Return the problem, with just the objective that the result is for."""
    check_loaded("alternatives", problem)
    if not isinstance(result, Result):
        raise TypeError(f"alternatives takes a Result from solve, not {type(result).__name__}")
    if result._trade_off:
        raise ValueError(for_one_objective("a search for alternatives"))
    (name,) = result.objectives
    problem = problem._alone(name) if name in dict(problem._objectives) else problem
    is_its_own = (result._variables, result._constraints) == (problem.variables, problem.constraints)
    if is_its_own and result.success:
        objective = problem._functions.evaluator()(result._best.x[np.newaxis])[0, 0]
        is_its_own = bool(np.isclose(objective, result.fun))
    if problem._objectives or not is_its_own:
        raise ValueError("the result is not an answer to this problem, with these params")
    return problem
