"""Cuts a Program into C statements, each a small tree of operations whose value goes to a slot or an output.

A statement is a shape and the numbers that fill it. A long Program comes from loops, so it has few shapes.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hbbo_core.evaluate.program import Program
from hbbo_dsl.compile.codes import BY_CODE, CONSTANT, INPUT, LOOKUP, VARIABLE, WHOLE_POWER


class Statement(NamedTuple):
    shape: str  # C, with {} for each number
    numbers: list[int]


class Cutter:
    """Values that are used twice, and trees that would pass `largest` operations, are kept in slots."""

    def __init__(self, program: Program, largest: int) -> None:
        self.slot_count = 0
        self._rows: list[list[int]] = program.code.tolist()
        self._constants: list[float] = program.constants.tolist()
        self._outputs: list[int] = program.outputs.tolist()
        self._operands = [_operands(row) for row in self._rows]
        self._uses_left = _use_counts(self._operands, self._outputs)
        self._is_kept = self._choose_kept(largest)
        self._slots: dict[int, int] = {}
        self._free_slots: list[int] = []

    def statements(self) -> Iterator[Statement]:
        """Compute each value just before its first use, tallest operand first, so that few slots are live."""
        heights: list[int] = []
        for operands in self._operands:
            heights.append(1 + max(map(heights.__getitem__, operands), default=0))
        is_done = [
            not operands and not kept for operands, kept in zip(self._operands, self._is_kept, strict=True)
        ]
        for output, root in enumerate(self._outputs):
            path = [] if is_done[root] else [root]
            while path:
                if waiting := [operand for operand in self._operands[path[-1]] if not is_done[operand]]:
                    path.append(max(waiting, key=heights.__getitem__))
                    continue
                row = path.pop()
                is_done[row] = True
                if self._is_kept[row]:
                    yield self._keep(row)
            numbers = [output]
            yield Statement(f"OUTPUT({{}}) = {self._use(root, numbers)};", numbers)

    def _choose_kept(self, largest: int) -> list[bool]:
        is_kept: list[bool] = []
        sizes: list[int] = []  # of the tree that a row brings into its user's statement
        for row, operands, uses in zip(self._rows, self._operands, self._uses_left, strict=True):
            while (size := 1 + sum(map(sizes.__getitem__, operands))) > largest:
                biggest = max(operands, key=sizes.__getitem__)
                is_kept[biggest], sizes[biggest] = True, 0
            is_number = row[0] in (INPUT, CONSTANT)
            is_kept.append(uses > 1 and not is_number)
            sizes.append(0 if uses > 1 or is_number else size)
        return is_kept

    def _keep(self, row: int) -> Statement:
        numbers: list[int] = []
        formula = self._formula(row, numbers)
        if not self._free_slots:
            self._free_slots.append(self.slot_count)
            self.slot_count += 1
        self._slots[row] = self._free_slots.pop()
        return Statement(f"slots[{{}}] = {formula};", [self._slots[row], *numbers])

    def _use(self, row: int, numbers: list[int]) -> str:
        if not self._is_kept[row]:
            return self._formula(row, numbers)
        numbers.append(self._slots[row])
        self._uses_left[row] -= 1
        if not self._uses_left[row]:
            self._free_slots.append(self._slots.pop(row))
        return "slots[{}]"

    def _formula(self, row: int, numbers: list[int]) -> str:
        code, a, b, c = self._rows[row]
        name = BY_CODE[code].name
        if code in (VARIABLE, INPUT, CONSTANT):
            numbers.append(a)
            return f"{name}({{}})"
        arguments = [self._use(operand, numbers) for operand in self._operands[row]]
        if code == LOOKUP:
            numbers += (b, c)
            arguments += ("inputs + {}", "{}")
        elif code == WHOLE_POWER:
            name = whole_power_name(self._constants[self._rows[b][1]])
        return f"{name}({', '.join(arguments)})"


def whole_power_name(exponent: float) -> str:
    """Each exponent has a function of its own, in which it folds to bare products."""
    return f"POWER_{exponent:.0f}".replace("-", "MINUS_")


def _operands(row: list[int]) -> list[int]:
    return row[1:2] if row[0] == WHOLE_POWER else row[1 : 1 + BY_CODE[row[0]].arity]


def _use_counts(operands_by_row: Sequence[list[int]], outputs: list[int]) -> list[int]:
    counts = [0] * len(operands_by_row)
    for rows in (*operands_by_row, outputs):
        for row in rows:
            counts[row] += 1
    return counts
