"""Keeps FlatModels in the cache, so that a second load imports neither SymPy nor Lark.

An entry's name covers the values of the overridden params, but for those that are run-time inputs. Only
reading the model tells which those are, so a small entry of its own remembers them for each source.
"""

import contextlib
import pickle
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hbbo_dsl.compile.cache import Cache, entry_name
from hbbo_dsl.compile.flat_model import FlatModel
from hbbo_dsl.loading.source import ModelSource, Source
from hbbo_dsl.model.collector import collector_paused
from hbbo_dsl.model.overrides import param_of


@collector_paused()  # importing SymPy and unpickling gain from it too
def cached_flat_model(source: ModelSource, params: Mapping[str, object]) -> FlatModel:
    """Each of the `params` is an array, a formula as a string, or else a fault for the reader to report."""
    if not isinstance(source, Source):  # there is no text to know it by
        return _flatten(source, params)
    try:
        entries = _Entries(Cache(), source, params)
    except OSError:
        return _flatten(source, params)
    flat = entries.find()
    if flat is None:
        flat = _flatten(source, params)
        with contextlib.suppress(OSError):
            entries.keep(flat)
    return replace(flat, warnings=tuple(warning._replace(file=source.name) for warning in flat.warnings))


def _flatten(source: ModelSource, params: Mapping[str, object]) -> FlatModel:
    from hbbo_dsl.compile.flatten import flatten

    return flatten(source.model(params))


class _Entries:
    """The entries of one source that could serve one set of overrides."""

    def __init__(self, cache: Cache, source: Source, params: Mapping[str, object]) -> None:
        self.cache = cache
        self.params = params
        self.index = entry_name("params", *source.identity())

    def find(self) -> FlatModel | None:
        free = self._free(self._known_runtime())
        # An entry serves if it was made with these same params overridden, or with none of them.
        for overridden in (free, ()) if free else ((),):
            flat: FlatModel | None = self._read(self._name(free, overridden))
            if flat and (flat := flat.with_params(free)):
                return flat
        return None

    def keep(self, flat: FlatModel) -> None:
        free = self._free(flat.runtime)
        self.cache.write(self._name(free, free), pickle.dumps(flat, pickle.HIGHEST_PROTOCOL))
        known = self._known_runtime()
        if (runtime := known.difference(self.params).union(flat.runtime)) != known:
            self.cache.write(self.index, pickle.dumps(runtime))

    def _known_runtime(self) -> frozenset[str]:
        return frozenset(self._read(self.index) or ())

    def _free(self, runtime: Collection[str]) -> dict[str, object]:
        """A list is not free if one of its entries is overridden too, which only the reader can do."""
        patched = {param_of(name) for name in self.params if param_of(name) != name}
        return {
            name: value
            for name, value in self.params.items()
            if name in runtime and name not in patched and isinstance(value, np.ndarray)
        }

    def _name(self, free: Collection[str], overridden: Collection[str]) -> str:
        fixed = {
            name: value.tolist() if isinstance(value, np.ndarray) else value
            for name, value in sorted(self.params.items())
            if name not in free
        }
        return entry_name("model", self.index, repr((fixed, sorted(overridden))))

    def _read(self, name: str) -> Any:
        content = self.cache.read(name)
        return None if content is None else pickle.loads(content)
