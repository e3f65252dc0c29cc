"""Lists and indexed names. A table of several dimensions is a table of tables."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias, cast

from hbbo_dsl.model.builder import Term

Key = tuple[int, ...]
Table: TypeAlias = dict[float, "Value"]  # the keys are whole numbers
Value: TypeAlias = Term | Table

_MAX_RANK = 32  # of a NumPy array


def from_list(items: Iterable[Value]) -> Table:
    return dict(enumerate(items, 1))


def from_entries(entries: Iterable[tuple[Key, Value]]) -> Value:
    """The inverse of `entries_of`."""
    table: Table = {}
    for key, value in entries:
        if not key:
            return value
        row_of(table, key)[key[-1]] = value
    return table


def row_of(table: Table, key: Key) -> Table:
    """Return the innermost table on the way to a key, making it if need be."""
    for index in key[:-1]:
        table = cast(Table, table.setdefault(index, {}))
    return table


def entries_of(value: Value, key: Key = ()) -> Iterator[tuple[Key, Term]]:
    """Yield every number, row by row, with its indices."""
    if type(value) is not dict:
        yield key, value
        return
    for index, item in value.items():
        if type(item) is dict:
            yield from entries_of(item, (*key, int(index)))
        else:
            yield (*key, int(index)), item


def shape_of(keys: Sequence[Key]) -> tuple[int, ...]:
    """Return the lengths of a full table. Any other, such as a triangle, counts as one long list."""
    if not keys or len(set(map(len, keys))) > 1 or len(keys[0]) > _MAX_RANK:
        return (len(keys),)
    shape = tuple(len(set(indices)) for indices in zip(*keys, strict=True))
    return shape if math.prod(shape) == len(keys) else (len(keys),)


def shape_of_value(value: Value) -> tuple[int, ...]:
    """Return the lengths along the first entries."""
    shape = []
    while type(value) is dict:
        shape.append(len(value))
        value = next(iter(value.values()), 0.0)
    return tuple(shape)


def size_of(value: Value, sizes: dict[int, int]) -> int:
    """Count the entries at every level, without going through a shared row twice."""
    if type(value) is not dict:
        return 0
    if id(value) not in sizes:
        sizes[id(value)] = len(value) + sum([size_of(item, sizes) for item in value.values()])
    return sizes[id(value)]


def describe_shape(shape: Sequence[int]) -> str:
    if len(shape) > 1:
        return f"a table of {' by '.join(map(str, shape))} numbers"
    return f"a list of {shape[0]} number{'s' * (shape[0] != 1)}" if shape else "one number"


def entry_name(name: str, key: Key) -> str:
    return f"{name}[{','.join(map(str, key))}]" if key else name


def show(number: float) -> str:
    """Write a number for a message, with every digit."""
    return repr(float(number)).removesuffix(".0")
