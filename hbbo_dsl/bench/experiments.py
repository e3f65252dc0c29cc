"""Batches of independent runs, and what is measured on them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.problem import OptionValue
from hbbo_core.result import Result, Statistics
from hbbo_core.runs.task import Plan, make_plan, run_seeds
from hbbo_core.solver import solve
from hbbo_dsl.bench.rank_sum import rank_sum_test
from hbbo_dsl.bench.referee import Contest, referee
from hbbo_dsl.loading.loader import LoadedProblem

Array = NDArray[np.float64]

SIGNIFICANCE = 0.05
TIED_DIGITS = 12  # objectives that agree so far differ by rounding alone


class Effort(NamedTuple):
    """What the user asks of every experiment."""

    runs: int
    seed: int
    jobs: int | None


class Experiment(NamedTuple):
    name: str
    problem: LoadedProblem
    method: str
    budget: int
    options: Mapping[str, OptionValue]
    variant: str = ""  # what tells it from others with the same problem and method
    function: Callable[[Contest], object] | None = None  # the user's, if the method is not one of ours

    @property
    def label(self) -> str:
        return f"{self.method}:{self.variant}" if self.variant else self.method

    @property
    def plan(self) -> Plan:
        """A user's function is told how hbbo would spend the budget."""
        method = "hbbo" if self.function else self.method
        plan = make_plan(self.problem, method, max_evaluations=self.budget, options=self.options)
        return plan._replace(method=self.method)


class Sample(NamedTuple):
    """An experiment, carried out."""

    experiment: Experiment
    result: Result

    @property
    def statistics(self) -> Statistics:
        if self.result.statistics is not None:
            return self.result.statistics
        value = self.result.fun if self.result.success else math.nan
        return Statistics(1, int(self.result.success), value, value, value, value, math.nan)

    @property
    def sign(self) -> int:
        return -1 if self.result.sense == "maximize" else 1

    def errors(self, reference: float, evaluations: Array) -> Array:
        """For each run and each count of evaluations, how far its best feasible objective fell short."""
        rows = []
        for run in self.result.runs:
            reached, objective, _ = run.history[run.history[:, 2] == 0].T
            shortfalls = np.append(math.inf, np.maximum(self.sign * (objective - reference), 0))
            rows.append(shortfalls[np.searchsorted(reached, evaluations, side="right")])
        return np.array(rows)

    def against(self, other: "Sample") -> tuple[float, str]:
        """Return the rank-sum test's p-value, and whether these runs are better or worse than the other's."""
        return self.lead_over(other)[1:]

    def lead_over(self, other: "Sample") -> tuple[float, float, str]:
        """The same, after the chance that one of these runs beats one of the other's."""
        lead, p_value = rank_sum_test(self._merits(), other._merits())
        verdict = "no difference" if p_value >= SIGNIFICANCE else "better" if lead > 0.5 else "worse"
        return lead, p_value, verdict

    def _merits(self) -> list[tuple[float, float]]:
        """Keys that order the runs by Deb's rule."""
        return [
            (0.0, float(f"{self.sign * run.fun:.{TIED_DIGITS}g}")) if run.success else (_violation(run), 0.0)
            for run in self.result.runs
        ]


def conduct(
    experiments: Sequence[Experiment], effort: Effort, report: Callable[[float], object]
) -> list[Sample]:
    """Carry out the experiments on the same seeds, and report the share that is done."""
    total, done = sum(experiment.budget for experiment in experiments), 0

    def carry_out(experiment: Experiment) -> Result:
        def progress(share: float, _: object = None) -> None:
            report((done + share * experiment.budget) / total)

        if experiment.function:
            seeds = run_seeds(effort.seed, effort.runs)
            return referee(experiment.function, experiment.problem, experiment.plan, seeds, progress)
        return solve(
            experiment.problem,
            experiment.method,
            effort.seed,
            runs=effort.runs,
            jobs=effort.jobs,
            max_evaluations=experiment.budget,
            effort=math.inf,
            options=experiment.options,
            progress=progress,
        )

    samples = []
    for experiment in experiments:
        samples.append(Sample(experiment, uninterrupted(carry_out(experiment))))
        done += experiment.budget
        report(done / total)
    return samples


def uninterrupted(result: Result) -> Result:
    """`solve` answers Ctrl-C with the best point so far, which has no place in a table of whole runs."""
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    return result


def _violation(run: Result) -> float:
    return float(run.history[-1, 2]) if len(run.history) else math.inf
