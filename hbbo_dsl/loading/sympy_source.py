"""A user's own SymPy expressions as the source of a problem."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hbbo_core.problem import Sense
from hbbo_dsl.elaborate.from_sympy import model_from_sympy
from hbbo_dsl.loading.loader import LoadedProblem, load_source
from hbbo_dsl.model.model import Model
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError, did_you_mean


def from_sympy(
    objective: Any,
    bounds: Mapping[Any, Sequence[Any]],
    constraints: Iterable[Any] | Mapping[str, Any] = (),
    *,
    sense: Sense = "minimize",
    integers: Collection[Any] = (),
    params: Mapping[Any, float] | None = None,
    options: Mapping[str, object] | None = None,
    title: str | None = None,
) -> LoadedProblem:
    """Compile SymPy expressions into a problem, as `load` does a file.

    Args:
        objective: An expression, or None to find any feasible point.
        bounds: Each variable's symbol and its `(lower, upper)`, where None is no bound.
        constraints: Relations such as `x + y <= 1` and `Eq(x, y)`, listed or by name.
        integers: The integer variables, beside those made with `integer=True`.
        params: Values for the other symbols. `with_params` changes them by name, without compiling.
        options: As in a file's `option` statements.
    """
    # Copies, since the Model is made again on demand.
    if isinstance(constraints, Iterable):
        constraints = dict(constraints) if isinstance(constraints, Mapping) else tuple(constraints)
    bounds = dict(bounds) if isinstance(bounds, Mapping) else bounds
    keywords: dict[str, Any] = {"sense": sense, "integers": tuple(integers), "title": title}
    build = partial(model_from_sympy, objective, bounds, constraints, **keywords)
    return load_source(SympySource(build, dict(params or {})), {}, options or {})


class SympySource(NamedTuple):
    build: "partial[Model]"
    params: Mapping[Any, float]
    name: str = "<sympy>"

    def model(self, params: Mapping[str, object], may_roll: bool = True) -> Model:
        symbols = {str(symbol).replace(", ", ","): symbol for symbol in self.params}
        values: dict[Any, object] = dict(self.params)
        for name, value in params.items():
            if name not in symbols:
                raise ModelError(
                    Diagnostic(f"unknown param '{name}'", self.name, help=did_you_mean(name, symbols))
                )
            if not isinstance(value, np.ndarray) or value.ndim:
                raise ModelError(Diagnostic(f"the value of the param '{name}' is not a number", self.name))
            values[symbols[name]] = float(value)
        return self.build(params=values)
