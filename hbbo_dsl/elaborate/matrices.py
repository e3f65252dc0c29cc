"""`a @ b` and `solve(K, F)`, in which entries pair by index and not by position."""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from hbbo_dsl.elaborate.arithmetic import Arithmetic
from hbbo_dsl.elaborate.array_tables import LONG
from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.elimination import eliminate
from hbbo_dsl.elaborate.tables import (
    DataTable,
    Index,
    Table,
    Value,
    from_entries,
    is_list,
    shape_of_value,
    spell,
)
from hbbo_dsl.elaborate.terms import Places
from hbbo_dsl.elaborate.units import NONE, Dimension, times_power
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.nodes import Add, Multiply
from hbbo_dsl.syntax.tree import TextError, Tree, spanning

Rows = Mapping[Index, Mapping[Index, Term]]
_ONLY = ""  # the index of a vector's one column


class Matrix(NamedTuple):
    rows: Rows
    is_vector: bool
    name: str

    @property
    def columns(self) -> Collection[Index]:
        return next(iter(self.rows.values()), {_ONLY: 0.0}).keys()

    def transposed(self) -> "Matrix":
        return self._replace(rows={j: {i: row[j] for i, row in self.rows.items()} for j in self.columns})


def as_matrix(value: Value, where: Tree, context: Context, user: str) -> Matrix:
    """A vector becomes one column."""
    name, table = context.source.quote(where), value.rows() if isinstance(value, DataTable) else value
    if not is_list(table):
        raise TextError(
            where, f"'{user}' needs lists, but '{name}' is not one", "to multiply by a number, use *"
        )
    is_vector = not any(is_list(row) for row in table.values())
    rows: Rows = {i: row if is_list(row) else {_ONLY: row} for i, row in table.items()}
    matrix = Matrix(rows, is_vector, name)
    context.pay(len(rows) * len(matrix.columns), where)
    for i, row in rows.items():
        if row.keys() != matrix.columns:
            message = f"'{name}' is ragged: row {spell(i)} has other indices than the first"
            raise TextError(where, message, "give every row the same indices, with 0 where there is no entry")
        for entry in row.values():
            context.number(entry, where)
    return matrix


def product(left: tuple[Value, Tree], right: tuple[Value, Tree], context: Context) -> Value:
    where = spanning(left[1], right[1])
    result = context.attempt(lambda: _rolled_product(left[0], right[0], where, context))
    if result is not None:
        return result
    return _written_product(as_matrix(*left, context, "@"), as_matrix(*right, context, "@"), where, context)


def _rolled_product(first: Value, second: Value, where: Tree, context: Context) -> Value | None:
    """The sums of a long result grow side by side. Those of a short one are each a loop."""
    values = [value.rows() if isinstance(value, DataTable) else value for value in (first, second)]
    if max(max(shape_of_value(value), default=0) for value in values) < LONG:
        return None
    left, right = map(context.arrays.as_table, values)
    inner = left.axes[-1].indices
    if max(len(left.axes), len(right.axes)) > 2 or len(inner) != len(right):
        return None
    rows = left.places.reshape(-1, len(inner))
    columns = right.places[right.axes[0].places(inner)].reshape(len(inner), -1).T
    axes, shape = [*left.axes[:-1], *right.axes[1:]], (len(rows), len(columns))
    context.pay(len(rows) * len(columns) * (2 * len(inner) - 1), where)

    def times(of_left: int | Places, of_right: int | Places) -> Term:
        return context.apply(
            Multiply, (left.take(left.term, of_left), right.take(right.term, of_right)), where
        )

    def spread(places: Places) -> int | Places:
        return places.item() if places.size == 1 else np.broadcast_to(places, shape).ravel()

    if math.prod(shape) >= LONG:
        terms = [times(spread(rows[:, k, np.newaxis]), spread(columns[:, k])) for k in range(len(inner))]
        return context.arrays.table(axes, context.combine(Add, terms, where))
    sums = [context.fold(Add, times(row, column), where) for row in rows for column in columns]
    return from_entries(zip(itertools.product(*(axis.indices for axis in axes)), sums, strict=True))


def _written_product(left: Matrix, right: Matrix, where: Tree, context: Context) -> Value:
    rows = left.transposed().rows if left.is_vector else left.rows
    inner = left.rows.keys() if left.is_vector else left.columns
    _check_indices(inner, left.name, right.rows.keys(), right.name, where)
    context.afford(2 * len(rows) * len(inner) * len(right.columns), where)
    by, columns = Arithmetic(context, where, is_checked=True), right.transposed().rows

    def row_of(row: Mapping[Index, Term]) -> Value:
        sums = {j: by.sum(*(by.product(row[k], column[k]) for k in inner)) for j, column in columns.items()}
        return sums[_ONLY] if right.is_vector else sums

    return row_of(rows[_ONLY]) if left.is_vector else {i: row_of(row) for i, row in rows.items()}


def solve(matrix: Matrix, loads: Matrix, where: Tree, context: Context) -> Table:
    rows, columns = list(matrix.rows), list(matrix.columns)
    if matrix.is_vector or len(rows) != len(columns):
        shape = "a plain list" if matrix.is_vector else f"{len(rows)} by {len(columns)}"
        message = f"'solve' needs a square matrix, but '{matrix.name}' is {shape}"
        raise TextError(where, message, "give it a row for each unknown")
    _check_indices(rows, matrix.name, loads.rows.keys(), loads.name, where)
    if set(rows) == set(columns):
        rows = columns  # which keeps a symmetric matrix so
    square = [[matrix.rows[i][j] for j in columns] for i in rows]
    solutions: dict[Index, dict[Index, Term]] = {j: {} for j in columns}
    cases = {case: [loads.rows[i][case] for i in rows] for case in loads.columns}
    found = eliminate(square, list(cases.values()), context, where)
    if found is None:
        raise TextError(
            where,
            f"the matrix '{matrix.name}' is singular",
            "look for an unknown that nothing holds, or a row that repeats others",
        )
    for (case, load), unknowns in zip(cases.items(), found, strict=True):
        dimensions = _dimensions(square, load, context, where) if context.quantities.dimensions else {}
        for place, (j, unknown) in enumerate(zip(columns, unknowns, strict=True)):
            solutions[j][case] = context.quantities.with_dimension(unknown, dimensions.get(place))
    return {j: row[_ONLY] if loads.is_vector else row for j, row in solutions.items()}


def _check_indices(
    ours: Collection[Index], name: str, theirs: Collection[Index], other: str, where: Tree
) -> None:
    for indices, owner, others, lacker in ((ours, name, theirs, other), (theirs, other, ours, name)):
        known = set(others)
        for index in indices:
            if index not in known:
                message = f"'{owner}' has the index {spell(index)}, but '{lacker}' has none to pair with it"
                raise TextError(
                    where, message, "entries pair by index, not by position: give both the same indices"
                )


def _dimensions(
    square: list[list[Term]], load: list[Term], context: Context, where: Tree
) -> dict[int, Dimension]:
    """Return those of the unknowns: every term of an equation has the dimension of its load."""
    quantities = context.quantities
    unknowns: dict[int, Dimension] = {}
    equations = {
        i: quantities.dimension(term) or NONE for i, term in enumerate(load) if not quantities.fits_any(term)
    }
    waiting = list(equations)
    for i in waiting:
        for j, entry in enumerate(square[i]):
            if quantities.fits_any(entry):
                continue
            dimension = times_power(equations[i], quantities.dimension(entry) or NONE, -1)
            if j in unknowns:
                quantities.common(
                    [quantities.with_dimension(1.0, d) for d in (unknowns[j], dimension)],
                    Tree("span", where.start, where.end),
                )
                continue
            unknowns[j] = dimension
            for k, row in enumerate(square):
                if k not in equations and not quantities.fits_any(row[j]):
                    equations[k] = times_power(dimension, quantities.dimension(row[j]) or NONE, 1)
                    waiting.append(k)
    return unknowns
