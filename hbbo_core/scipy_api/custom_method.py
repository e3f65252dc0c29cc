"""Lets `minimize` be the `method` of scipy.optimize.minimize, which calls it in a way of its own."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from hbbo_core.result import Result
from hbbo_core.scipy_api.idle import warn_idle
from hbbo_core.scipy_api.spelling import read_variables

_Minimize = TypeVar("_Minimize", bound=Callable[..., Result])

_SHARED_OPTIONS = ("maxiter", "popsize", "disp")
_CAPS = ("maxfev", "maxfun")


def also_as_method(minimize: _Minimize) -> _Minimize:
    """SciPy puts x0 where our bounds go, and names the bounds, which no call of our own can do."""

    @wraps(minimize)
    def either_way(*arguments: Any, **keywords: Any) -> Any:
        if len(arguments) == 2 and "bounds" in keywords and "hessp" in keywords:
            return _as_method(minimize, *arguments, **keywords)
        return minimize(*arguments, **keywords)

    return cast(_Minimize, either_way)


def _as_method(
    minimize: Callable[..., Result], fun: Any, x0: Any, /, bounds: Any, callback: Any = None, **given: Any
) -> Any:
    """A method must accept any keyword. SciPy's own move x0 inside the bounds, and give callbacks x."""
    from scipy.optimize import OptimizeResult

    keywords = {}
    for name, value in given.items():
        if name in _SHARED_OPTIONS or name in inspect.signature(minimize).parameters:
            keywords[name] = value
        elif name in _CAPS:
            keywords["max_evaluations"] = value
        elif value is not None:
            warn_idle(name)
    if bounds is not None:
        variables = read_variables(bounds, None, None)
        if len(variables) in (1, len(x0)):
            x0 = np.clip(x0, [each.lower for each in variables], [each.upper for each in variables])
    if callback is not None:
        keywords["callback"] = _calling_back(callback)
    result = minimize(fun, bounds, x0=x0, **keywords)
    return OptimizeResult(**result, status=int(not result.success), stop=result.stop)


def _calling_back(callback: Callable[..., object]) -> Callable[[Result], None]:
    """Only StopIteration stops a method."""
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # a built-in, such as a list's `append`
        wants_result = False

    def call(intermediate_result: Result) -> None:
        if wants_result:
            callback(intermediate_result=intermediate_result)
        else:
            callback(intermediate_result.x)

    return call
