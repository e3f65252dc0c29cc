"""`Optimizer`: a search by ask and tell, for functions that a queue or a laboratory evaluates."""

import copy
import math
import threading
from collections.abc import Iterable, Iterator, Mapping, Sized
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
from hbbo_core.runs import archive, identity
from hbbo_core.runs.dialogue import Dialogue
from hbbo_core.runs.task import Task, make_plan, run_seeds
from hbbo_core.scipy_api.assembly import stand_in
from hbbo_core.scipy_api.calling import read_batch, with_calling
from hbbo_core.scipy_api.keywords import read_seed
from hbbo_core.scipy_api.spelling import read_constraint_bounds, read_constraints, read_ends, read_variables
from hbbo_core.solver import FilePath
from hbbo_core.support.arguments import real_points
from hbbo_core.support.version import __version__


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
        self._dialogue = self._dialogue_for(self._sources, np.empty((0, 0)))
        self._path = None if checkpoint is None else archive.checked_path(checkpoint)
        self._on_file: Any = None  # the transcript, as this object last read or wrote it
        self._lock = threading.RLock()
        with self._turn():
            if self._on_file is None:
                self._save()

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
        size = len(self._outline.variables)
        given = (
            real_points(
                np.empty((0, size)) if isinstance(points, Sized) and not len(points) else points, size
            )
            + 0.0
        )
        if given.ndim == 1:
            given, values = given[None], [values]
        values = list(values) if isinstance(values, Iterable) else [values]
        if len(values) != len(given):
            raise ValueError(f"there are {len(given)} points, but {len(values)} values")
        with self._turn():
            sources, rows = copy.copy(self._sources), []
            for number, pair in enumerate(zip(given, values, strict=True)):
                with _naming(f"point {number}"):
                    rows.append(self._read(sources, *pair))
            if sources.sizes != self._sources.sizes:
                self._sources, self._dialogue = (
                    sources,
                    self._dialogue_for(sources, self._dialogue.transcript()),
                )
            layout = _layout(sources)
            for x, row in zip(given, rows, strict=True):
                self._dialogue.tell(x, layout.outputs(x, np.resize(row, layout.row_count)))
            self._save()

    @property
    def pending(self) -> Array:
        """The points that have been asked for and not told, oldest first."""
        with self._lock:
            self._catch_up()
            return self._dialogue.pending()

    @property
    def result(self) -> Result | None:
        """The best point so far, or None until one has been told."""
        with self._lock:
            self._catch_up()
            problem, outcome = self._dialogue.task.problem, self._dialogue.outcome()
        return outcome and Result(problem, self._plan.method, self._plan.tolerances, [outcome])

    def _read(self, sources: Sources, x: Array, value: Any) -> Array:
        """Return the point's rows, or one number that stands for them all."""
        for index, entry in enumerate(x.tolist()):
            x[index] = legal_value(self._outline, index, entry)
        if value is None or (isinstance(value, Real) and math.isnan(value)):
            return FAILED if value is None else np.array(math.nan)
        is_flat = (
            self._returns_values and isinstance(value, (list, tuple, np.ndarray)) and np.isscalar(value[-1])
        )
        self._value = (value[0], value[1:]) if is_flat else value
        reply = sources.sampler(vectorized=False).reply(x, None)
        sources.learn_sizes(reply)
        return sources.stack(reply)[:, 0]

    def _dialogue_for(self, sources: Sources, transcript: Array) -> Dialogue:
        layout = _layout(sources)
        box = BlackBox(layout, sources.sampler(vectorized=False), None, {})
        problem = replace(self._outline, constraints=tuple(layout.constraints), _functions=box)
        dialogue = Dialogue(Task(problem, self._plan, self._seed))
        dialogue.replay(transcript)
        return dialogue

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Threads, and processes that share the file, take turns."""
        with self._lock, nullcontext() if self._path is None else archive.awaited(self._path):
            self._catch_up()
            yield

    def _catch_up(self) -> None:
        if self._path is None or (document := archive.read(self._path)) is None:
            return
        with archive.refusing_damage(self._path):
            if "optimizer" not in document:
                raise archive.refusal(self._path, "belongs to solve or minimize, and not to an Optimizer")
            saved = document["optimizer"]
            if saved["transcript"].tobytes() != self._on_file:
                self._adopt(self._path, saved)

    def _adopt(self, path: str, saved: dict[str, Any]) -> None:
        sources, transcript = copy.copy(self._sources), np.array(saved["transcript"], float)
        if not all(size is None or 0 <= size < transcript.shape[1] for size in saved["sizes"]):
            raise ValueError("the counts of constraints do not fit the transcript")
        if len(saved["sizes"]) == len(sources.sizes):
            sources.sizes = [
                ours or theirs for ours, theirs in zip(sources.sizes, saved["sizes"], strict=True)
            ]
        dialogue = self._dialogue_for(sources, transcript[:0])
        for name, value in _identity(dialogue.task).items():
            if saved[name] != value:
                difference = (
                    "its variables or constraints differ"
                    if name == "frame"
                    else f"{name} was {str(saved[name])[:40]!r}, not {value!r}"
                )
                raise archive.refusal(path, f"is from another Optimizer ({difference})")
        dialogue.check(transcript)
        dialogue.replay(transcript)
        self._sources, self._dialogue, self._on_file = sources, dialogue, transcript.tobytes()

    def _save(self) -> None:
        if self._path is not None:
            transcript = self._dialogue.transcript()
            saved = {**_identity(self._dialogue.task), "sizes": self._sources.sizes, "transcript": transcript}
            archive.write(self._path, {"release": __version__, "optimizer": saved})
            self._on_file = transcript.tobytes()


def _layout(sources: Sources) -> Layout:
    """Until a value has been told, a part of unknown size has one number."""
    known = copy.copy(sources)
    known.sizes = [1 if size is None else size for size in sources.sizes]
    return Layout(known)


def _identity(task: Task) -> dict[str, str]:
    settings = identity.settings_of(task, 1)
    kept = ("seed", "noisy", "equality_tolerance", "inequality_tolerance", "stated_tolerances")
    return {"frame": identity.describe(task.problem)["frame"], **{name: settings[name] for name in kept}}


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        error.args = (f"{place}: {error}",)
        raise
