"""Solving a problem for each pair of values of two of its params or options."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.studies.checks import check_loaded, swept_values, with_objective
from hbbo_dsl.studies.variants import Results, columns, first_warnings, objectives, solve_cases

MOST_CELLS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A result for each pair of values. Iterating gives `((first, second), result)` for each solved cell.

    In the arrays, `[i, j]` is the cell of `values[0][i]` and `values[1][j]`.
    """

    problem: LoadedProblem
    params: tuple[str, ...]
    values: tuple[tuple[float, ...], ...]  # of each param
    results: tuple[Result | None, ...]  # row by row
    interrupted: bool = False  # if so, the cells that had not been started have None

    def __iter__(self) -> Iterator[tuple[tuple[float, ...], Result]]:
        cells = zip(product(*self.values), self.results, strict=True)
        return ((pair, result) for pair, result in cells if result is not None)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.values))

    @property
    def success(self) -> bool:
        """Whether any cell has a feasible answer."""
        return any(result.success for _, result in self)

    @property
    def fun(self) -> NDArray[np.float64]:
        """The objective in each cell, or NaN where nothing feasible was found."""
        return objectives(self.results).reshape(self.shape)

    @cached_property
    def variables(self) -> dict[str, NDArray[Any]]:
        """Each variable in each cell, as in a Sweep."""
        return self._shaped(columns(self.results, lambda result: result.variables))

    @cached_property
    def shown(self) -> dict[str, NDArray[Any]]:
        """Likewise each value that the model shows."""
        return self._shaped(columns(self.results, lambda result: result.shown))

    def _shaped(self, arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        return {name: array.reshape(self.shape) for name, array in arrays.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of the first cell that has any."""
        answers = ((dict(zip(self.params, pair, strict=True)), result) for pair, result in self)
        return first_warnings(answers, "cells")

    def to_dict(self) -> dict[str, Any]:
        """What `hbbo-solve --json` prints for two `--sweep` flags."""
        return {
            "problem": self.problem.title,
            "sense": self.problem.sense,
            "params": list(self.params),
            "values": list(map(list, self.values)),
            "feasible": self.success,
            "interrupted": self.interrupted,
            "grid": [{"values": list(pair), **result.to_dict()} for pair, result in self],
        }

    def __repr__(self) -> str:
        sizes, params = " by ".join(map(str, self.shape)), " and ".join(self.params)
        return f"<Grid of {self.problem.title!r} over {sizes} values of {params}>"


def sweep_grid(problem: LoadedProblem, values: Mapping[str, Iterable[float]], **settings: Any) -> Grid:
    """Solve `problem` for each pair of the `values` of two params or options, as `sweep` does for one.

    There may be 10,000 cells at most. `settings` are those of `solve`.
    """
    check_loaded("sweep_grid", problem)
    problem = with_objective(problem, settings.pop("objective", None))
    if not isinstance(values, Mapping) or len(values) != 2:
        raise ValueError("a grid needs the values of two different params, by name")
    params = tuple(values)
    first, second = axes = tuple(swept_values(*pair) for pair in values.items())
    if len(first) * len(second) > MOST_CELLS:
        raise ValueError(
            f"a grid may have {MOST_CELLS:,} cells at most, not {len(first):,} by {len(second):,}"
        )

    def gather(results: Results, interrupted: bool) -> Grid:
        return Grid(problem, params, axes, tuple(results), interrupted)

    cases = [dict(zip(params, pair, strict=True)) for pair in product(*axes)]
    return solve_cases(problem, cases, gather, settings)
