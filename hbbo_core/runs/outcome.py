"""What is left of a run: plain numbers, which can be pickled and saved."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.evaluate.run import Run
from hbbo_core.methods.search import Findings

COUNTS = ("evaluations", "gradient_evaluations", "undefined", "iterations")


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

    @classmethod
    def of(cls, run: Run, seed: int | None, findings: Findings) -> "Outcome":
        return cls(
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
        )

    @property
    def violation(self) -> float:
        """The sum of the excesses over the tolerances: 0 if feasible, infinite if undefined."""
        return float(self.history[-1, 2]) if len(self.history) else math.inf

    @property
    def objective(self) -> float:
        return float(self.outputs[0]) if self.violation < math.inf else math.nan

    def rank(self, sense: str) -> tuple[float, float]:
        """Return a key that sorts the best first."""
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
