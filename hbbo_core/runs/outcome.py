"""What is left of a run: plain numbers, which can be pickled and saved."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.run import Run
from hbbo_core.methods.search import Findings
from hbbo_core.problem import Problem
from hbbo_core.runs.task import Tolerances

if TYPE_CHECKING:
    from hbbo_core.fronts.run import FrontRun

COUNTS = ("evaluations", "gradient_evaluations", "undefined", "iterations")


class Calls(NamedTuple):
    """A row for each call of a black box, in order."""

    x: NDArray[np.float64]
    fun: NDArray[np.float64]  # with a column for each of several objectives
    constraints: NDArray[np.float64]


class Outcome(NamedTuple):
    seed: int | None
    evaluator: str
    stop: str | None
    seconds: float
    evaluations: int
    gradient_evaluations: int
    undefined: int
    iterations: int
    x: NDArray[np.float64]
    outputs: NDArray[np.float64]  # the objective, then the constraints' bodies
    history: NDArray[np.float64]  # rows of (evaluations, objective, violation); the last is the answer's
    findings: Findings
    front: NDArray[np.float64] | None = None  # with several objectives: rows of a point and its outputs
    repeats: int = 0  # if the function is stochastic: the calls that `outputs` are the mean of,
    errors: NDArray[np.float64] | None = None  # and their standard errors, which are NaN for one call
    failures: int = 0
    failure: str = ""  # the reason for one of them
    calls: NDArray[np.float64] | None = None  # if they were to be kept: rows of a point and its outputs

    @classmethod
    def of(cls, run: Run, seed: int | None, findings: Findings) -> "Outcome":
        outcome = cls(
            seed,
            run.evaluator.kind,
            run.stop,
            run.seconds,
            run.evaluations,
            run.gradient_evaluations,
            run.undefined,
            run.iterations,
            run.x,
            run.outputs,
            run.history,
            findings,
            run.front(),
            *run.estimate,
            run.failures,
            run.failure,
            run.memo.calls() if run.memo is not None and run.memo.keeps_all else None,
        )
        return outcome if outcome.front is None else outcome._at_knee(cast("FrontRun", run))

    def _at_knee(self, run: "FrontRun") -> "Outcome":
        from hbbo_core.fronts.figures import Columns, knee

        if self.front is None or not len(self.front):
            return self
        row = self.front[knee(Columns.of(run.problem).costs(self.front))]
        return self.at(row)._replace(front=row[np.newaxis] if run.points == 1 else self.front)

    def at(self, row: NDArray[np.float64]) -> "Outcome":
        """For a row of its front. The way there is no descent, so the history holds only its end."""
        x, outputs = np.split(row, [len(self.x)])
        return self._replace(x=x, outputs=outputs, history=np.array([[self.evaluations, outputs[0], 0.0]]))

    def outside_gaps(self, problem: Problem, tolerances: Tolerances) -> "Outcome":
        """Where nothing is feasible, the least violating point may lie in a gap."""
        x = np.array([problem._space.outside_gaps(self.x.tolist())])
        if (x == self.x).all():
            return self
        evaluator, history = problem._functions.evaluator(), self.history.copy()
        _, (violation,) = Run(problem._space, evaluator, problem.sense == "maximize", *tolerances).grade(x)
        (outputs,) = evaluator(x)
        history[-1:, 1:] = outputs[0], violation
        return self._replace(x=x[0], outputs=outputs, history=history)

    @property
    def violation(self) -> float:
        """The sum of the excesses over the tolerances: 0 if feasible, infinite if undefined."""
        return float(self.history[-1, 2]) if len(self.history) else math.inf

    @property
    def objective(self) -> float:
        return float(self.outputs[0]) if self.violation < math.inf else math.nan

    def rank(self, sense: str) -> tuple[float, float]:
        """Return a key that sorts the best first. A front, or an estimate, only gains as its run goes on."""
        if self.repeats:
            return -1.0, -self.evaluations
        if self.front is not None and self.violation == 0:
            return 0.0, -self.evaluations
        return self.violation, self.cost(sense) if self.violation == 0 else 0.0

    def cost(self, sense: str) -> float:
        """Infinite unless the point is feasible."""
        return math.inf if self.violation else -self.objective if sense == "maximize" else self.objective

    def is_proved(self, sense: str) -> bool:
        return self.findings.dual is not None and self.findings.dual.proves(self.cost(sense))

    @property
    def seems_unbounded(self) -> bool:
        return bool(self.findings.runaway or self.findings.singular)

    @property
    def is_final(self) -> bool:
        """Whether the run ended for a reason of its own, so that resuming it would add nothing."""
        return self.stop in ("converged", "effort", "generations", "target", "max_evaluations")


def calls_of(outcomes: Sequence[Outcome], constraint_count: int) -> Calls | None:
    if not (tables := [outcome.calls for outcome in outcomes if outcome.calls is not None]):
        return None
    edges = len(outcomes[0].x) + np.array([0, 1, 1 + constraint_count])
    x, first, constraints, objectives = np.hsplit(np.concatenate(tables), edges)
    return Calls(x, objectives if objectives.shape[1] else first[:, 0], constraints)
