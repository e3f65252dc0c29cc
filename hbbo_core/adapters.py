"""A problem as SciPy, pymoo and pygmo want it. docs/python.md says what each of them sees."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hbbo_core.problem import Problem, Variable
from hbbo_core.runs.task import check_problem, tolerances_of
from hbbo_core.sides import with_tolerances
from hbbo_core.support.arguments import real_points

Array = NDArray[np.float64]

HUGE = 1e30  # stands for infinity, and is small enough to be squared a few times


def to_scipy(problem: Problem, solver: str = "differential_evolution") -> dict[str, Any]:
    """Return the keywords for `scipy.optimize.differential_evolution`, or for `minimize`, with exact slopes.

    A maximised objective is negated.
    """
    check_problem(problem)
    if solver not in ("differential_evolution", "minimize"):
        raise ValueError(f"solver must be 'differential_evolution' or 'minimize', not {solver!r}")
    if len(problem.objectives) > 1:
        names = ", ".join(objective.name for objective in problem.objectives)
        raise ValueError(f"SciPy takes one objective, but the problem has {names}; use to_pymoo or to_pygmo")
    optimize = _library("scipy.optimize")
    return _for_minimize(problem, optimize) if solver == "minimize" else _for_evolution(problem, optimize)


def to_pymoo(problem: Problem) -> Any:
    """Return a pymoo `Problem`. Maximised objectives are negated."""
    check_problem(problem)
    check_finite_box(problem, "pymoo")
    view = _Banded(problem)  # pymoo's own equalities have a fixed tolerance
    adapted = _library("pymoo.core.problem").Problem(
        n_var=len(view.lower), n_obj=view.objectives, n_ieq_constr=view.limits, xl=view.lower, xu=view.upper
    )
    adapted._evaluate = view.fill  # a subclass could not be pickled without importing pymoo up here
    return adapted


def to_pygmo(problem: Problem) -> Any:
    """Return a `pygmo.problem`, with exact slopes and the problem's tolerances in `c_tol`.

    Maximised objectives are negated.
    """
    check_problem(problem)
    view = _ForPygmo(problem)
    adapted = _library("pygmo").problem(view)
    adapted.c_tol = view.tolerances
    return adapted


def nearest_legal(problem: Problem, points: ArrayLike) -> Array:
    """Return a point, or a row for each of several, with each variable at its nearest legal value."""
    check_problem(problem)
    return Box(problem).legal(points)


def check_finite_box(problem: Problem, user: str) -> None:
    for name, lower, upper, *_ in problem.variables:
        if not np.isfinite(upper - lower):
            raise ValueError(
                f"{user} needs a finite box, but {name} lies in [{lower:g}, {upper:g}]; give it bounds"
            )


class Box:
    """The variables, for a search that knows only real numbers between bounds."""

    def __init__(self, problem: Problem) -> None:
        self._problem, variables = problem, problem.variables
        self.lower = np.array([variable.lower for variable in variables], float)
        self.upper = np.array([variable.upper for variable in variables], float)
        self.discrete = [j for j, variable in enumerate(variables) if variable.step or variable.values]

    def legal(self, points: ArrayLike) -> Array:
        given = real_points(points, len(self.lower))
        rows, space = np.atleast_2d(given).clip(self.lower, self.upper), self._problem._space
        for j in self.discrete:  # NaN has no nearest value
            rows[:, j] = [space.nearest(j, x) if x == x else x for x in rows[:, j].tolist()]
        if self._problem._gaps and len(rows):
            rows[:] = list(map(space.outside_gaps, rows.tolist()))
        return rows.reshape(given.shape)


class _View(Box):
    """Costs to minimise, then equalities that are 0 where they hold, then inequalities that are at most 0."""

    def __init__(self, problem: Problem, has_equalities: bool = True) -> None:
        tolerances = tolerances_of(problem, problem.options)
        super().__init__(with_tolerances(problem, tolerances))
        self.objectives = len(problem.objectives)
        # Each entry is an output, a sign, the end to subtract first, and a tolerance.
        costs = [
            (k, 1 - 2 * (sense == "maximize"), 0.0, 0.0) for k, (_, sense) in enumerate(problem.objectives)
        ]
        equalities, inequalities = [], []
        for k, (_, lower, upper) in enumerate(problem.constraints, self.objectives):
            tolerance = tolerances.sizes[lower != upper]
            if lower == upper and has_equalities:
                equalities.append((k, 1, upper, tolerance))
            else:
                ends = [(-1, lower), (1, upper)]
                inequalities += [(k, sign, end, tolerance) for sign, end in ends if sign * end < np.inf]
        self.equalities, self.limits = len(equalities), len(equalities) + len(inequalities)
        outputs, self._signs, self._ends, slack = np.array([*costs, *equalities, *inequalities], float).T
        self._outputs, self.tolerances = outputs.astype(int), slack[self.objectives :]

    def values(self, points: ArrayLike) -> Array:
        """An undefined point ranks below all others, whereas NaN may win a comparison."""
        outputs = self._problem.evaluate(self.legal(points))
        is_infinite = np.isinf(outputs[..., : self.objectives]).any(-1, keepdims=True)
        values = self._signs * (outputs[..., self._outputs] - self._ends)
        return np.where(is_infinite | np.isnan(outputs).any(-1, keepdims=True), np.inf, values)

    def slopes(self, x: Array) -> Array:
        """Rounding makes the values flat along a discrete variable, and across a gap."""
        legal = self.legal(x)
        slopes: Array = self._signs[:, np.newaxis] * self._problem.jacobian(legal)[self._outputs]
        slopes[:, self.discrete] = 0
        slopes[:, legal != np.clip(x, self.lower, self.upper)] = 0
        return slopes

    def __deepcopy__(self, memo: object) -> Self:
        return self  # it never changes, and the libraries copy it often


class _Banded(_View):
    """Only inequalities, which hold just where the problem's constraints are within their tolerances."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, has_equalities=False)

    def cost(self, columns: Array) -> Any:
        """With `vectorized=True`, SciPy gives a column for each point."""
        cost = self.values(np.transpose(columns)).T[0]
        return _finite(cost) if self.limits else cost

    def excesses(self, columns: Array) -> Any:
        return _finite(self.values(np.transpose(columns))[..., 1:] - self.tolerances).T

    def excess_slopes(self, x: Array) -> Any:
        return _finite(self.slopes(x)[1:])

    def fill(self, points: Array, out: dict[str, Array], *_: object, **__: object) -> None:
        values = self.values(points)
        out["F"], out["G"] = values[:, : self.objectives], values[:, self.objectives :] - self.tolerances


class _ForPygmo(_View):
    fitness = _View.values

    def batch_fitness(self, points: Array) -> Array:
        return self.values(points.reshape(-1, len(self.lower))).ravel()

    def gradient(self, x: Array) -> Array:
        return self.slopes(x).ravel()

    def get_bounds(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    def get_nobj(self) -> int:
        return self.objectives

    def get_nec(self) -> int:
        return self.equalities

    def get_nic(self) -> int:
        return self.limits - self.equalities

    def get_name(self) -> str:
        return self._problem.title


def _finite(values: Array) -> Any:
    """With constraints, `differential_evolution` ends with a local solver that raises at infinity."""
    return np.nan_to_num(values, posinf=HUGE, neginf=-HUGE)


def _for_evolution(problem: Problem, optimize: Any) -> dict[str, Any]:
    check_finite_box(problem, "differential_evolution")
    view = _Banded(problem)  # it knows no tolerance
    limits = optimize.NonlinearConstraint(view.excesses, -np.inf, 0, view.excess_slopes)
    return {
        "func": view.cost,
        "bounds": optimize.Bounds(view.lower, view.upper),
        "constraints": [limits] if view.limits else [],
        "integrality": [variable._is_integer and variable.step == 1 for variable in problem.variables],
    }


def _for_minimize(problem: Problem, optimize: Any) -> dict[str, Any]:
    box = Box(problem)
    for j in (*box.discrete, *(gaps.variable for gaps in problem._gaps)):
        if box.lower[j] < box.upper[j]:
            raise ValueError(
                f"SciPy's minimize cannot search {problem.variables[j].name}, which is discrete or has gaps; "
                "hold it with hbbo_dsl.fix, or use differential_evolution"
            )
    # A stated tolerance is part of the problem. A default one is left for the solver's own error.
    tolerances = tolerances_of(problem, problem.options)
    equality, inequality = np.multiply(*tolerances)
    lower, upper = np.array([constraint[1:] for constraint in problem.constraints], float).reshape(-1, 2).T
    bands = np.where(lower == upper, equality, inequality)
    lower, upper, problem = lower - bands, upper + bands, with_tolerances(problem, tolerances)

    def functions(outputs: ArrayLike, sign: int = 1) -> list[Any]:
        return [partial(_some, each, outputs, sign) for each in (problem.evaluate, problem.jacobian)]

    constraints = []
    for is_chosen in (lower == upper, (lower < upper) & (np.isfinite(lower) | np.isfinite(upper))):
        if is_chosen.any():  # SLSQP wants the two kinds apart
            bodies, slopes = functions(1 + np.flatnonzero(is_chosen))
            constraints.append(
                optimize.NonlinearConstraint(bodies, lower[is_chosen], upper[is_chosen], slopes)
            )
    cost, slope = functions(0, -1 if problem.sense == "maximize" else 1)
    return {
        "fun": cost,
        "x0": np.array(list(map(_first_guess, problem.variables))),
        "jac": slope,
        "bounds": optimize.Bounds(box.lower, box.upper),
        "constraints": constraints,
    }


def _some(function: Callable[[Array], Array], outputs: Any, sign: int, x: Array) -> Any:
    return sign * function(x)[outputs]


def _first_guess(variable: Variable) -> float:
    _, lower, upper, start, *_ = variable
    if start is not None:
        return start
    # Many formulas are flat or undefined at 0, or on a bound.
    return lower / 2 + upper / 2 if np.isfinite(upper - lower) else min(max(1.0, lower + 1), upper - 1)


def _library(module: str) -> Any:
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(f"to_{package} needs {package}: pip install {package} ({error})") from None
