"""What `differential_evolution`'s keywords for the budget, the seed and the callback mean here."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from hbbo_core.problem import Variable
from hbbo_core.result import Result
from hbbo_core.runs.campaign import AfterStep
from hbbo_core.runs.task import SEED_LIMIT
from hbbo_core.scipy_api.idle import IDLE_KEYWORDS
from hbbo_core.solver import reporting_to
from hbbo_core.support.arguments import check_callable, suggestion, whole_number

_SCIPY_ONLY = ("func", "maxiter", "popsize", "disp", *IDLE_KEYWORDS)


def check_keywords(scipy_keywords: Iterable[str], function: Callable[..., Any]) -> None:
    for name in scipy_keywords:
        if name not in _SCIPY_ONLY:
            hint = suggestion(name, [*inspect.signature(function).parameters, *_SCIPY_ONLY])
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}{hint}")


def read_budget(scipy_keywords: Mapping[str, Any], variables: Sequence[Variable]) -> int | None:
    """Return the most evaluations that SciPy would make, if `maxiter` is given."""
    if scipy_keywords.get("maxiter") is None:
        return None
    generations = whole_number("maxiter", scipy_keywords["maxiter"], lowest=0) + 1
    multiplier = whole_number("popsize", scipy_keywords.get("popsize", 15), lowest=1)
    return generations * max(5, multiplier * sum(variable.lower < variable.upper for variable in variables))


def read_seed(rng: Any, seed: Any) -> Any:
    """A number is the seed itself. One is drawn from anything else that NumPy takes, 128-bit numbers too."""
    if rng is not None and seed is not None:
        raise TypeError("give either rng or seed, not both")
    source = seed if rng is None else rng
    if source is None:
        return 0
    is_long = isinstance(source, Integral) and int(source) >= SEED_LIMIT
    if isinstance(source, (Real, str)) and not is_long:
        return source
    draw = source.bytes if hasattr(source, "bytes") else np.random.default_rng(source).bytes
    return int.from_bytes(draw(6))


def read_callback(callback: Callable[..., object] | None, disp: bool) -> AfterStep | None:
    if callback is None and not disp:
        return None
    call = None if callback is None else _as_scipy_calls(callback)
    shown = math.nan

    def report(result: Result, share_done: float) -> object:
        nonlocal shown
        if disp and result.success and result.fun != shown:
            shown = result.fun
            print(f"{result.nfev} evaluations: f(x) = {shown}")
        return call is not None and call(result, share_done)

    return reporting_to(report)


def _as_scipy_calls(callback: Callable[..., object]) -> Callable[[Result, float], object]:
    """SciPy tells its two forms apart by the parameter's name. Any lone parameter but x gets the result."""
    check_callable("callback", callback)
    try:
        signature = inspect.signature(callback)
    except ValueError:  # a built-in, such as a list's `append`
        return lambda result, _: callback(result)
    names = list(signature.parameters)
    if names == ["intermediate_result"]:
        return lambda result, _: callback(intermediate_result=result)
    if _accepts(signature, None, None):
        return lambda result, share_done: callback(result.x, share_done)
    if _accepts(signature, None, convergence=None):
        return lambda result, share_done: callback(result.x, convergence=share_done)
    if not _accepts(signature, None):
        raise TypeError(f"callback must take (intermediate_result) or (x, convergence), not {signature}")
    wants_point = names[0] in ("x", "xk")
    return lambda result, _: callback(result.x if wants_point else result)


def _accepts(signature: inspect.Signature, *arguments: object, **keywords: object) -> bool:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True
