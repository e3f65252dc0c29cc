"""Calls the user's functions, here or in a worker, and turns what they return into numbers."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core.blackbox.failures import Failure, within

Array = NDArray[np.float64]
Reply = list[Array]  # an array for each part that the functions return, with a column for each point

SKIPPED = np.empty((0, 0))  # in place of what the objective would have returned after its value


class Function(NamedTuple):
    """A user's function. With several parts, it returns them as a tuple."""

    call: Callable[..., Any]
    args: tuple[Any, ...]
    parts: tuple[str, ...]  # how a message speaks of each


class Guard(NamedTuple):
    """Ends that must hold exactly, or the objective is not called. They are on a later part, or on A x."""

    source: int | Array
    lower: Array
    upper: Array


class _CallError(Exception):
    """Its cause came from a user's function, and not from our checks of what that returned."""


class Sampler(NamedTuple):
    functions: Sequence[Function]
    vectorized: bool
    guards: Sequence[Guard] = ()
    objective_count: int = 1
    forgives: bool = False  # a call that raises or times out gives a Failure
    timeout: float | None = None  # unless a pool of processes keeps the time

    def __call__(self, points: Array) -> list[Reply | Failure]:
        """Return a reply for each row of `points`, or one for all if the functions are vectorized."""
        reply = self.careful_reply if self.forgives or self.timeout else self.reply
        if self.vectorized:
            return [reply(points.T, len(points))]
        return [reply(points[index], None) for index in range(len(points))]

    def careful_reply(self, x: Array, count: int | None) -> Reply | Failure:
        try:
            return within(self.timeout, self.reply, x, count) if self.timeout else self.reply(x, count)
        except (_CallError, TimeoutError) as error:
            if not self.forgives:
                raise
            return Failure.of(error.__cause__ or error, count or 1)

    def reply(self, x: Array, count: int | None) -> Reply:
        if not self.guards:
            return self._reply(self.functions, x, count)
        objective, *others = self.functions
        reply = [SKIPPED] * len(objective.parts) + self._reply(others, x, count)
        is_safe = np.ones(count or 1, bool)
        for source, lower, upper in self.guards:
            values = reply[source] if isinstance(source, int) else source @ x.reshape(len(x), -1)
            if len(lower) in (1, len(values)):  # the layout will say what is wrong with any other size
                is_safe &= ((lower[:, None] <= values) & (values <= upper[:, None])).all(axis=0)
        reply[0] = np.full((self.objective_count, len(is_safe)), np.nan)
        if is_safe.any():
            safe = (x, None) if count is None else (x[:, is_safe], int(is_safe.sum()))
            for index, part in enumerate(self._reply([objective], *safe)):
                reply[index] = np.full((len(part), len(is_safe)), np.nan)
                reply[index][:, is_safe] = part
        return reply

    def _reply(self, functions: Sequence[Function], x: Array, count: int | None) -> Reply:
        reply = []
        for call, args, parts in functions:
            try:
                returned = call(x.copy(), *args)  # each function may keep or alter its own copy
            except (Exception, SystemExit) as error:
                if self.forgives:
                    raise _CallError from error
                raise
            if len(parts) == 1:
                reply.append(_columns(parts[0], returned, count))
            elif isinstance(returned, (tuple, list)) and len(returned) == len(parts):
                reply += [_columns(*pair, count) for pair in zip(parts, returned, strict=True)]
            else:
                raise ValueError(f"fun must return a tuple of {' and '.join(parts)}, not {_brief(returned)}")
        return reply


def as_numbers(name: str, value: Any) -> Array:
    """Return a new array. NumPy alone would read None as NaN, and drop masks and imaginary parts."""
    if isinstance(value, float):
        return np.array(value)
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
        value = np.where(value.mask, np.nan, value.data)
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind in "fiub":
            return array.astype(float)
        if array.dtype.kind == "O":  # such as Fraction or SymPy's Float
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except TypeError:
        pass
    except ValueError:
        raise ValueError(f"{name} must be an array of one shape, not {_brief(value)}{hint(name)}") from None
    raise TypeError(f"{name} must be real and numeric, not {_brief(value)}")


def hint(name: str) -> str:
    if name != "the value of fun":
        return ""
    return (
        "; to return more, pass constraint_bounds (for constraints' values), jac=True (for a gradient) "
        "or objectives (for a front)"
    )


def _columns(name: str, value: Any, count: int | None) -> Array:
    array = as_numbers(name, value)
    if count is None:
        return array.reshape(-1, 1)
    if count > 1 and (array.ndim not in (1, 2) or array.shape[-1] != count):
        if array.shape == (count, 1):
            return array.T
        raise ValueError(
            f"{name} has the shape {array.shape}, but a vectorized function that is given {count} points, "
            f"as columns, must return the shape ({count},) or (values, {count})"
        )
    return array.reshape(-1, count)


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
