"""Lists and indexed names. A table of several dimensions is a table of tables."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self, TypeAlias, TypeGuard, cast

from sympy import Expr

from hbbo_dsl.elaborate.array_tables import ArrayTable
from hbbo_dsl.elaborate.array_tables import Index as Index
from hbbo_dsl.model.builder import Term
from hbbo_dsl.syntax.diagnostics import Diagnostic
from hbbo_dsl.syntax.tree import Tree

Key = tuple[Index, ...]
Table: TypeAlias = Mapping[Index, "Value"]

_MAX_RANK = 32  # of a NumPy array


@dataclass(frozen=True, eq=False)
class Pick:
    """A label that depends on a variable."""

    position: Term  # from 1
    labels: tuple[str, ...]


class CellLabel(str):
    """A label that knows its place in a file, in case it was meant as a number."""

    place: Callable[[], Diagnostic]

    def __new__(cls, text: str, place: Callable[[], Diagnostic]) -> Self:
        label = super().__new__(cls, text)
        label.place = place
        return label

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """The cache and a pickled result keep only the text."""
        return str, (str(self),)


@dataclass(frozen=True, eq=False)
class FaultyCell:
    """A cell that is an error only if it is used."""

    diagnostic: Callable[[], Diagnostic]


class DataTable(ABC):
    """A table from a file."""

    indices: Sequence[Index]  # of its rows

    @abstractmethod
    def column(self, heading: str, where: Tree) -> Table: ...

    @abstractmethod
    def rows(self) -> Table:
        """Return it as a matrix, without the column that labels the rows."""


Value: TypeAlias = Term | Table | str | Pick | FaultyCell | DataTable


def is_number(value: Value) -> bool:
    return type(value) is float or isinstance(value, Expr)


def is_list(value: object) -> TypeGuard[Table]:
    return type(value) is dict or type(value) is ArrayTable


def is_label(value: Value) -> TypeGuard[str | Pick]:
    return isinstance(value, str | Pick)


def is_labelled(table: Table) -> bool:
    return isinstance(next(iter(table), None), str)


def from_list(items: Iterable[Value]) -> Table:
    return dict(enumerate(items, 1))


def from_entries(entries: Iterable[tuple[Key, Value]]) -> Value:
    """The inverse of `entries_of`."""
    table: dict[Index, Value] = {}
    for key, value in entries:
        if not key:
            return value
        row_of(table, key)[key[-1]] = value
    return table


def row_of(table: dict[Index, Value], key: Key) -> dict[Index, Value]:
    """Return the innermost table on the way to a key, making it if need be."""
    for index in key[:-1]:
        table = cast(dict[Index, Value], table.setdefault(index, {}))
    return table


def entries_of(value: Value, key: Key = ()) -> Iterator[tuple[Key, Value]]:
    """Yield every number or label, row by row, with its indices."""
    if not is_list(value):
        yield key, value
        return
    for index, item in value.items():
        if is_list(item):
            yield from entries_of(item, (*key, index))
        else:
            yield (*key, index), item


def shape_of(keys: Sequence[Key]) -> tuple[int, ...]:
    """Return the lengths of a full table. Any other, such as a triangle, counts as one long list."""
    if not keys or len(set(map(len, keys))) > 1 or len(keys[0]) > _MAX_RANK:
        return (len(keys),)
    shape = tuple(len(set(indices)) for indices in zip(*keys, strict=True))
    return shape if math.prod(shape) == len(keys) else (len(keys),)


def axes_of(keys: Sequence[Key]) -> tuple[Sequence[Index], ...] | None:
    """Return the indices along each dimension, if the keys are all their combinations, row by row."""
    if not keys or len(shape_of(keys)) != len(keys[0]):
        return None
    axes = [list(dict.fromkeys(indices)) for indices in zip(*keys, strict=False)]
    return tuple(map(_as_range, axes)) if list(product(*axes)) == list(keys) else None


def _as_range(indices: list[Index]) -> Sequence[Index]:
    counting = range(first, first + len(indices)) if type(first := indices[0]) is int else range(0)
    return counting if list(counting) == indices else indices


def shape_of_value(value: Value) -> tuple[int, ...]:
    """Return the lengths along the first entries."""
    shape = []
    while is_list(value):
        shape.append(len(value))
        value = next(iter(value.values()), 0.0)
    return tuple(shape)


def size_of(value: Value, sizes: dict[int, int]) -> int:
    """Count the entries at every level, without going through a shared row twice."""
    if not is_list(value):
        return 0
    if isinstance(value, ArrayTable):
        return value.places.size
    if id(value) not in sizes:
        sizes[id(value)] = len(value) + sum([size_of(item, sizes) for item in value.values()])
    return sizes[id(value)]


def describe_shape(shape: Sequence[int]) -> str:
    if len(shape) > 1:
        return f"a table of {' by '.join(map(str, shape))} numbers"
    return f"a list of {shape[0]} number{'s' * (shape[0] != 1)}" if shape else "one number"


def entry_name(name: str, key: Key) -> str:
    return f"{name}[{','.join(map(str, key))}]" if key else name


def spell(index: Index) -> str:
    """Write an index for a message."""
    return f'"{index}"' if isinstance(index, str) else show(index)


def show(number: float) -> str:
    """Write a number for a message, with every digit."""
    return repr(float(number)).removesuffix(".0")
