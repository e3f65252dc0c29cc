"""Model to Programs: equal operations are shared, and those that need no variable move to the set-up."""

import math
from collections.abc import Iterable, Sequence
from enum import IntEnum

import numpy as np
from sympy import Expr

from hbbo_core.evaluate.operations import OPERATIONS, apply
from hbbo_core.evaluate.program import Program
from hbbo_core.problem import Constraint, Variable
from hbbo_dsl.compile.flat_model import FlatModel
from hbbo_dsl.model import Model
from hbbo_dsl.model.nodes import Add, Lookup, Negate, Node

_ARITY = {operation.code: operation.arity for operation in OPERATIONS.values()}
VARIABLE, INPUT, CONSTANT, LOOKUP, ADD, SUBTRACT, MULTIPLY, SQUARE, WHOLE_POWER, POWER = (
    OPERATIONS[name].code
    for name in (
        *("VARIABLE", "INPUT", "CONSTANT", "LOOKUP"),
        *("ADD", "SUBTRACT", "MULTIPLY", "SQUARE", "WHOLE_POWER", "POWER"),
    )
)
Row = tuple[int, int, int, int]


class Stage(IntEnum):
    """When a row's value is known."""

    NOW = 0
    SETUP = 1
    SEARCH = 2


def flatten(model: Model) -> FlatModel:
    graph = _Graph(model)
    objective = graph.constant(0.0) if model.objective is None else graph.row_of(model.objective)
    program, inputs = graph.search_program([objective, *(graph.row_of(c.body) for c in model.constraints)])

    def value(expression: Expr) -> float:
        return graph.values[graph.row_of(expression)]

    derived = [param for param in model.params if param.derived]
    settings = [
        *(
            part
            for v in model.variables
            for part in (v.lower, v.upper, v.lower if v.start is None else v.start)
        ),
        *(end for c in model.constraints for end in (c.lower, c.upper)),
        *(entry for param in derived for entry in param.entries),
        *model.requirements,
    ]
    return FlatModel(
        title=model.title,
        sense=model.sense,
        has_objective=model.objective is not None,
        objective_name=model.objective_name,
        variables=tuple(
            Variable(
                v.name,
                value(v.lower),
                value(v.upper),
                None if v.start is None else value(v.start),
                v.step,
                v.values,
            )
            for v in model.variables
        ),
        constraints=tuple(Constraint(c.name, value(c.lower), value(c.upper)) for c in model.constraints),
        options=dict(model.options),
        default_tolerances=model.default_tolerances,
        best=model.best,
        warnings=model.warnings,
        params={p.name: np.array(p.values, dtype=float).reshape(p.shape) for p in model.params},
        runtime=tuple(p.name for p in model.params if not (p.derived or p.structural)),
        derived=tuple(param.name for param in derived),
        program=program,
        inputs=np.array([graph.values[row] for row in inputs], dtype=float),
        setup=graph.setup_program([*inputs, *map(graph.row_of, settings)]),
    )


class _Graph:
    """The rows of both Programs in one list, each with its stage and, before the search, its value."""

    def __init__(self, model: Model) -> None:
        self.rows: list[Row] = []
        self.stages: list[Stage] = []
        self.values: list[float] = []
        self._shared: dict[object, int] = {}
        self._visited: dict[int, int] = {}  # by the id of an expression
        self._tables: list[list[int]] = []
        self._table_numbers: dict[int, int] = {}
        self._variable_count = len(model.variables)
        self._symbols = {
            variable.symbol: self._append((VARIABLE, j, 0, 0), Stage.SEARCH)
            for j, variable in enumerate(model.variables)
        }
        self._entry_count = 0
        for param in model.params:
            if not param.derived:
                for entry, value in zip(param.entries, param.values, strict=True):
                    self._symbols[entry] = self.constant(value) if param.structural else self._entry(value)

    def _entry(self, value: float) -> int:
        self._entry_count += 1
        return self._append((VARIABLE, self._entry_count - 1, 0, 0), Stage.SETUP, value)

    def _append(self, row: Row, stage: Stage, value: float = math.nan) -> int:
        self.rows.append(row)
        self.stages.append(stage)
        self.values.append(value)
        return len(self.rows) - 1

    def constant(self, value: float) -> int:
        key = value.hex()  # tells -0.0 from 0.0
        if key not in self._shared:
            self._shared[key] = self._append((CONSTANT, 0, 0, 0), Stage.NOW, value)
        return self._shared[key]

    def row_of(self, root: Expr) -> int:
        """Add an expression, operands first. A loop does it, since a recurrence may be very deep."""
        visited = self._visited
        stack = [root]
        while stack:
            node = stack[-1]
            if id(node) in visited:
                stack.pop()
            elif not isinstance(node, Node):
                visited[id(node)] = self._symbols[node] if node.is_Symbol else self.constant(float(node))
            elif waiting := [arg for arg in self._operands(node) if id(arg) not in visited]:
                stack += reversed(waiting)
            else:
                visited[id(node)] = self._lower(node)
        return visited[id(root)]

    def _operands(self, node: Node) -> Sequence[Expr]:
        args: Sequence[Expr] = node.args
        if type(node) is Lookup:
            return args[:1] if id(args[1]) in self._table_numbers else (args[0], *args[1])
        return args

    def _lower(self, node: Node) -> int:
        visited = self._visited
        if type(node) is Lookup:
            place, table = node.args
            if id(table) not in self._table_numbers:
                self._table_numbers[id(table)] = len(self._tables)
                self._tables.append([visited[id(entry)] for entry in table])
            return self._share((LOOKUP, visited[id(place)], self._table_numbers[id(table)], 0))
        if type(node) is Add:
            total = visited[id(node.args[0])]
            for term in node.args[1:]:
                if type(term) is Negate:
                    total = self._emit(SUBTRACT, total, visited[id(term.args[0])])
                else:
                    total = self._emit(ADD, total, visited[id(term)])
            return total
        return node.lower(self._emit, [visited[id(arg)] for arg in node.args])

    def _emit(self, code: int, *operands: int) -> int:
        stage = max(map(self.stages.__getitem__, operands))
        a, b, c = (*operands, 0, 0)[:3]
        if stage is not Stage.SEARCH:
            value = apply(code, *map(self.values.__getitem__, operands))
            return self.constant(value) if stage is Stage.NOW else self._share((code, a, b, c), stage, value)
        if code == POWER and self.stages[b] is Stage.NOW:
            exponent = self.values[b]
            if exponent == 2:
                code, b = SQUARE, 0
            elif exponent.is_integer() and 1 <= abs(exponent) <= 63:
                code = WHOLE_POWER
        elif a > b and code in (ADD, MULTIPLY):
            a, b = b, a
        return self._share((code, a, b, c))

    def _share(self, row: Row, stage: Stage = Stage.SEARCH, value: float = math.nan) -> int:
        number = self._shared.get(row)
        if number is None:
            number = self._shared[row] = self._append(row, stage, value)
        return number

    def search_program(self, outputs: Sequence[int]) -> tuple[Program, list[int]]:
        """Return the Program of the search, and the rows that its inputs stand for."""
        inputs: list[int] = []
        return self._extract(outputs, Stage.SEARCH, self._variable_count, inputs), inputs

    def setup_program(self, outputs: Sequence[int]) -> Program:
        return self._extract(outputs, Stage.SETUP, self._entry_count, [])

    def _extract(
        self, outputs: Sequence[int], stage: Stage, variable_count: int, inputs: list[int]
    ) -> Program:
        """Copy the rows of one stage that the outputs need. Earlier stages become inputs and constants."""
        code: list[int] = []
        constants: list[float] = []
        table_starts: dict[int, int] = {}
        renumbered = [0] * len(self.rows)
        for new, old in enumerate(self._needed(outputs, stage)):
            renumbered[old] = new
            operation, a, b, c = self.rows[old]
            if operation == CONSTANT:
                code += (CONSTANT, len(constants), 0, 0)
                constants.append(self.values[old])
            elif self.stages[old] < stage:
                code += (INPUT, len(inputs), 0, 0)
                inputs.append(old)
            elif operation == VARIABLE:
                code += (VARIABLE, a, 0, 0)
            elif operation == LOOKUP:
                if b not in table_starts:
                    table_starts[b] = len(inputs)
                    inputs += self._tables[b]
                code += (LOOKUP, renumbered[a], table_starts[b], len(self._tables[b]))
            else:
                arity = _ARITY[operation]
                code += (operation, renumbered[a], renumbered[b] * (arity > 1), renumbered[c] * (arity > 2))
        return Program(
            variable_count,
            len(inputs),
            np.array(code, dtype=np.int32).reshape(-1, 4),
            np.array(constants, dtype=float),
            np.array([renumbered[row] for row in outputs], dtype=np.int32),
        )

    def _needed(self, outputs: Iterable[int], stage: Stage) -> list[int]:
        needed = bytearray(len(self.rows))
        for number in outputs:
            needed[number] = True
        for number in reversed(range(len(self.rows))):
            if needed[number] and self.stages[number] is stage:
                row = self.rows[number]
                for operand in row[1 : 1 + _ARITY[row[0]]]:
                    needed[operand] = True
        return [number for number, is_needed in enumerate(needed) if is_needed]
