"""What is said of a whole front. Each function takes costs, with a row for each point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.fronts.volume import hypervolume
from hbbo_core.problem import Problem

Array = NDArray[np.float64]

LEAST_BULGE = 0.01  # in the scaled sum; a front with less has no bend to speak of
FLAT = 0.1  # a front has no extent in a direction where it has this share of its greatest


class Columns(NamedTuple):
    """Where the objectives are in the rows of an Outcome's front."""

    first: int
    signs: tuple[int, ...]  # -1 where one is maximised

    @classmethod
    def of(cls, problem: Problem) -> "Columns":
        signs = tuple(-1 if sense == "maximize" else 1 for _, sense in problem._objectives)
        return cls(len(problem.variables) + problem._objective_outputs[0], signs)

    def costs(self, front: Array) -> Array:
        return front[:, self.first : self.first + len(self.signs)] * self.signs


def scaled(costs: Array, frame: Array | None = None) -> Array:
    """Put the ideal point at 0 and the nadir at 1: those of `frame`, or else their own."""
    halves = (costs if frame is None else frame) / 2  # which cannot overflow
    spans = np.ptp(halves, axis=0)
    shares: Array = (costs / 2 - halves.min(axis=0)) / np.where(spans, spans, 1)
    return shares


def knee(costs: Array) -> int:
    """The point that bulges furthest beyond the ends, or if none does, the one whose worst cost is least."""
    shares = scaled(costs)
    sums = shares.sum(axis=1)
    has_bend = sums.min() < sums[shares.argmin(axis=0)].min() - LEAST_BULGE
    return int((sums if has_bend else shares.max(axis=1)).argmin())


def exchange_rates(costs: Array, at: int) -> Array:
    """The change in each cost for a unit added to the first, with the others held, or NaN if there is none.

    It is that of a plane through the point's neighbours. Where the front is a curve, all change together.
    """
    (dimensions, directions), k = _shape_near(costs, at), costs.shape[1]
    with np.errstate(all="ignore"):
        along, across, spans = directions[0], directions[-1], np.ptp(costs, axis=0)
        rates = along / along[0] if dimensions == 1 else -across[0] / across
        rates = rates * spans / spans[0]
    return np.where(np.isfinite(rates) & (dimensions in (1, k - 1)), rates, np.nan)


def is_curve(costs: Array, at: int) -> bool:
    return _shape_near(costs, at)[0] == 1


def _shape_near(costs: Array, at: int) -> tuple[int, Array]:
    """The front's dimension around a point, and all the directions, from that of its greatest extent."""
    shares, k = scaled(costs), costs.shape[1]
    distances = np.linalg.norm(shares - shares[at], axis=1)
    near = np.argsort(distances, kind="stable")[: 3 * k]
    if k == 2:  # the rows are in order, and the nearest may all be on one side
        near = np.unique(np.clip([at - 1, at + 1], 0, len(costs) - 1))
    _, extents, directions = np.linalg.svd(shares[near] - shares[near].mean(axis=0))
    return min(int(np.count_nonzero(extents > FLAT * extents[0])), k - 1), directions


def volumes(fronts: Sequence[Array]) -> list[float]:
    """Each front's hypervolume, scaled between the ideal and the nadir of their nondominated points."""
    points = np.concatenate(fronts)
    if not len(points):
        return [0.0] * len(fronts)
    frame = np.array([points.min(axis=0), [_nadir(points, j) for j in range(points.shape[1])]])
    return [hypervolume(scaled(costs, frame)) if len(costs) else 0.0 for costs in fronts]


def _nadir(points: Array, j: int) -> float:
    """The worst cost `j` of a nondominated point. Only the points that are worse still need testing."""
    while True:
        worst = points[points[:, j].argmax()]
        rivals = points[(points <= worst).all(axis=1) & (points < worst).any(axis=1)]
        if not len(rivals):
            return float(worst[j])
        rival = rivals[np.lexsort(rivals.T)[0]]
        points = points[(points < rival).any(axis=1) | (points == rival).all(axis=1)]
