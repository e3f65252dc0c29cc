"""The operations of a Model: equal ones are shared, and those that need no variable move to the set-up."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from sympy import Expr

from hbbo_core.evaluate.operations import apply, apply_to_arrays
from hbbo_dsl.compile.codes import (
    ADD,
    BY_CODE,
    CONSTANT,
    LOOKUP,
    MULTIPLY,
    NEGATE,
    POWER,
    SQUARE,
    SUBTRACT,
    VARIABLE,
    WHOLE_POWER,
)
from hbbo_dsl.model.arrays import ArrayNode, Fold, Join, Numbers, Take
from hbbo_dsl.model.builder import EQUALITY_OFFSET, EQUALITY_WEIGHT
from hbbo_dsl.model.model import Model
from hbbo_dsl.model.nodes import Lookup, Node

Row = tuple[int, int, int, int]  # an operation leaves the operands that it does not use at -1
NOW, SETUP, SEARCH = range(3)  # the stages at which a row's value can be known

# Operations that no Program has.
TAKE = -1  # of row a, at places[b]
JOIN = -2  # of the rows in tables[a]
FOLD = -3  # of row a, by operation b


class Graph:
    """The rows of both Programs in one list, each with its stage and, before the search, its value.

    An array is one row here, with an entry in `lengths`. The table of a LOOKUP is such a row, its operand b.
    """

    def __init__(self, model: Model) -> None:
        self.rows: list[Row] = []
        self.stages: list[int] = []
        self.values: list[Any] = []
        self.lengths: dict[int, int] = {}
        self.tables: list[list[int]] = []
        self.places: list[int | NDArray[np.intp]] = []
        self.variable_count, self.entry_count = len(model.variables), 0
        self._shared: dict[object, int] = {}
        self._visited: dict[int, int] = {}  # by the id of an expression
        self._symbols = {
            variable.symbol: self._append((VARIABLE, j, 0, 0), SEARCH)
            for j, variable in enumerate(model.variables)
        }
        # Each solve gives these their values, so they are inputs even though no param is behind them.
        self.equality_rows = [self._append((CONSTANT, 0, 0, 0), SETUP, value) for value in (1.0, 0.0)]
        self._symbols.update(zip((EQUALITY_WEIGHT, EQUALITY_OFFSET), self.equality_rows, strict=True))
        for param in model.params:
            if not param.derived:
                values: Iterable[Any] = [param.values] if param.is_array else param.values
                for entry, value in zip(param.entries, values, strict=True):
                    self._symbols[entry] = self.constant(value) if param.structural else self._entry(value)

    def _entry(self, value: Any) -> int:
        first, length = self.entry_count, _length_of(value)
        self.entry_count += length or 1
        return self._append((VARIABLE, first, 0, 0), SETUP, value, length)

    def _append(self, row: Row, stage: int, value: Any = math.nan, length: int = 0) -> int:
        if length:
            self.lengths[len(self.rows)] = length
        self.rows.append(row)
        self.stages.append(stage)
        self.values.append(value)
        return len(self.rows) - 1

    def constant(self, value: Any) -> int:
        length = _length_of(value)
        key = value.tobytes() if length else value.hex()  # tells -0.0 from 0.0
        if key not in self._shared:
            self._shared[key] = self._append((CONSTANT, 0, 0, 0), NOW, value, length)
        return self._shared[key]

    def operands(self, number: int) -> Sequence[int]:
        code, a, *_ = row = self.rows[number]
        return self.tables[a] if code == JOIN else row[1 : 2 if code < 0 else 1 + BY_CODE[code].arity]

    def gather(self, by_row: Sequence[Any], rows: Iterable[int], dtype: DTypeLike = float) -> NDArray[Any]:
        """Return what these rows have in a list, with the entries of arrays among the rest."""
        parts = [by_row[row] for row in rows]
        return np.asarray(np.hstack(parts) if self.lengths and parts else parts, dtype)

    def row_of(self, root: Expr) -> int:
        """Add an expression, operands first. A loop does it, since a recurrence may be very deep."""
        visited = self._visited
        # Each entry is a node, its operands that are still to do, and the rows of the others.
        stack: list[tuple[Expr, Iterator[Expr], list[int]]] = []
        node, waiting, rows = None, iter((root,)), list[int]()
        while True:
            for operand in waiting:
                row = visited.get(id(operand))
                if row is None:
                    if operand.args:
                        stack.append((node, waiting, rows))
                        node, rows = operand, []
                        waiting = iter(operand.args[:1] if type(operand) is Take else operand.args)
                        break
                    row = visited[id(operand)] = self._leaf(operand)
                rows.append(row)
            else:
                if node is None:
                    return rows[0]
                row = visited[id(node)] = self._lower(node, rows)
                node, waiting, rows = stack.pop()
                rows.append(row)

    def _leaf(self, atom: Expr) -> int:
        if type(atom) is Numbers:
            return self.constant(atom.array)
        return self._symbols[atom] if atom.is_Symbol else self.constant(float(atom))

    def _lower(self, node: Expr, operands: list[int]) -> int:
        if type(node) is Lookup:
            return self._share((LOOKUP, operands[0], operands[1], 0))
        if not isinstance(node, Node):  # a Lookup's table, which must be inputs even if it is known now
            return self._join(operands, SETUP)
        if isinstance(node, ArrayNode):
            return self._lower_array(node, operands)
        return node.lower(self._emit, operands)

    def _lower_array(self, node: ArrayNode, operands: list[int]) -> int:
        array, stage = operands[0], max(map(self.stages.__getitem__, operands))
        if isinstance(node, Join) and stage == NOW:
            return self.constant(self.gather(self.values, operands))
        if isinstance(node, Join):
            return self._join(operands, stage)
        if isinstance(node, Fold):
            value = node.over(self.values[array]) if stage < SEARCH else math.nan
            return self._at_stage((FOLD, array, node.step.code, -1), stage, value, 0)
        places = node.args[1].array if type(node.args[1]) is Numbers else int(node.args[1])
        self.places.append(places)
        value = self.values[array][places] if stage < SEARCH else math.nan
        return self._at_stage((TAKE, array, len(self.places) - 1, -1), stage, value, _length_of(places))

    def _join(self, parts: list[int], stage: int) -> int:
        self.tables.append(parts)
        value = self.gather(self.values, parts) if stage < SEARCH else math.nan
        length = sum(self.lengths.get(part, 1) for part in parts)
        return self._append((JOIN, len(self.tables) - 1, -1, -1), stage, value, length)

    def _emit(self, code: int, a: int, b: int = -1, c: int = -1) -> int:
        stages, values, lengths = self.stages, self.values, self.lengths
        stage = stages[a] if b < 0 else max(stages[a], stages[b], stages[a if c < 0 else c])
        length = lengths.get(a) or lengths.get(b) or lengths.get(c, 0) if lengths else 0
        if stage != SEARCH:
            operands = [values[operand] for operand in (a, b, c) if operand >= 0]
            value = apply_to_arrays(code, *operands) if length else apply(code, *operands)
            return self._at_stage((code, a, b, c), stage, value, length)
        if code == ADD and self.rows[b][0] == NEGATE:
            code, b = SUBTRACT, self.rows[b][1]
        elif code == POWER and stages[b] == NOW and b not in lengths:
            if values[b] == 2:
                code, b = SQUARE, -1
            elif values[b].is_integer() and 1 <= abs(values[b]) <= 63:
                code = WHOLE_POWER
        elif a > b and code in (ADD, MULTIPLY):
            a, b = b, a
        return self._share((code, a, b, c), SEARCH, math.nan, length)

    def _at_stage(self, row: Row, stage: int, value: Any, length: int) -> int:
        value = value if length else float(value)
        return self.constant(value) if stage == NOW else self._share(row, stage, value, length)

    def _share(self, row: Row, stage: int = SEARCH, value: Any = math.nan, length: int = 0) -> int:
        number = self._shared.get(row)
        if number is None:
            number = self._shared[row] = self._append(row, stage, value, length)
        return number


def _length_of(value: Any) -> int:
    return len(value) if type(value) is np.ndarray else 0
