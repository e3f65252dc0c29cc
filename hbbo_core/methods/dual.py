"""What is proved of a run. docs/proof.md gives the terms, and prover.pyx has them for the search itself."""

import math
from typing import NamedTuple

from hbbo_core.evaluate.run import Run

OBSTACLES = ("work", "memory", "pole", "precision", "function")
ROUNDING = 1e-9  # of a cost: a bound may pass it by this much more than the gap


class Dual(NamedTuple):
    """Costs are objectives, negated when maximising, and infinite where there is no feasible point."""

    bound: float  # no feasible point costs less
    gap: float  # that was asked for
    resolution: float  # a cost this near 0 counts as 0
    nodes: int
    obstacle: str | int  # to a better bound: one of OBSTACLES, or the number of a variable that has no bound
    is_rigorous: bool = True  # or else the bound rests on HiGHS's tolerances

    def bound_beside(self, cost: float) -> float:
        """A bound that a feasible point has clearly passed was about other points, so it says nothing."""
        is_passed = self.bound - cost > (self.gap + ROUNDING) * abs(cost) + self.resolution
        return -math.inf if is_passed else min(self.bound, cost)

    def gap_to(self, cost: float) -> float:
        bound = self.bound_beside(cost)
        if bound == cost or max(abs(cost), cost - bound) <= self.resolution:
            return 0.0
        return (cost - bound) / abs(cost) if 0 < abs(cost) < math.inf else math.inf

    def proves(self, cost: float) -> bool:
        return self.gap_to(cost) <= self.gap


def standing(run: Run, dual: Dual | None) -> str:
    """Return a proof's progress in words, or nothing while it has no bound."""
    if dual is None or not math.isfinite(dual.bound):
        return ""
    sign = -1 if run.maximizes else 1
    gap = dual.gap_to(sign * run.best_so_far[0] if run.feasible else math.inf)
    return f"bound {sign * dual.bound + 0.0:.7g}" + (f", gap {100 * gap:.3g}%" if gap < math.inf else "")
