"""What a Result says of several objectives."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hbbo_core.fronts import figures
from hbbo_core.problem import Objective, Problem
from hbbo_core.runs.outcome import Outcome

CORNER = 1e-5  # of each objective's range: a front that comes this near its ideal point has no shape


class TradeOff(NamedTuple):
    objectives: tuple[Objective, ...]
    columns: figures.Columns

    @classmethod
    def of(cls, problem: Problem) -> "TradeOff":
        return cls(problem._objectives, figures.Columns.of(problem))

    def values(self, outcome: Outcome) -> dict[str, float]:
        values = outcome.outputs[self.columns.first - len(outcome.x) :].tolist()
        return {each.name: value for each, value in zip(self.objectives, values, strict=False)}

    def costs(self, outcome: Outcome) -> figures.Array:
        return (
            np.empty((0, len(self.objectives)))
            if outcome.front is None
            else self.columns.costs(outcome.front)
        )

    def exchange_rates(self, outcome: Outcome) -> dict[str, float]:
        """Those that the front is too small to show are left out."""
        if not len(costs := self.costs(outcome)):
            return {}
        signs = np.array(self.columns.signs)
        rates = figures.exchange_rates(costs, figures.knee(costs)) * signs * signs[0]
        pairs = zip(self.objectives[1:], rates[1:].tolist(), strict=True)
        return {each.name: rate for each, rate in pairs if math.isfinite(rate)}

    def warnings(self, outcome: Outcome) -> Iterator[str]:
        if len(costs := self.costs(outcome)) > 2 and figures.scaled(costs).max(axis=1).min() < CORNER:
            yield (
                "the front reaches so far out that the rest shrinks to a corner, and its very ends may be "
                "lost; limit the objectives with constraints"
            )

    def hypervolumes(self, outcomes: Sequence[Outcome]) -> list[float]:
        return figures.volumes(list(map(self.costs, outcomes)))
