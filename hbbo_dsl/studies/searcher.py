"""Many short searches from one seed. Their work is counted, not timed, so the seed repeats them."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hbbo_core.problem import Problem, Variable
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Plan, Task

SET_UP, SET_UP_A_ROW = 1e5, 1e3  # nominal nanoseconds to start a search, and for each variable and constraint


class Searcher:
    def __init__(self, plan: Plan, seed: int) -> None:
        """The plan's time limit is for all the searches together."""
        self._plan, self._deadline = plan.for_a_study(), time.monotonic() + (plan.time_limit or math.inf)
        self.random = np.random.default_rng(seed)
        self.work = 0.0

    def search(self, problem: Problem, variables: Sequence[Variable], most_work: float) -> Outcome:
        """Search with other bounds and starts. With no work allowed, that is one local solve.

        Once the time is up, raise TimeoutError.
        """
        plan = self._plan._replace(time_limit=self._plan.time_limit and self._deadline - time.monotonic())
        seed = int(self.random.integers(2**48))
        search = Task(replace(problem, variables=tuple(variables)), plan, seed).start()
        while not search.advance(0.0):
            if search.run.work >= most_work:
                search.run.halt("effort")
        if time.monotonic() >= self._deadline:
            raise TimeoutError
        findings = search.conclude()
        self.work += search.run.work + SET_UP + SET_UP_A_ROW * (len(variables) + len(problem.constraints))
        return Outcome.of(search.run, seed, findings)
