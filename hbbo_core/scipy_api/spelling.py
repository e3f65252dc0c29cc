"""Reads bounds and constraints as SciPy spells them. Its classes are known by their attributes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hbbo_core.blackbox.c_function import recognise
from hbbo_core.blackbox.layout import Group
from hbbo_core.blackbox.sampler import Array, as_numbers
from hbbo_core.problem import Variable
from hbbo_core.scipy_api.idle import warn_idle
from hbbo_core.support.arguments import suggestion

_DICT_KEYS = ("type", "fun", "jac", "args")
_DIFFERENCES = ("2-point", "3-point", "cs")


def read_variables(bounds: Any, integrality: Any, x0: Any) -> tuple[Variable, ...]:
    """Of several starts, the variables hold the first."""
    start = None if x0 is None else _read_starts(x0)[0]
    if bounds is None and start is not None:
        bounds = [(None, None)] * len(start)
    lower, upper = _read_bounds(bounds, 1 if start is None else len(start))
    if start is not None and start.shape != lower.shape:
        raise ValueError(f"x0 has the shape {np.shape(x0)}, but there are bounds for {len(lower)} variables")
    flags = as_numbers("integrality", False if integrality is None else integrality)
    if flags.shape not in ((), (1,), lower.shape):
        raise ValueError(f"integrality has the shape {flags.shape}, but there are {len(lower)} variables")
    starts = [None] * len(lower) if start is None else start.tolist()
    rows = zip(lower.tolist(), upper.tolist(), starts, np.broadcast_to(flags != 0, lower.shape), strict=True)
    return tuple(_variable(f"x[{index}]", *row) for index, row in enumerate(rows))


def read_further_starts(variables: Sequence[Variable], x0: Any) -> tuple[tuple[float, ...], ...]:
    rows = [] if x0 is None else _read_starts(x0)[1:].tolist()
    return tuple(
        tuple(_start(f"x0[{number}]", *pair) for pair in zip(variables, row, strict=True))
        for number, row in enumerate(rows, 1)
    )


def read_constraints(constraints: Any, variable_count: int) -> list[Group]:
    if constraints is None:
        return []
    if isinstance(constraints, Mapping) or not hasattr(constraints, "__iter__"):
        constraints = [constraints]
    return [_group(f"constraints[{index}]", given, variable_count) for index, given in enumerate(constraints)]


def read_constraint_bounds(ends: Any) -> list[Group]:
    if ends is None:
        return []
    if not isinstance(ends, (tuple, list)) or len(ends) != 2:
        raise ValueError("constraint_bounds must be a pair (lower, upper), such as (None, 0) for values <= 0")
    return [Group("values", *read_ends("values", *ends))]


def read_ends(name: str, lower: Any, upper: Any) -> tuple[Array, Array]:
    low = as_numbers(f"the lower bound of {name}", -math.inf if lower is None else lower).ravel()
    high = as_numbers(f"the upper bound of {name}", math.inf if upper is None else upper).ravel()
    if len(low) != len(high) and 1 not in (len(low), len(high)):
        raise ValueError(f"{name} has {len(low)} lower bounds but {len(high)} upper bounds")
    low, high = np.broadcast_arrays(low, high)
    for index in np.flatnonzero(~((low <= high) & (low < math.inf) & (high > -math.inf))):
        place = f"{name}[{index}]" if len(low) > 1 else name
        raise ValueError(f"no number lies between the bounds of {place}, {low[index]} and {high[index]}")
    return low, high


def read_args(args: Any) -> tuple[Any, ...]:
    """As in SciPy, an array is unpacked too. Anything that cannot be meant so is a lone argument."""
    if isinstance(args, (tuple, list)) or (isinstance(args, np.ndarray) and args.ndim):
        return tuple(args)
    return () if args is None else (args,)


def returns_gradient(jac: Any) -> bool:
    """Whether `jac` is True, which says that the function returns its gradient too."""
    return isinstance(jac, (bool, np.bool_)) and bool(jac)


def with_slopes(group: Group, jac: Any, relative_step: Any, variable_count: int) -> Group:
    """Add where the group's slopes come from: a function, the group's own function, or differences."""
    name = "jac" if group.name == "fun" else f"the jac of {group.name}"
    if callable(jac):
        return group._replace(jac=jac)
    if returns_gradient(jac):
        return group
    if not (
        jac is None or isinstance(jac, (bool, np.bool_)) or (isinstance(jac, str) and jac in _DIFFERENCES)
    ):
        raise TypeError(f"{name} must be a function, or None for finite differences, not {jac!r}")
    if jac == "cs":
        warn_idle(f"'cs' as {name}", "functions are given real numbers only, and differenced as by '3-point'")
    steps = None
    if relative_step is not None:
        steps = np.abs(as_numbers(f"the finite_diff_rel_step of {group.name}", relative_step)).ravel()
        if len(steps) not in (1, variable_count) or not np.isfinite(steps).all():
            raise ValueError(
                f"the finite_diff_rel_step of {group.name} must be a finite number, or one for each variable"
            )
        steps = np.broadcast_to(steps, variable_count)
    return group._replace(is_central=jac in ("3-point", "cs"), relative_steps=steps)


def _read_starts(x0: Any) -> Array:
    starts = np.atleast_2d(as_numbers("x0", x0))
    if starts.ndim > 2 or not len(starts):
        raise ValueError(f"x0 must be a point, or a row for each of several, not the shape {starts.shape}")
    return starts


def _read_bounds(bounds: Any, start_size: int) -> tuple[Array, Array]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        lower, upper = read_ends("x", bounds.lb, bounds.ub)
        if len(lower) == 1:
            lower, upper = lower.repeat(start_size), upper.repeat(start_size)
    else:
        try:
            pairs = [
                (-math.inf if low is None else low, math.inf if high is None else high)
                for low, high in bounds
            ]
        except (TypeError, ValueError):
            raise ValueError(
                "bounds must be a (lower, upper) pair for each variable, or a Bounds; a start goes in x0"
            ) from None
        lower, upper = read_ends("x", [low for low, _ in pairs], [high for _, high in pairs])
    if len(lower) == 0:
        raise ValueError("bounds is empty, so there are no variables")
    return lower, upper


def _variable(name: str, lower: float, upper: float, start: float | None, is_integer: bool) -> Variable:
    if start is not None:
        _start("x0", Variable(name, lower, upper), start)
    if not is_integer:
        return Variable(name, lower, upper, start)
    first, last = float(np.ceil(lower)) + 0.0, float(np.floor(upper))  # adding 0 turns -0.0 into 0.0
    if first > last:
        raise ValueError(f"{name} is an integer, but none lies between its bounds, {lower} and {upper}")
    return Variable(name, first, last, None if start is None else min(max(round(start), first), last), 1.0)


def _start(place: str, variable: Variable, value: float) -> float:
    name, lower, upper, *_ = variable
    start = float(np.rint(value)) + 0.0 if variable.step else value
    if not (lower <= start <= upper and math.isfinite(start)):
        raise ValueError(f"{place} gives {name} the value {value}, outside its bounds, {lower} and {upper}")
    return start


def _group(name: str, given: Any, variable_count: int) -> Group:
    if isinstance(given, Mapping):
        return _group_of_dict(name, given)
    if not (hasattr(given, "lb") and hasattr(given, "ub")):
        raise TypeError(
            f"{name} must be a NonlinearConstraint, a LinearConstraint, a Bounds or a dict such as "
            f"{{'type': 'ineq', 'fun': g}} for g(x) >= 0, not {type(given).__name__}"
        )
    group = _guarded(
        Group(name, *read_ends(name, given.lb, given.ub)), getattr(given, "keep_feasible", False)
    )
    if hasattr(given, "fun"):
        if callable(getattr(given, "hess", None)):
            warn_idle(f"the hess of {name}")
        if getattr(given, "finite_diff_jac_sparsity", None) is not None:
            warn_idle(f"the finite_diff_jac_sparsity of {name}")
        steps = getattr(given, "finite_diff_rel_step", None)
        group = group._replace(function=recognise(name, given.fun))
        return with_slopes(group, _own_jac(name, getattr(given, "jac", None)), steps, variable_count)
    if not hasattr(given, "A"):
        return group._replace(matrix=np.eye(variable_count))
    matrix = np.atleast_2d(as_numbers(f"the matrix of {name}", given.A))
    if matrix.shape[1:] != (variable_count,):
        raise ValueError(f"the matrix of {name} has the shape {matrix.shape}, for {variable_count} variables")
    if not np.isfinite(matrix).all():
        raise ValueError(f"the matrix of {name} has an entry that is not finite")
    return group._replace(matrix=matrix)


def _group_of_dict(name: str, given: Mapping[str, Any]) -> Group:
    for key in given:
        if key not in _DICT_KEYS:
            raise ValueError(f"{name} has the unknown key {key!r}{suggestion(key, _DICT_KEYS)}")
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq") or "fun" not in given:
        raise ValueError(f"{name} needs a 'fun', and a 'type' of 'eq' (fun == 0) or 'ineq' (fun >= 0)")
    ends = read_ends(name, 0.0, 0.0 if kind == "eq" else math.inf)
    function = recognise(name, given["fun"])
    group = Group(name, *ends, function, read_args(given.get("args")))
    return with_slopes(group, _own_jac(name, given.get("jac")), None, 0)


def _guarded(group: Group, keep_feasible: Any) -> Group:
    """As in SciPy, it has no effect on an equality."""
    flags = as_numbers(f"the keep_feasible of {group.name}", keep_feasible).ravel() != 0
    if not flags.any():
        return group
    if len(flags) != len(group.lower) and 1 not in (len(flags), len(group.lower)):
        raise ValueError(
            f"{group.name} has {len(group.lower)} bounds but {len(flags)} values of keep_feasible"
        )
    lower, upper, flags = np.broadcast_arrays(group.lower, group.upper, flags)
    return group._replace(lower=lower, upper=upper, is_guard=flags & (lower < upper))


def _own_jac(name: str, jac: Any) -> Any:
    if returns_gradient(jac):
        raise TypeError(f"the jac of {name} must be a function; only fun can return its own gradient")
    return jac
