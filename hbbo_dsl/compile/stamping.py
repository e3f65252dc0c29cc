"""A Graph to a Program. NumPy stamps out the rows of each array, side by side, which makes them a strip."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hbbo_core.evaluate.program import Program
from hbbo_dsl.compile.codes import CONSTANT, INPUT, LOOKUP, VARIABLE
from hbbo_dsl.compile.graph import FOLD, JOIN, NOW, SEARCH, SETUP, TAKE, Graph


def search_program(graph: Graph, outputs: Sequence[int]) -> tuple[Program, dict[int, int]]:
    """Also return the Graph's rows that the inputs stand for, in order, with the first input of each."""
    stamp = _Stamp(graph, SEARCH)
    return stamp.program(outputs, graph.variable_count), stamp.first_inputs


def setup_program(graph: Graph, outputs: Sequence[int]) -> Program:
    return _Stamp(graph, SETUP).program(outputs, graph.entry_count)


class _Stamp:
    """Copies the rows of one stage that the outputs need. Earlier stages become inputs and constants."""

    def __init__(self, graph: Graph, stage: int) -> None:
        self.first_inputs: dict[int, int] = {}
        self._graph, self._stage = graph, stage
        self._blocks: list[NDArray[np.int32]] = []
        self._singles: list[int] = []  # the code since the last block
        self._constants: list[float] = []
        self._row_count = self._input_count = 0
        # A number, or an array, for each of the Graph's rows. The last turns an unused operand into 0.
        self._new: list[Any] = [0] * (len(graph.rows) + 1)

    def program(self, outputs: Sequence[int], variable_count: int) -> Program:
        graph, new = self._graph, self._new
        for old in _needed(graph, outputs, self._stage):
            operation, a, b, c = graph.rows[old]
            stage, length = graph.stages[old], graph.lengths.get(old, 0)
            if operation == CONSTANT and stage in (NOW, self._stage):
                new[old] = self._leaves(CONSTANT, len(self._constants), length)
                self._constants += graph.values[old].tolist() if length else [graph.values[old]]
            elif stage < self._stage:
                new[old] = self._leaves(INPUT, self._take_inputs(old, length or 1), length)
            elif operation == VARIABLE:
                new[old] = self._leaves(VARIABLE, a, length)
            elif operation == LOOKUP:
                size = graph.lengths[b]
                new[old] = self._emit(0, LOOKUP, new[a], self._take_inputs(b, size), size)
            elif operation == TAKE:
                new[old] = new[a][graph.places[b]]
            elif operation == JOIN:
                new[old] = np.hstack([new[part] for part in graph.tables[a]])
            elif operation == FOLD:
                new[old] = self._chain(b, new[a])
            else:
                new[old] = self._emit(length, operation, new[a], new[b], new[c])
        self._end_block()
        code, constants = np.concatenate(self._blocks), np.array(self._constants, float)
        return Program(
            variable_count, self._input_count, code, constants, graph.gather(new, outputs, np.int32)
        )

    def _take_inputs(self, old: int, count: int) -> int:
        if old not in self.first_inputs:
            self.first_inputs[old] = self._input_count
            self._input_count += count
        return self.first_inputs[old]

    def _leaves(self, operation: int, first: int, length: int) -> Any:
        return self._emit(length, operation, np.arange(first, first + length) if length else first, 0, 0)

    def _chain(self, operation: int, entries: NDArray[np.int32]) -> int:
        if len(entries) == 1:
            return int(entries[0])
        before = np.arange(self._row_count - 1, self._row_count + len(entries) - 2)
        before[0] = entries[0]
        return int(self._emit(len(before), operation, before, entries[1:], 0)[-1])

    def _emit(self, length: int, *row: ArrayLike) -> Any:
        first, self._row_count = self._row_count, self._row_count + (length or 1)
        if not length:
            self._singles += row  # type: ignore[arg-type]
            return first
        self._end_block()
        self._blocks.append(block := np.empty((length, 4), np.int32))
        block[:, 0], block[:, 1], block[:, 2], block[:, 3] = row
        return np.arange(first, self._row_count, dtype=np.int32)

    def _end_block(self) -> None:
        self._blocks.append(np.array(self._singles, np.int32).reshape(-1, 4))
        self._singles = []


def _needed(graph: Graph, outputs: Iterable[int], stage: int) -> list[int]:
    needed = bytearray(len(graph.rows))
    for number in outputs:
        needed[number] = True
    for number in reversed(range(len(graph.rows))):
        if needed[number] and graph.stages[number] == stage:
            for operand in graph.operands(number):
                needed[operand] = True
    return [number for number, is_needed in enumerate(needed) if is_needed]
