"""Arrays with their units, and the way from tables to arrays and back."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any, TypeGuard

import numpy as np

from hbbo_dsl.elaborate.array_tables import ArrayTable, Axis, Index
from hbbo_dsl.elaborate.quantities import Quantities
from hbbo_dsl.elaborate.tables import Pick, Value, axes_of, entries_of, is_list, is_number
from hbbo_dsl.elaborate.terms import Places, Terms, WriteOutError
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.overrides import Array


class Arrays:
    """An array of labels is a Pick whose position is an array. What cannot be done raises WriteOutError."""

    def __init__(self, terms: Terms, quantities: Quantities) -> None:
        self._terms, self._quantities = terms, quantities

    def is_array(self, value: Value) -> bool:
        return id(value.position if isinstance(value, Pick) else value) in self._terms.lengths

    def take(self, array: Term, places: int | Places) -> Term:
        quantities = self._quantities
        unit = quantities.own_unit(array)
        return quantities.measured(self._terms.take(quantities.number(array, unit), places), unit)

    def select(self, array: Value, places: Places) -> Value:
        if isinstance(array, Pick):
            return Pick(self._terms.take(array.position, places), array.labels)
        return self.take(array, places)

    def join(self, parts: Sequence[Term]) -> Term:
        quantities = self._quantities
        unit, *others = {quantities.own_unit(part) for part in parts}
        if others:
            raise WriteOutError
        return quantities.measured(self._terms.join([quantities.number(part, unit) for part in parts]), unit)

    def of(self, items: Sequence[Value]) -> Value:
        """Return the array of some numbers, or of some labels."""
        if isinstance(items, range):
            return self._terms.numbers(np.arange(items.start, items.stop, dtype=float))
        distinct = {item if isinstance(item, str) else id(item): item for item in items}
        numbering = dict(zip(distinct, range(len(distinct)), strict=True))
        places = np.array([numbering[item if isinstance(item, str) else id(item)] for item in items])
        if _are_labels(parts := list(distinct.values())):
            return Pick(self._terms.numbers(places + 1.0), tuple(parts))
        if not all(is_number(part) and not self.is_array(part) for part in parts):
            raise WriteOutError
        return self.take(self.join(parts), places)

    def table(self, axes: Sequence[Axis], array: Value) -> ArrayTable:
        if not (is_number(array) and self.is_array(array)) or self._quantities.dimension(array) is None:
            raise WriteOutError
        return ArrayTable.of(axes, array, self.take)

    def as_table(self, value: Value) -> ArrayTable:
        if isinstance(value, ArrayTable):
            return value
        keys, items = zip(*entries_of(value), strict=True) if value and is_list(value) else ((), ())
        if not (axes := axes_of(keys)):
            raise WriteOutError
        return self.table(list(map(Axis, axes)), self.of(items))

    def gather(self, table: Value, indices: Sequence[Value]) -> Value:
        """Return `table[indices]` for every pass. At least one index is an array."""
        if isinstance(table, ArrayTable) and len(indices) == len(table.axes):
            places = tuple(map(self._places, table.axes, indices))
            return self.take(table.term, table.places[places])
        items: Any = repeat(table)
        for keys in map(self._keys, indices):
            pairs = zip(items, keys, strict=False)
            items = (row[key] if is_list(row) and key in row else None for row, key in pairs)
        return self.of(list(items))

    def _places(self, axis: Axis, index: Value) -> Places:
        if isinstance(index, Pick):
            return axis.places(index.labels)[self._settled(index.position).astype(np.intp) - 1]
        return axis.places([index] if isinstance(index, str) else self._settled(index))

    def _keys(self, index: Value) -> Any:
        if isinstance(index, Pick):
            return [index.labels[int(position) - 1] for position in self._settled(index.position).tolist()]
        if isinstance(index, str):
            return repeat(index)
        keys: list[Index] = self._settled(index).tolist()
        return keys if self.is_array(index) else repeat(keys[0])

    def _settled(self, index: Value) -> Array:
        if not is_number(index) or self._quantities.own_unit(index).text:
            raise WriteOutError
        return self._terms.settle_array(index)


def _are_labels(items: list[Value]) -> TypeGuard[list[str]]:
    return all(isinstance(item, str) for item in items)
