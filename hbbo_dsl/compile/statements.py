"""Cuts a Program into C statements, each a small tree of operations whose value goes to a slot or an output.

A statement is a shape and the numbers that fill it. A long Program comes from loops, so it has few shapes.
A strip of rows counts as one operation, and its statement is a loop.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hbbo_core.evaluate.program import Program
from hbbo_core.evaluate.strips import strips_of
from hbbo_dsl.compile.codes import BY_CODE, CONSTANT, INPUT, LOOKUP, VARIABLE, WHOLE_POWER

_CHAINED = -1  # as in strips.pxd
_LONE = (0, 0, 0)  # the strides of a row that is in no strip
_OPERAND_COUNTS = np.array([1 if code == WHOLE_POWER else BY_CODE[code].arity for code in sorted(BY_CODE)])


class Statement(NamedTuple):
    shape: str  # C, with {} for each number
    numbers: list[int]


class Units:
    """A Program's strips, and its rows that are in none."""

    def __init__(self, program: Program) -> None:
        self.program, code, strips = program, program.code, strips_of(program.code)
        is_first = np.ones(len(code), bool)
        is_use = np.arange(3) < _OPERAND_COUNTS[code[:, :1]]
        for first, count, strides in strips:
            is_first[first + 1 : first + count] = False
            is_use[first + 1 : first + count, 0] &= strides[0] != _CHAINED
        firsts = np.flatnonzero(is_first)
        self.firsts: list[int] = firsts.tolist()
        self.counts: list[int] = np.diff(firsts, append=len(code)).tolist()
        unit_of = np.repeat(np.arange(len(firsts), dtype=np.int32), self.counts)
        self.rows: list[list[int]] = code[firsts].tolist()  # the first of each
        self.strides = {int(unit_of[first]): strides for first, _, strides in strips}
        self.operands: list[list[int]] = [
            operands[:count]
            for operands, count in zip(
                np.take(unit_of, code[firsts, 1:], mode="clip").tolist(),
                _OPERAND_COUNTS[code[firsts, 0]].tolist(),
                strict=True,
            )
        ]
        self.outputs = list(zip(unit_of[program.outputs].tolist(), program.outputs.tolist(), strict=True))
        uses = np.bincount(np.append(code[:, 1:][is_use], program.outputs), minlength=len(code))
        self.uses: list[int] = np.add.reduceat(uses, firsts).tolist()
        self.is_shared: list[bool] = (np.maximum.reduceat(uses, firsts) > 1).tolist()
        self.chains = {  # with whether any row but the last is used
            int(unit_of[first]): bool(uses[first : first + count - 1].any())
            for first, count, strides in strips
            if strides[0] == _CHAINED
        }


class Cutter:
    """Values that are used twice, and trees that would pass `largest` operations, are kept in slots."""

    def __init__(self, units: Units, largest: int) -> None:
        self.slot_count = 0
        self._units, self._operands, self._uses_left = units, units.operands, list(units.uses)
        self._is_kept = self._choose_kept(largest)
        self._slots: dict[int, int] = {}  # of a unit's first row
        self._free_slots: dict[int, list[int]] = defaultdict(list)  # by how many lie side by side
        self._numbers: list[int] = []  # of the statement that is being made,
        self._passes = 1  # and how often it runs

    def statements(self) -> Iterator[Statement]:
        """Compute each value just before its first use, tallest operand first, so that few slots are live."""
        heights: list[int] = []
        for operands in self._operands:
            heights.append(1 + max(map(heights.__getitem__, operands), default=0))
        is_done = [
            not operands and not kept for operands, kept in zip(self._operands, self._is_kept, strict=True)
        ]
        for output, (root, row) in enumerate(self._units.outputs):
            path = [] if is_done[root] else [root]
            while path:
                if waiting := [operand for operand in self._operands[path[-1]] if not is_done[operand]]:
                    path.append(max(waiting, key=heights.__getitem__))
                    continue
                unit = path.pop()
                is_done[unit] = True
                if self._is_kept[unit]:
                    yield self._keep(unit)
            self._numbers, self._passes = [output], 1
            yield Statement(f"OUTPUT({{}}) = {self._use(root, row, False)};", self._numbers)

    def _choose_kept(self, largest: int) -> list[bool]:
        units = self._units
        is_kept: list[bool] = []
        sizes: list[int] = []  # of the tree that a unit brings into its user's statement
        for unit, operands in enumerate(self._operands):
            while (size := 1 + sum(map(sizes.__getitem__, operands))) > largest:
                biggest = max(operands, key=sizes.__getitem__)
                is_kept[biggest], sizes[biggest] = True, 0
            is_number = units.rows[unit][0] in (INPUT, CONSTANT)
            is_kept.append(not is_number and (units.is_shared[unit] or unit in units.chains))
            sizes.append(0 if is_kept[-1] or is_number else size)
        return is_kept

    def _room(self, unit: int) -> int:
        return self._units.counts[unit] if self._units.chains.get(unit, True) else 1

    def _keep(self, unit: int) -> Statement:
        first, count, room = self._units.firsts[unit], self._units.counts[unit], self._room(unit)
        if not self._free_slots[room]:
            self._free_slots[room].append(self.slot_count)
            self.slot_count += room
        slot = self._free_slots[room].pop()
        self._slots[unit] = slot + room - count
        if unit in self._units.chains:
            return self._chain(unit, slot)
        self._numbers, self._passes = [count, slot] if count > 1 else [slot], count
        formula = self._formula(unit, first, count > 1)
        return Statement(
            f"{'EACH({}) slots[{} + i]' if count > 1 else 'slots[{}]'} = {formula};", self._numbers
        )

    def _chain(self, unit: int, slot: int) -> Statement:
        (code, a, b, _), (start, terms) = self._units.rows[unit], self._operands[unit]
        self._numbers, self._passes = [], 1
        opening = f"lanes total = {self._use(start, a, False)}; EACH({{}})"
        self._passes = self._units.counts[unit]
        self._numbers.append(self._passes)
        step = f"total = {BY_CODE[code].name}(total, {self._use(terms, b, self._units.strides[unit][1] > 0)})"
        closing = ", slots[{} + i] = total" if self._units.chains[unit] else "; slots[{}] = total"
        return Statement(f"BEGIN {opening} {step}{closing}; END", [*self._numbers, slot])

    def _use(self, unit: int, row: int, moves: bool) -> str:
        """The value of a row; or if it `moves`, in pass i, that of the row i further on."""
        if not self._is_kept[unit]:
            return self._formula(unit, row, moves)
        self._numbers.append(self._slots[unit] + row - self._units.firsts[unit])
        self._uses_left[unit] -= self._passes
        if not self._uses_left[unit]:
            room = self._room(unit)
            self._free_slots[room].append(self._slots.pop(unit) + self._units.counts[unit] - room)
        return "slots[{} + i]" if moves else "slots[{}]"

    def _formula(self, unit: int, row: int, moves: bool) -> str:
        units = self._units
        (code, *operands), strides = units.rows[unit], units.strides.get(unit, _LONE)
        name, offset = BY_CODE[code].name, row - units.firsts[unit]
        if code in (VARIABLE, INPUT, CONSTANT):
            self._numbers.append(operands[0] + offset * strides[0])
            return f"{name}({{}} + i)" if moves and strides[0] else f"{name}({{}})"
        arguments = [
            self._use(source, operand + offset * stride, moves and stride > 0)
            for source, operand, stride in zip(self._operands[unit], operands, strides, strict=False)
        ]
        if code == LOOKUP:
            self._numbers += operands[1:]
            arguments += ("inputs + {}", "{}")
        elif code == WHOLE_POWER:
            name = whole_power_name(units.program.constants[units.program.code[operands[1], 1]])
        return f"{name}({', '.join(arguments)})"


def whole_power_name(exponent: float) -> str:
    """Each exponent has a function of its own, in which it folds to bare products."""
    return f"POWER_{exponent:.0f}".replace("-", "MINUS_")
