"""A column's range in pieces, of which a MILP chooses one: the convex hull of a disjunction (Balas 1979)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hbbo_core.linalg.milp import Milp

Range = tuple[float, float]
Pairs = list[tuple[int, float]]  # of a column and its entry


class Pieces:
    def __init__(self, milp: Milp, column: int, ranges: Sequence[Range]) -> None:
        self._milp, start = milp, milp.start[column]
        self._shares: dict[int, Pairs] = {}
        misses = [max(low - start, start - high) for low, high in ranges]
        chosen = misses.index(min(misses))
        self._choices = [milp.column(0, 1, k == chosen, is_whole=True) for k in range(len(ranges))]
        milp.row([(choice, 1) for choice in self._choices], 1, 1)
        self._share_out(column, ranges)

    def constants(self, values: Sequence[float]) -> Pairs:
        """Return a sum that has the chosen piece's value."""
        return list(zip(self._choices, values, strict=True))

    def times(self, column: int, ends: Range, slopes: Sequence[float]) -> Pairs:
        """Return a sum that is a column, which lies between the ends, times the chosen piece's slope."""
        if len(set(slopes)) == 1:
            return [(column, slopes[0])]
        shares = self._shares.get(column) or self._share_out(column, [ends] * len(slopes))
        return [(share, slope * entry) for (share, entry), slope in zip(shares, slopes, strict=True)]

    def _share_out(self, column: int, ranges: Sequence[Range]) -> Pairs:
        """Each piece's share is the whole column if that piece is chosen, and otherwise 0."""
        milp, shares = self._milp, self._shares.setdefault(column, [])
        for choice, (low, high) in zip(self._choices, ranges, strict=True):
            if low == high:
                shares.append((choice, low))
                continue
            share = milp.column(min(low, 0), max(high, 0), milp.start[column] * milp.start[choice])
            for sign, end in ((1, low), (-1, high)):
                if 0 < abs(end) < math.inf:
                    milp.row([(share, sign), (choice, -sign * end)], 0)
            shares.append((share, 1))
        milp.row([*shares, (column, -1)], 0, 0)
        return shares
