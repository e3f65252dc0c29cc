"""The ways to get a problem that `hbbo_core.solve` takes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hbbo_core.evaluate.program import Formulas
from hbbo_core.options import check_option
from hbbo_core.problem import OptionValue, Problem
from hbbo_dsl.compile.flat_model import FlatModel
from hbbo_dsl.compile.native import CompiledFormulas, compile_formulas
from hbbo_dsl.loading.data_files import given_table
from hbbo_dsl.loading.model_cache import cached_flat_model
from hbbo_dsl.loading.source import ModelSource, Source, open_source, stem
from hbbo_dsl.model.overrides import Array, DataFile, param_array, param_of, plain_name
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError
from hbbo_dsl.syntax.limits import MAX_OPERATIONS

if TYPE_CHECKING:
    from hbbo_dsl.model.model import Model

Overrides = Mapping[str, object]


def load(
    path: str | os.PathLike[str], params: Overrides | None = None, options: Overrides | None = None
) -> "LoadedProblem":
    """Read a `.hbp` or `.nl` file, or the shipped problem of that name.

    `params` and `options` override the file's own. A faulty model raises `ModelError`.
    """
    return load_source(open_source(path), params or {}, options or {})


def loads(
    text: str | bytes,
    params: Overrides | None = None,
    options: Overrides | None = None,
    *,
    name: str = "<text>",
) -> "LoadedProblem":
    """Read a model from its text, as `load` does from a file. Messages call it `name`."""
    if not isinstance(text, str | bytes):
        raise TypeError(f"loads takes a model's text, not {type(text).__name__}; load takes a path")
    return load_source(Source(text, name).with_tables(""), params or {}, options or {})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LoadedProblem(Problem):
    """A Problem that knows the model that it was compiled from."""

    _source: ModelSource
    _flat: FlatModel
    _overrides: Overrides = field(default_factory=dict)

    @property
    def best(self) -> float | None:
        """The file's best known value. It holds for the file's own params, so overriding one drops it."""
        return None if self._overrides else self._flat.best

    @property
    def params(self) -> dict[str, float | Array]:
        """The value of each param, in order of declaration."""
        return {
            name: array.copy() if array.ndim else float(array) for name, array in self._flat.params.items()
        }

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self._flat.warnings

    @property
    def _data_paths(self) -> list[str]:
        own = self._source.tables.values() if isinstance(self._source, Source) else ()
        return [file.path for file in (*own, *self._overrides.values()) if isinstance(file, DataFile)]

    @cached_property
    def model(self) -> "Model":
        """The formulas as SymPy expressions. Loops are written out, but for the long ones of a huge model."""
        may_roll = len(self._flat.program.code) + len(self._flat.setup.code) > MAX_OPERATIONS // 2
        return self._source.model(self._overrides, may_roll)

    def with_params(self, params: Overrides) -> "LoadedProblem":
        """Return this problem with other values of some params. One that shapes the model compiles again."""
        changes = _copy_params(params, self._source)
        kept = {
            name: value for name, value in self._overrides.items() if changes.keys().isdisjoint(_owners(name))
        }
        overrides = {**kept, **changes}
        flat = self._flat.with_params(changes)
        if flat is None:
            return load_source(self._source, overrides, self.options)
        assert isinstance(self._functions, CompiledFormulas)
        formulas = CompiledFormulas(flat.program, flat.inputs, self._functions.kernel)
        return _assemble(self._source, overrides, self.options, flat, formulas)

    def _alone(self, objective: str) -> "LoadedProblem":
        super()._alone(objective)
        if not (self._objectives and isinstance(self._source, Source)):
            return self
        return load_source(self._source._replace(objective=objective), self._overrides, self.options)

    def __getstate__(self) -> dict[str, Any]:
        return {member.name: getattr(self, member.name) for member in fields(self)}  # no cached property

    def __repr__(self) -> str:
        return (
            f"<Problem {self.title!r}: {len(self.variables)} variables, {len(self.constraints)} constraints>"
        )

    def _repr_html_(self) -> str | None:
        """None leaves a problem with one objective to its `repr`."""
        from hbbo_dsl.report.markup import problem_fragment

        return problem_fragment(self) if self._objectives else None


def load_source(source: ModelSource, params: Overrides, options: Overrides) -> LoadedProblem:
    try:
        stated = {name: check_option(name, value) for name, value in options.items()}
    except ValueError as error:
        raise ModelError(Diagnostic(str(error), "<options>")) from None
    overrides = _copy_params(params, source)
    flat = cached_flat_model(source, overrides)
    return _assemble(source, overrides, stated, flat, compile_formulas(flat.program, flat.inputs))


def _copy_params(params: Overrides, source: ModelSource) -> Overrides:
    """Copy numbers, labels and tables, which the caller may go on changing. The reader judges all else."""
    copies: dict[str, object] = {}
    for name, value in params.items():
        if isinstance(source, Source) and name in source.tables:
            copies[name] = given_table(name, value, os.path.dirname(source.name))
        elif isinstance(value, Mapping) and value:
            copies |= _copy_params({f"{name}[{index}]": entry for index, entry in value.items()}, source)
        elif (array := param_array(value)) is not None:
            copies[plain_name(name)] = array
        else:
            copies[plain_name(name)] = (
                value.tolist() if isinstance(value, np.ndarray) and value.dtype.kind == "U" else value
            )
    return copies


def _owners(override: str) -> tuple[str, str]:
    """Return `foods.price` and `foods`, for `foods.price[oats]`: a new value of either replaces it."""
    return param_of(override), param_of(override).partition(".")[0]


def _assemble(
    source: ModelSource,
    overrides: Overrides,
    options: Mapping[str, OptionValue],
    flat: FlatModel,
    formulas: Formulas,
) -> LoadedProblem:
    return LoadedProblem(
        title=flat.title or stem(source.name),
        sense=flat.sense,
        variables=flat.variables,
        constraints=flat.constraints,
        options={**flat.options, **options},
        _functions=formulas,
        _default_tolerances=flat.default_tolerances,
        _has_objective=flat.has_objective,
        _choices=flat.choices,
        _gaps=flat.gaps,
        _readings=flat.readings,
        _legend=flat.legend,
        _setup=flat.dependence,
        _objectives=flat.objectives,
        _source=source,
        _flat=flat,
        _overrides=overrides,
    )
