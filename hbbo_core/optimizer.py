"""`Optimizer`: a search by ask and tell, for functions that a queue or a laboratory evaluates."""

import copy
import math
import threading
from collections.abc import Iterator, Mapping, Sized
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from hbbo_core.assessment import legal_value
from hbbo_core.blackbox.calls import BlackBox
from hbbo_core.blackbox.failures import FAILED
from hbbo_core.blackbox.layout import Group, Layout, Sources
from hbbo_core.blackbox.sampler import Array
from hbbo_core.problem import OptionValue
from hbbo_core.result import Result
from hbbo_core.runs.dialogue import Dialogue, Sizes
from hbbo_core.runs.dialogue_file import DialogueFile
from hbbo_core.runs.task import Task, make_plan, run_seeds
from hbbo_core.scipy_api.assembly import stand_in
from hbbo_core.scipy_api.calling import read_batch, with_calling
from hbbo_core.scipy_api.keywords import read_seed
from hbbo_core.scipy_api.spelling import read_constraint_bounds, read_constraints, read_ends, read_variables
from hbbo_core.solver import FilePath
from hbbo_core.support.arguments import real_points


class Optimizer:
    """Proposes points, and learns from their values in any order. Its arguments are those of `minimize`."""

    def __init__(
        self,
        bounds: Any,
        *,
        constraints: Any = (),
        constraint_bounds: tuple[Any, Any] | None = None,
        integrality: Any = None,
        x0: Any = None,
        noisy: bool | None = None,
        rng: Any = None,
        seed: Any = None,
        options: Mapping[str, OptionValue] | None = None,
        checkpoint: FilePath | None = None,
    ) -> None:
        variables = read_variables(bounds, integrality, x0)
        groups = [
            Group("fun", *read_ends("fun", None, None), lambda _: self._value),
            *read_constraint_bounds(constraint_bounds),
            *read_constraints(constraints, len(variables)),
        ]
        for group in groups:
            if group.is_guard is not None:
                raise ValueError(f"{group.name} has keep_feasible, which an Optimizer cannot promise")
        self._value: Any = None  # what `fun` would have returned at the point that is being read
        self._returns_values = constraint_bounds is not None
        self._sources = Sources(groups, len(variables), returns_gradient=False, direct_c=False)
        self._outline = stand_in("fun", variables, x0, self._sources)
        self._plan = with_calling(make_plan(self._outline, options=options), self._outline, noisy, 2, True)
        (self._seed,) = run_seeds(read_seed(rng, seed), 1)
        self._dialogue = self._begin(self._sources.sizes)
        self._file = None if checkpoint is None else DialogueFile(checkpoint)
        self._lock = threading.RLock()
        with self._turn():
            if self._file is not None and self._file.content is None:
                self._file.save(self._dialogue)

    def ask(self, n: int = 1) -> Array:
        """Return a row for each of n points to evaluate. Earlier ones need not have come back."""
        count = read_batch("n", n)
        with self._turn():
            points = self._dialogue.ask(count)
            self._save()
        return points

    def tell(self, points: Any, values: Any) -> None:
        """Give what `fun` would return at each point, or None for a failure. A lone point takes a lone value.

        If any is refused, none is taken.
        """
        pairs = _pairs(points, values, len(self._outline.variables))
        with self._turn():
            sources, rows = self._sources_with(self._dialogue.sizes), []
            for number, (x, value) in enumerate(pairs):
                with _naming(f"point {number}"):
                    x[:] = [legal_value(self._outline, *entry) for entry in enumerate(x.tolist())]
                    rows.append(self._read(sources, x, value))
            if sources.sizes != self._dialogue.sizes:
                transcript, self._dialogue = self._dialogue.transcript(), self._begin(sources.sizes)
                self._dialogue.replay(transcript)
            layout = _layout(sources)
            for (x, _), row in zip(pairs, rows, strict=True):
                self._dialogue.tell(x, layout.outputs(x, np.resize(row, layout.row_count)))
            self._save()

    @property
    def pending(self) -> Array:
        """The points that have been asked for and not told, oldest first."""
        with self._turn():
            return self._dialogue.pending()

    @property
    def result(self) -> Result | None:
        """The best point so far, or None until one has been told."""
        with self._turn():
            problem, outcome = self._dialogue.task.problem, self._dialogue.outcome()
        return outcome and Result(problem, self._plan.method, self._plan.tolerances, [outcome])

    def _read(self, sources: Sources, x: Array, value: Any) -> Array:
        """Return the point's rows, or one number that stands for them all."""
        if value is None or (isinstance(value, Real) and math.isnan(value)):
            return FAILED if value is None else np.array(math.nan)
        entries = list(value) if self._returns_values and np.iterable(value) else []
        self._value = (entries[0], entries[1:]) if entries and all(map(np.isscalar, entries)) else value
        reply = sources.sampler(vectorized=False).reply(x, None)
        sources.learn_sizes(reply)
        return sources.stack(reply)[:, 0]

    def _sources_with(self, sizes: Sizes) -> Sources:
        """Those that the bounds give stand."""
        sources = copy.copy(self._sources)
        if len(sizes) == len(sources.sizes):
            sources.sizes = [ours or theirs for ours, theirs in zip(sources.sizes, sizes, strict=True)]
        return sources

    def _begin(self, sizes: Sizes) -> Dialogue:
        sources = self._sources_with(sizes)
        box = BlackBox(_layout(sources), sources.sampler(vectorized=False), None, {})
        problem = replace(self._outline, constraints=tuple(box.layout.constraints), _functions=box)
        return Dialogue(Task(problem, self._plan, self._seed), sources.sizes)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Threads, and processes that share the file, take turns."""
        with self._lock, nullcontext() if self._file is None else self._file.locked():
            if self._file is not None:
                self._dialogue = self._file.news(self._begin) or self._dialogue
            yield

    def _save(self) -> None:
        if self._file is not None:
            self._file.save(self._dialogue)


def _pairs(points: Any, values: Any, size: int) -> list[tuple[Array, Any]]:
    is_empty = isinstance(points, Sized) and not len(points)
    given = real_points(np.empty((0, size)) if is_empty else points, size) + 0.0  # a copy, with no -0.0
    values = list(values) if given.ndim == 2 and np.iterable(values) else [values]
    if len(values) != len(given := np.atleast_2d(given)):
        raise ValueError(f"there are {len(given)} points, but {len(values)} values")
    return list(zip(given, values, strict=True))


def _layout(sources: Sources) -> Layout:
    """Until a value has been told, a part of unknown size has one number."""
    known = copy.copy(sources)
    known.sizes = [1 if size is None else size for size in sources.sizes]
    return Layout(known)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        error.args = (f"{place}: {error}",)
        raise
