"""Tells an optimum from a point on the way to a pole, to an overflow, or to a limit that is never reached.

The answer is moved toward 0 or infinity by equal factors. Gains that do not shrink add up without bound, as
a logarithm's do; gains that shrink add up to a limit.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Trend = Literal["unbounded", "limited"] | None

FACTORS = (2.0, 1e3, 1e6)  # the first only ends most trials early
DISTANCES = (1e-13, 1e-11, 1e-9, 1e-7, 1e-5)  # from a pole, relative to where it is
STEEPNESS, LEVELLING = (1e-6, 1e-4), 10  # two such distances, and the most that their costs may differ by
HALVINGS = range(18, 53)  # of the relative steps that close in on one
SUSTAINED = 0.8  # a gain that is this share of the one before has not shrunk
CLEAR = 1e-9  # a smaller share of the cost may be rounding
OVERFLOW = 1e300
MOST_SUSPECTS = 16  # of each kind


class Runaways(NamedTuple):
    """Variables, by what the objective does as they go on."""

    runaway: tuple[int, ...] = ()  # it seems unbounded as they go to infinity
    singular: tuple[int, ...] = ()  # or as they near the values that they have
    fading: tuple[int, ...] = ()  # it nears a limit as they go to infinity


class Reading(NamedTuple):
    cost: float
    lagrangian: float
    is_feasible: bool


class Surroundings(NamedTuple):
    """A feasible point, and what is known of its problem."""

    read: Callable[[Vector], Reading]  # NaN where nothing can be said
    x: Vector
    here: Reading
    lower: Vector
    upper: Vector
    slopes: Vector  # of the cost, or ones
    is_bounded: bool  # for certain
    is_smooth: bool

    def moved(self, variables: int | Sequence[int], factor: float) -> Vector:
        x = self.x.copy()
        with np.errstate(over="ignore"):
            x[variables] *= factor
        return np.clip(x, self.lower, self.upper)

    def scaled(self, variables: int | Sequence[int], factor: float) -> Reading:
        return self.read(self.moved(variables, factor))

    @property
    def noise(self) -> float:
        return CLEAR * abs(self.here.cost)


def judge_far(near: Surroundings, far: Sequence[int], is_cut_short: bool) -> Runaways:
    """Judge variables that have gone far out. They move together, and multipliers stand in for the rest."""
    readings = [near.here, *(near.scaled(far, factor) for factor in FACTORS)]
    if not is_cut_short and readings[1].cost > near.here.cost + near.noise:
        return Runaways()
    del readings[1]
    costs, lagrangians = [each.cost for each in readings], [each.lagrangian for each in readings]
    is_unbounded = math.isnan(costs[-1]) or _keeps_falling(costs) or _keeps_falling(lagrangians)
    return Runaways(tuple(far)) if is_unbounded and not near.is_bounded else Runaways(fading=tuple(far))


def judge_each(near: Surroundings) -> Runaways:
    """Move one variable at a time."""
    runaway, singular, fading = [], [], []
    suspects = _suspects(near)
    for j in suspects:
        end = near.upper[j] if near.x[j] > 0 else near.lower[j]
        outwards = _trend(near, j, 1) if math.isinf(end) or not near.is_bounded else None
        if outwards == "unbounded" and not near.is_bounded:
            runaway.append(j)
        elif outwards and math.isinf(end) and _matters(near, j):
            fading.append(j)
        elif not near.is_bounded and (_is_at_pole(near, j) or _trend(near, j, -1) == "unbounded"):
            singular.append(j)
    if near.here.cost < -OVERFLOW and not (runaway or singular or near.is_bounded):
        runaway = suspects[:1]
    if runaway or singular:
        fading = []
    return Runaways(*(tuple(sorted(variables)) for variables in (runaway, singular, fading)))


def _suspects(near: Surroundings) -> list[int]:
    """The variables that the cost is most sensitive to, and then those of the most extreme sizes."""
    (inside,) = np.nonzero((near.lower < near.x) & (near.x < near.upper) & (near.x != 0))
    sizes = np.log(np.abs(near.x[inside]))
    with np.errstate(all="ignore"):
        scores = np.log(np.abs(near.slopes[inside])) + sizes, np.abs(sizes)
    chosen = [inside[np.argsort(-score, kind="stable")[:MOST_SUSPECTS]] for score in scores]
    return list(dict.fromkeys(np.concatenate(chosen).tolist()))


def _trend(near: Surroundings, j: int, power: int) -> Trend:
    """What the cost does as a variable grows or shrinks; None if it rises, or if something is in the way."""
    costs = [near.here.cost]
    for factor in FACTORS:
        cost, _, is_feasible = near.scaled(j, factor**power)
        if is_feasible and cost == -math.inf:
            return "unbounded"
        if is_feasible and math.isnan(cost) and power > 0 and len(costs) > 1:
            return "limited"  # a part has overflowed
        is_inside = near.lower[j] <= near.x[j] * factor**power <= near.upper[j]
        if not (is_inside and is_feasible and cost <= costs[-1] + near.noise):
            return None
        costs.append(cost)
    if _keeps_falling([costs[0], *costs[2:]]):
        return "unbounded"
    # Only a smooth function that is level cannot have arrived.
    return "limited" if near.is_smooth or costs[-1] < costs[0] else None


def _keeps_falling(costs: Sequence[float]) -> bool:
    gains = [before - after for before, after in pairwise(costs)]
    is_sustained = all(later >= SUSTAINED * gain for gain, later in pairwise(gains))
    return costs[-1] == -math.inf or (gains[0] > CLEAR * abs(costs[0]) and is_sustained)


def _matters(near: Surroundings, j: int) -> bool:
    factors = (*(1 / factor for factor in FACTORS), 0.0)
    return any(near.scaled(j, factor).cost > near.here.cost + near.noise for factor in factors)


def _is_at_pole(near: Surroundings, j: int) -> bool:
    for side in (1, -1):
        changes = [near.scaled(j, 1 + side * distance).cost - near.here.cost for distance in STEEPNESS]
        # From a minimum the cost rises at least in proportion to the distance; from a pole it levels off.
        is_levelling = near.noise < changes[0] and changes[1] < LEVELLING * changes[0]
        if is_levelling and _keeps_falling(_approach(_closer(near, j), j, side)):
            return True
    return False


def _approach(near: Surroundings, j: int, side: int) -> list[float]:
    return [near.scaled(j, 1 + side * distance).cost for distance in reversed(DISTANCES)]


def _closer(near: Surroundings, j: int) -> Surroundings:
    """Go downhill by ever shorter steps, since differences cannot steer a solver this near a pole."""
    for halvings in HALVINGS:
        for factor in (1 + 0.5**halvings, 1 - 0.5**halvings):
            x = near.moved(j, factor)
            reading = near.read(x)
            if reading.is_feasible and -math.inf < reading.cost < near.here.cost:
                near = near._replace(x=x, here=reading)
    return near
