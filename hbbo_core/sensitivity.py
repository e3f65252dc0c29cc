"""The change in the best objective for a change in each param, by the envelope theorem.

Walls hold the answer: active constraints, and kinks or steps at a tie. With multipliers that make the
Lagrangian level in the free variables, its slope by a param is that of the optimum.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.activity import free_variables, is_noise, negligible_move, scattered
from hbbo_core.cautions import MOVES, NOTABLE, listed
from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Formulas, Program
from hbbo_core.patch import ADD, SUBTRACT, Patch
from hbbo_core.problem import Setup
from hbbo_core.result import Result

Array = NDArray[np.float64]

SELECT = OPERATIONS["SELECT"].code
MISFIT = 1e-4  # the share of the objective's slope that the multipliers may leave unexplained,
LEVEL = 1e-2  # or the share of what a notable move does to that slope
DEPENDENT = 1e-7  # walls are so if a singular value of their scaled slopes is below this
NOISE = 1e-9  # a smaller share of the largest multiplier is 0
CANCELLED = 1e-5  # a sum that is this share of its terms is 0
LARGEST_FIT = 5e9  # the work of the SVD, as the two sides of the matrix times the shorter

NOT_LEVEL = (
    "no multipliers balance the objective's slope here, as on the edge of a formula's domain, "
    "at a cusp, or short of the optimum"
)


class Sensitivity(NamedTuple):
    slopes: dict[str, float]  # by the name of each entry, with the largest change for 1% of it first
    notes: tuple[str, ...]

    @classmethod
    def none(cls, reason: str) -> "Sensitivity":
        return cls({}, (f"there are no sensitivities: {reason}",))


def sensitivity_of(result: Result) -> Sensitivity:
    setup, formulas = result._setup, result._functions
    if setup is None or not (setup.values.size or setup.structural) or not isinstance(formulas, Formulas):
        return Sensitivity.none("the problem has no params")
    if obstacle := _obstacle(result):
        return Sensitivity.none(obstacle)
    walls = _Walls(result, formulas.program, setup)
    if not (walls.has_ties or np.isfinite(walls.guesses).all()):
        return Sensitivity.none(NOT_LEVEL)
    with np.errstate(all="ignore"):
        multipliers, play = _multipliers(walls)
        if not _is_level(walls, multipliers):
            return Sensitivity.none(NOT_LEVEL if play is not None else "the model is too large to find them")
        slopes = _slopes(walls, setup.values, multipliers, play)
        changes = slopes * setup.values
    slopes[is_noise(slopes, changes)] = 0
    order = np.lexsort((-np.abs(slopes), -np.where(slopes != 0, np.nan_to_num(np.abs(changes)), 0)))
    names = setup.names()
    found = {names[k]: float(slopes[k]) + 0.0 for k in order if math.isfinite(slopes[k])}
    unknown = [name for name in names if name not in found]
    notes = *_limits(result, walls.has_ties, play is not None), *_omissions(unknown, setup.structural)
    return Sensitivity(found, notes)


def _obstacle(result: Result) -> str:
    if not result._has_objective:
        return "the model has no objective"
    if result._trade_off:
        return "the model has several objectives"
    if not result.success:
        return "the point is not feasible"
    if result._best.seems_unbounded:
        return "the objective seems unbounded"
    if result._best.findings.multipliers is not None:
        return ""
    if result.method is None:
        return "they need an answer, and this point was given"
    is_discrete = all(each.step or each.values or each.lower == each.upper for each in result._variables)
    return "" if is_discrete else "they need multipliers, which only a finished search by auto finds"


class _Walls:
    """The `rows` of a Patch: the objective, and then what stays 0 as the params and the answer move."""

    def __init__(self, result: Result, program: Program, setup: Setup) -> None:
        self._result, self._x = result, result._best.x.tolist()
        free = free_variables(result._variables, result._gaps, self._x)
        self.moves = np.array([negligible_move(result._variables[j], self._x[j]) for j in free])
        self.patch = patch = Patch(result._best.x[free], setup.values)
        self._guesses: dict[int, float] = {}  # of each wall's multiplier
        of_setup = patch.include(setup.program, patch.params, ())
        settings = [of_setup[row] for row in setup.program.outputs.tolist()]
        places, ends = dict(zip(free, patch.variables, strict=True)), iter(settings[setup.first_bound :])
        bounds = [(next(ends), next(ends), next(ends))[:2] for _ in result._variables]
        variables = [places[j] if j in places else self._held(j, *pair) for j, pair in enumerate(bounds)]
        rows = patch.include(program, variables, settings)
        objective, *bodies = program.outputs.tolist()
        for k, multiplier in enumerate(result._multipliers[: len(result._constraints)]):
            self._add_constraint(k, multiplier, rows[bodies[k]], next(ends), next(ends))
        # An answer may press on the condition of `a if condition`, though it has all the slack in the world.
        conditions = [rows[a] for operation, a, *_ in program.code[bodies] if operation == SELECT]
        roots = [rows[objective], *self._guesses, *conditions]
        ties = patch.settle_ties(roots, scattered(MOVES, len(free)) * self.moves)
        guesses = {row: guess for row, guess in self._guesses.items() if patch.moves[row]}
        self.rows, self.has_ties = [rows[objective], *guesses, *ties], bool(ties)
        self.guesses = np.array([*guesses.values(), *[0.0] * len(ties)])
        self.formulas = patch.by_variables(self.rows)

    def _held(self, j: int, lower: int, upper: int) -> int:
        """A variable that is not free moves with the bound that it is at, or that its steps count from."""
        patch, variable, value = self.patch, self._result._variables[j], self._x[j]
        reach = negligible_move(variable, value)
        touched = [end for end in (lower, upper) if abs(patch.values[end] - value) <= reach]
        if variable.step:
            anchors = [lower] if patch.moves[lower] and math.isfinite(variable.lower) else []
        else:
            anchors = touched[:1]
        row = patch.constant(value - sum(patch.values[anchor] for anchor in anchors))
        row = patch.apply(ADD, row, *anchors) if anchors else row
        self._guesses |= {patch.apply(SUBTRACT, row, end): 0.0 for end in touched if end not in anchors}
        return row

    def _add_constraint(self, k: int, multiplier: float, body: int, lower: int, upper: int) -> None:
        if not self._result.constraints[k].active:
            return
        patch, constraint = self.patch, self._result._constraints[k]
        end = min(lower, upper, key=lambda row: abs(patch.values[row] - patch.values[body]))
        self._guesses[patch.apply(SUBTRACT, body, end)] = -multiplier
        if constraint.lower == constraint.upper and lower != upper:  # a range with no room
            self._guesses[patch.apply(SUBTRACT, upper, lower)] = 0.0


def _multipliers(walls: _Walls) -> tuple[Array, Array | None]:
    """Return those that fit best, and a change to them that would fit as well, which is 0 if they are unique.

    The walls of a large model keep the search's multipliers, and the change is not known.
    """
    count, free = len(walls.guesses), len(walls.moves)
    if count * free * min(count, free) > LARGEST_FIT or count * free > LARGEST_FIT / 100:
        return np.nan_to_num(walls.guesses), None
    slopes = walls.formulas.evaluator().slopes(walls.patch.x) * walls.moves
    if not np.isfinite(slopes).all():
        return np.full(count, math.nan), np.zeros(count)
    sizes = _sizes(slopes[1:], axis=1)
    slopes[1:] /= sizes[:, np.newaxis]
    slopes /= _sizes(slopes[1:], axis=0)
    left, values, right = np.linalg.svd(slopes[1:], full_matrices=False)
    rank = np.count_nonzero(values > DEPENDENT)
    left, values, right = left[:, :rank], values[:rank], right[:rank]
    multipliers = left @ (right @ -slopes[0] / values)
    multipliers[np.abs(multipliers) <= NOISE * np.abs(multipliers).max(initial=0)] = 0
    play = scattered(1, count)[0]
    play -= left @ (play @ left)
    play[np.abs(play) <= DEPENDENT] = 0
    return multipliers / sizes, play / sizes


def _sizes(matrix: Array, axis: int) -> Array:
    largest = np.abs(matrix).max(axis=axis, initial=0)
    return np.where(largest, largest, 1)


def _is_level(walls: _Walls, multipliers: Array) -> bool:
    """Where no wall holds a variable, only the slopes nearby tell what a small slope is."""
    derivatives, x, weights = Derivatives(walls.formulas.tape), walls.patch.x, np.append(1, multipliers)
    objective = derivatives.weighted_gradient(x, np.arange(len(weights)) == 0)
    misfit = derivatives.weighted_gradient(x, weights)
    nearby = x + NOTABLE * scattered(MOVES, len(x)) * walls.moves
    changes = np.fmax.reduce(
        [np.abs(derivatives.weighted_gradient(point, weights) - misfit) for point in nearby]
    )
    share = MISFIT * np.abs(objective * walls.moves).max(initial=0) / walls.moves
    return bool(np.isfinite(misfit).all() and (np.abs(misfit) <= np.fmax(share, LEVEL * changes)).all())


def _slopes(walls: _Walls, params: Array, multipliers: Array, play: Array | None) -> Array:
    """NaN where the slope depends on which multipliers are taken."""
    derivatives = Derivatives(walls.patch.by_params(walls.rows).tape)
    slopes = derivatives.weighted_gradient(params, np.append(1, multipliers))
    if play is not None and play.any():
        change = derivatives.weighted_gradient(params, np.append(0, play))
        terms = derivatives.weighted_gradient(params, np.append(0, play * scattered(2, len(play))[1]))
        slopes[~(np.abs(change) <= CANCELLED * np.abs(terms))] = math.nan
    return slopes


def _limits(result: Result, has_ties: bool, is_checked: bool) -> Iterator[str]:
    has_discrete = any((each.step or each.values) and each.lower < each.upper for each in result._variables)
    conditions = {
        "the discrete variables keep their values": has_discrete,
        "each either-or keeps its side": result._choices or result._gaps,
        "the answer stays on its kink, step or edge": has_ties,
    }
    if kept := [words for words, holds in conditions.items() if holds]:
        yield f"these figures are only local: they hold while {', and '.join(kept)}"
    if not is_checked:
        yield "the model is too large to check that a figure holds for both a rise and a fall"


def _omissions(unknown: Sequence[str], structural: Sequence[str]) -> Iterator[str]:
    if unknown:
        yield (
            f"no figure for {listed(unknown)}: the answer is on a corner, a step or an edge, "
            "where a rise and a fall may act differently"
        )
    if structural:
        yield f"no figure for {listed(structural)}: a param that shapes the model has none"
