"""A long table, which is one array term. An entry gets a term of its own only when it is asked for."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hbbo_dsl.elaborate.terms import Places, WriteOutError
from hbbo_dsl.model.builder import Term

Index = float | str  # a whole number or a label

LONG = 256  # entries or passes. Fewer are quick to write out, and may then share operations.


class Axis:
    """The indices along one dimension, and their places from 0."""

    def __init__(self, indices: Sequence[Index]) -> None:
        self.indices = indices

    @cached_property
    def _places(self) -> dict[Index, int]:
        return dict(zip(self.indices, range(len(self.indices)), strict=True))

    def place(self, index: Index) -> int | None:
        if not isinstance(self.indices, range):
            return self._places.get(index)
        is_inside = not isinstance(index, str) and self.indices.start <= index < self.indices.stop
        return int(index) - self.indices.start if is_inside and index == int(index) else None

    def places(self, indices: Sequence[Index] | NDArray[np.float64]) -> Places:
        if isinstance(self.indices, range) and isinstance(indices, np.ndarray):
            places = indices - self.indices.start
            places[(places >= len(self.indices)) | (places != np.floor(places))] = -1
        else:
            places = np.array([self._places.get(index, -1) for index in indices])
        if places.min() < 0:
            raise WriteOutError
        return places.astype(np.intp)


@dataclass(frozen=True, eq=False)
class ArrayTable(Mapping[Index, Any]):
    axes: tuple[Axis, ...]
    term: Term
    places: Places  # of its entries in the term, with a dimension for each axis
    take: Callable[[Term, int | Places], Term]

    @classmethod
    def of(cls, axes: Sequence[Axis], term: Term, take: Callable[[Term, int | Places], Term]) -> "ArrayTable":
        """The term has the entries row by row."""
        shape = [len(axis.indices) for axis in axes]
        return cls(tuple(axes), term, np.arange(math.prod(shape)).reshape(shape), take)

    def whole(self) -> Term:
        """Return the array of its entries, row by row."""
        return self.take(self.term, self.places.ravel())

    def __getitem__(self, index: Index) -> Any:
        if (place := self.axes[0].place(index)) is None:
            raise KeyError(index)
        if len(self.axes) > 1:
            return replace(self, axes=self.axes[1:], places=self.places[place])
        return self.take(self.term, int(self.places[place]))

    def __contains__(self, index: Any) -> bool:
        return self.axes[0].place(index) is not None

    def __iter__(self) -> Iterator[Index]:
        return iter(self.axes[0].indices)

    def __len__(self) -> int:
        return len(self.places)
